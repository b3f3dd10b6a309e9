"""Every player's regret for bids in whole numbers, as floats.

A search judges its moves by these estimates. They decide nothing: the exact auction judges
whatever the search finds.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64
from sim.market.choices import ChoiceSets
from sim.market.market import Market
from sim.mechanism import payments
from sim.mechanism.kernel.arrivals import arrive
from sim.mechanism.kernel.engine import open_book
from sim.mechanism.kernel.prices import replay_unbeatable, spread_pressure
from sim.mechanism.kernel.state import NONE, Book, State, copy_state, empty_state

HIGHEST_BID = 2**40
_HIGHEST_STEP = _MOST_ROWS = 2**20


class Stakes(NamedTuple):
    """What the bidders stand to gain, in the unit of the bids."""

    values: NDArray[np.float64]
    worths: NDArray[np.float64]
    """What surviving is worth: the value, or 0 to a bidder on slots that it does not want."""
    floors: NDArray[np.int64]
    """A player's lowest bid, and NONE for a bidder that does not play."""
    watched: NDArray[np.bool_]
    """Whose regret counts even if it is rejected. Few have any, and each costs a replay."""
    bump_share: float
    loss_share: float
    exposed_share: float
    unexposed_share: float
    step: float
    """1 + γ."""
    strict: int
    """1 if a bid of exactly the acceptance threshold is rejected, and else 0."""
    tick: int
    """A player bids its floor or a multiple of this. At 1 the bids stand for real ones."""
    power: int = 4
    """The *cost* of a profile is the sum of the players' regrets to this power."""


class Workspace(NamedTuple):
    """A market's arrays. Every estimate overwrites the book's bids and the last two states."""

    book: Book
    stakes: Stakes
    empty: State
    state: State
    spare: State


class Estimate(NamedTuple):
    """A profile and what follows from it. A loser has thresholds only if its regret counts."""

    bids: NDArray[np.int64]
    acceptance: NDArray[np.int64]
    survival: NDArray[np.int64]
    bumped_by: NDArray[np.int64]
    bumps: NDArray[np.int64]
    """Whom each row bumped, or NONE."""
    accepted: NDArray[np.bool_]
    regrets: NDArray[np.float64]
    replies: NDArray[np.int64]
    """With a tick above 1: a best bid of each player who has regret."""


def workspace(
    market: Market, values: NDArray[np.float64], floors: NDArray[np.int64], tick: int = 1
) -> Workspace:
    """Arrays for estimates in a market of slots, with every row watched. See ``Stakes``."""
    # Each estimate resets every slot, so those that no bid names are left out.
    named, numbers = np.unique(market.choices.slots, return_inverse=True)
    compact = replace(
        market,
        choices=ChoiceSets(market.choices.starts, numbers.astype(np.int32)),
        capacities=tuple(market.capacities[slot] for slot in named.tolist()),
    )
    book, capacities, _ = open_book(compact)
    low, mid, high = np.zeros((3, len(market)), np.int64)
    book, rules = book._replace(low=low, mid=mid, high=high), market.rules
    stakes = Stakes(
        values,
        values * market.wanted,
        floors,
        np.ones(len(market), np.bool_),
        float(payments.bump_payment(rules, 1)),
        float(payments.loss(rules, 1)),
        float(rules.price_share(True)),
        float(rules.price_share(False)),
        min(float(1 + rules.gamma), _HIGHEST_STEP),
        book.strict,
        tick,
    )
    return Workspace(book, stakes, *(empty_state(book, capacities) for _ in range(3)))


def blank_estimate(bids: NDArray[np.int64]) -> Estimate:
    """Return an estimate that holds a copy of the bids, and nothing else yet."""
    acceptance, survival, bumped_by, bumps, replies = np.zeros((5, len(bids)), np.int64)
    accepted, regrets = np.zeros(len(bids), np.bool_), np.zeros(len(bids))
    return Estimate(bids.copy(), acceptance, survival, bumped_by, bumps, accepted, regrets, replies)


@inlined
def survives(found: Estimate, row: int) -> bool:
    """Return whether the row is accepted and never bumped."""
    return bool(found.accepted[row] and found.bumped_by[row] == NONE)


@inlined
def _record_regret(stakes: Stakes, found: Estimate, row: int, bumped_at_survival: bool) -> float:
    """Note a player's regret, and return its share of the cost."""
    survival, lost = found.survival[row], stakes.loss_share * stakes.values[row]
    exposed = found.acceptance[row] < survival
    share = stakes.exposed_share if exposed else stakes.unexposed_share
    surviving = stakes.worths[row] - share * survival
    regret = max(0.0, surviving)
    if stakes.tick > 1:
        highest = (survival - 1 + bumped_at_survival) // stakes.tick * stakes.tick
        reply, bumped = highest + stakes.tick if regret else 0, stakes.bump_share * highest - lost
        if bumped > regret and highest >= max(1, found.acceptance[row] + stakes.strict):
            reply, regret = highest, bumped
        found.replies[row] = max(reply, stakes.floors[row])
    elif exposed or bumped_at_survival:
        regret = max(regret, stakes.bump_share * survival - lost)
    if survives(found, row):
        regret -= surviving
    elif found.accepted[row]:
        regret -= stakes.bump_share * found.bids[row] - lost
    found.regrets[row] = regret = max(0.0, regret) if stakes.tick > 1 else regret
    return float(regret**stakes.power) if regret else 0.0


