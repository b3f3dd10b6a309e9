"""Random changes to a profile of bids, for the annealing.

Near an equilibrium, bumped bids are tied with one another, and the bids that bump them sit on the
boundary. A bid changed alone breaks that. So a move may take a whole tie to a new level, with the
bids that bump it, and may then let every survivor bid the least that survives.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64
from sim.mechanism.kernel.searches.estimates import (
    HIGHEST_BID,
    Estimate,
    Workspace,
    allocate,
    survives,
)
from sim.mechanism.kernel.state import NONE, Book

_TIED = 2
"""Bids that differ by at most this many ticks move together."""
_ON_BOUNDARY = 16
_AIMED = 0.2
"""So often a move lowers the bid that sets a regretful player's threshold, however far away."""
_LEVELLING = 0.4
"""So often a bumped bid takes along those that it passes, if they share its survival threshold."""


@inlined
def _share_a_slot(book: Book, one: int, other: int) -> bool:
    for mine in range(book.starts[one], book.starts[one + 1]):
        for theirs in range(book.starts[other], book.starts[other + 1]):
            if book.choices[mine] == book.choices[theirs]:
                return True
    return False


@compiled
def _neighbour(book: Book, now: Estimate, row: int, accepted: bool, rng: Generator) -> int:
    """A random row, accepted if so asked, that shares a slot with this one or with its bumper."""
    bumper = row if now.bumped_by[row] == NONE else now.bumped_by[row]
    chosen, seen = row, 0
    for other in range(len(now.bids)):
        if other == row or (accepted and not now.accepted[other]):
            continue
        if _share_a_slot(book, row, other) or _share_a_slot(book, bumper, other):
            seen += 1
            if rng.random() * seen < 1:
                chosen = other
    return chosen


@compiled
def _setter(now: Estimate, row: int, tied: int, rng: Generator) -> int:
    """A random bumped row whose bid sets this one's survival threshold, or NONE."""
    if survives(now, row) and now.acceptance[row] == now.survival[row]:
        return int64(now.bumps[row])
    chosen, seen = int64(NONE), 0
    for other, bid in enumerate(now.bids):
        if other != row and now.bumped_by[other] != NONE and abs(bid - now.survival[row]) <= tied:
            seen += 1
            if rng.random() * seen < 1:
                chosen = other
    return chosen


@compiled
def _new_bid(space: Workspace, now: Estimate, row: int, rng: Generator) -> float:
    """A bid for the row, from its own thresholds or from a neighbour's bid or value."""
    stakes, bid, survival = space.stakes, now.bids[row], now.survival[row]
    other = _neighbour(space.book, now, row, rng.random() < 0.6, rng)
    size = rng.random()
    nudge = (math.floor(3 * size) - 1.0) * stakes.tick
    weighted = (
        (0.07, 0.0),
        (0.07, 1.0 * now.acceptance[row] + space.book.strict + stakes.tick - 1),
        (0.10, survival + nudge),
        (0.08, bid + size * (survival - bid)),
        (0.20, now.bids[other] + nudge),
        (0.15, stakes.values[other] / stakes.step),
        (0.03, now.bids[other] / stakes.step + nudge),
        (0.03, now.bids[other] * stakes.step + stakes.tick),
        (0.04, max(bid, survival) * (1 + 2 * size)),
        (0.03, stakes.values[row] * (1 + 2 * size * stakes.loss_share)),
    )
    chance = rng.random()
    for weight, amount in weighted:
        chance -= weight
        if chance < 0:
            return float(amount)
    return float(bid * math.exp(2 * (size - 0.5) ** 3))


@inlined
def _allowed(floor: int, bid: float, tick: int) -> int:
    return max(floor, int64(min(bid, HIGHEST_BID - 1)) // tick * tick)


@compiled
def propose(
    space: Workspace, now: Estimate, bids: NDArray[np.int64], row: int, rng: Generator
) -> bool:
    """Fill ``bids`` with those of ``now``, changed near a row. False if nothing has changed."""
    floors, book, hops = space.stakes.floors, space.book, rng.random()
    tick = space.stakes.tick
    setter = _setter(now, row, _TIED * tick, rng) if rng.random() < _AIMED else NONE
    if setter != NONE:
        gap = now.regrets[row] if survives(now, row) else now.survival[row] - now.bids[row]
        row, goal = setter, now.bids[setter] - abs(gap) * rng.random() ** 2
    else:
        for chance in (0.6, 0.25):
            if hops < chance:
                row = _neighbour(book, now, row, rng.random() < 0.8, rng)
        goal = _new_bid(space, now, row, rng)
    old, new = now.bids[row], math.floor(min(goal, HIGHEST_BID))
    with_ties, with_bumpers, changed = rng.random() < 0.5, rng.random() < 0.7, False
    levelling = now.bumped_by[row] != NONE and rng.random() < _LEVELLING
    for mover, bid in enumerate(now.bids):
        bids[mover] = bid
    for mover, bid in enumerate(now.bids):
        alike = now.accepted[mover] and survives(now, mover) == survives(now, row)
        tied = with_ties and alike and abs(bid - old) <= _TIED * tick
        passed = levelling and alike and min(old, new) <= bid <= max(old, new)
        passed = passed and now.survival[mover] == now.survival[row]
        if floors[mover] == NONE or not (mover == row or tied or passed):
            continue
        moved = new if passed else new + bid - old
        bids[mover], bumper = _allowed(floors[mover], moved, tick), now.bumped_by[mover]
        changed |= bids[mover] != bid
        if with_bumpers and bumper != NONE and floors[bumper] != NONE:
            least = math.ceil(bids[mover] * space.stakes.step) + book.strict
            spare = now.bids[bumper] - now.acceptance[bumper]
            if bids[bumper] < least or spare <= max(_ON_BOUNDARY, _TIED * tick):
                bids[bumper] = _allowed(floors[bumper], least + tick - 1, tick)
    return changed


@compiled
def tighten(space: Workspace, before: Estimate, after: Estimate) -> None:
    """Let the players who survived ``before`` bid, in ``after``, the least that survives there.

    That keeps the outcome, and lowers what a bumped rival could have asked. A survivor that the
    move itself changed is left alone. One that can no longer be accepted bids its floor.
    """
    floors, tick = space.stakes.floors, space.stakes.tick
    for row, bid in enumerate(before.bids):
        bumped = before.bumps[row]
        followed = bumped != NONE and after.bids[bumped] != before.bids[bumped]
        if floors[row] != NONE and survives(before, row) and (after.bids[row] == bid or followed):
            after.bids[row] = HIGHEST_BID
    allocate(space, after)
    rejected = False
    for row, bid in enumerate(after.bids):
        if bid == HIGHEST_BID and not after.accepted[row]:
            after.bids[row], rejected = floors[row], True
    if rejected:
        allocate(space, after)
    for row, bid in enumerate(after.bids):
        if bid == HIGHEST_BID:
            after.bids[row] = _allowed(floors[row], after.survival[row] + tick, tick)