@compiled
def allocate(space: Workspace, found: Estimate) -> None:
    """Run the auction on ``found.bids``: each row's fate, and the survivors' thresholds."""
    book, step, state = space.book, space.stakes.step, space.state
    for row, bid in enumerate(found.bids):
        book.mid[row], book.high[row] = bid, bid * step
        book.low[row] = math.ceil(bid / step) if book.strict else math.floor(bid / step)
        state.bumped_by[row] = found.bumps[row] = NONE
        found.acceptance[row] = found.survival[row] = found.regrets[row] = 0
    copy_state(space.empty, state)
    arrive(book, state, int64(0), len(book.mid))
    falling = np.empty(len(state.slots), np.int64)
    for slot in range(len(falling)):
        tie = max(-_MOST_ROWS, min(state.slots[slot].pressure_tie, _MOST_ROWS))
        falling[slot] = -state.slots[slot].pressure * 4 * _MOST_ROWS - tie
    spread_pressure(book, state, np.argsort(falling))
    for row in range(len(found.bids)):
        bumper = found.bumped_by[row] = state.bumped_by[row]
        found.accepted[row] = bumper != NONE or state.seat_of[row] != NONE
        if bumper != NONE:
            found.bumps[bumper], found.acceptance[bumper] = row, book.high[row]
        elif found.accepted[row]:
            pressure = state.slots[state.seats[state.seat_of[row]].slot].pressure
            found.survival[row] = max(found.acceptance[row], pressure)


@compiled
def _losers_cost(space: Workspace, found: Estimate, only: int, bumped: bool, limit: float) -> float:
    """The cost of the bumped players, or else of the watched rejected ones; or of ``only`` one.

    It stops once that exceeds ``limit``.
    """
    book, stakes, count = space.book, space.stakes, len(found.bids)
    losses, keys, size = np.empty((count, 2), np.int64), np.empty((count, 3), np.int64), 0
    for moment in range(count):
        loser = found.bumps[moment] if bumped else (NONE if found.accepted[moment] else moment)
        if loser == NONE or stakes.floors[loser] == NONE:
            continue
        if loser == only or (only == NONE and (bumped or stakes.watched[loser])):
            losses[size, 0], losses[size, 1] = loser, moment
            keys[size, 0], keys[size, 1], keys[size, 2] = found.acceptance[loser], 0, 0
            size += 1
    # A bid that finds room does so in every replay, and presses on nobody.
    later, highest, cost = np.empty(count, np.int64), 0, 0.0
    for row in range(count - 1, -1, -1):
        if found.bumps[row] != NONE or not found.accepted[row]:
            highest = max(highest, book.low[row])
        later[row] = highest
    copy_state(space.empty, space.state)
    for index in range(size):
        if cost > limit:
            break
        loss, arrived = losses[index : index + 1], losses[index - 1, 1] if index else int64(0)
        replay_unbeatable(book, space.state, space.spare, loss, later, keys[index:], arrived)
        row, acceptance, pressure = losses[index, 0], keys[index, 0], keys[index, 1]
        found.acceptance[row], found.survival[row] = acceptance, max(acceptance, pressure)
        outranked = keys[index, 2] > book.tie_order * row and pressure > 0
        cost += _record_regret(
            stakes, found, row, outranked and acceptance + book.strict <= pressure
        )
    return cost


@compiled
def estimate(space: Workspace, found: Estimate, limit: float, focus: int, bar: float) -> float:
    """Fill in what follows from ``found.bids``, and return the cost.

    The cheap regrets come first. It gives up, and returns infinity, once the cost exceeds ``limit``
    or the regret of the row ``focus`` reaches ``bar``.
    """
    allocate(space, found)
    stakes, state, tie_order, cost = space.stakes, space.state, space.book.tie_order, 0.0
    for row, floor in enumerate(stakes.floors):
        if floor != NONE and survives(found, row):
            tie = state.slots[state.seats[state.seat_of[row]].slot].pressure_tie
            exposed = found.acceptance[row] < found.survival[row]
            cost += _record_regret(stakes, found, row, exposed and tie > tie_order * row)
    if cost <= limit and bar < math.inf:
        _losers_cost(space, found, focus, found.accepted[focus], math.inf)
    for bumped in (True, False):
        if cost > limit or found.regrets[focus] >= bar:
            return math.inf
        cost += _losers_cost(space, found, int64(NONE), bumped, limit - cost)
    return cost
