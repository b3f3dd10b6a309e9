"""Prices for a forecast, from one dynamic programme for each slot.

A bundle's fare is split between its slots. Any split bounds what a seller earns who never bumps,
and subgradient steps lower that bound (Topaloglu, 2009, "Using Lagrangian relaxation to compute
capacity-dependent bid prices in network revenue management"). A bid for any one of several slots
has its chance split instead, towards the slots where it adds most.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from experiments.seller.forecast import Forecast
from sim import InputError
from sim.limits import MAX_PRICED
from sim.mechanism.departures import departures_of
from sim.mechanism.kernel import Requests, solve_legs
from sim.mechanism.prices import Prices

_Whole = NDArray[np.int64]
_WORK = 600_000_000
"""Entries times seats times rounds."""
_ROUNDS, _FEWEST_ROUNDS = 200, 20
_CELLS, _FEWEST_PERIODS = 1_000_000, 8
_LEVELS = 128
"""The mean rate of a slot is at least so many units of price."""


def fitted_prices(forecast: Forecast) -> Prices:
    """The opportunity cost of each seat, to a seller who never bumps."""
    market, unit = forecast.requests, _unit(forecast)
    asked, rows, parts = _entries(forecast)
    if (work := int(np.diff(asked.starts) @ asked.seats)) > MAX_PRICED:
        raise InputError(
            f"the forecast has {work:,} pairs of a request and a seat that it could take, and "
            f"prices are fitted to at most {MAX_PRICED:,}. Take a shorter season with --where."
        )
    clock, marks = _periods(forecast, len(asked.seats) * (int(asked.seats.max()) + 2))
    table = np.zeros((len(asked.seats), len(marks), asked.seats.max() + 2))
    # A part is one slot of one request. Its entries are its copies.
    owner, real = np.repeat(np.arange(len(market)), market.choices.sizes), parts >= 0
    shares = 1 / market.choices.sizes[owner]
    fares = (market.bids.floats() / float(unit))[rows]
    accepted, gained = np.zeros((2, len(rows)))
    # The splits would fit a log's luck, so it gets the fewest rounds.
    rounds = max(min(_ROUNDS, _WORK // max(work, 1)) * (forecast.copies == 1), _FEWEST_ROUNDS)
    rounds = rounds if len(owner) > len(market) else 1
    for done in range(1, rounds + 1):
        split = np.where(real, shares[parts], 1)
        if market.rules.bundles:
            legs = asked._replace(fare=fares * split)
        else:
            legs = asked._replace(fare=fares, chance=asked.chance * split)
        solve_legs(legs, marks[: None if done == rounds else 0], table, accepted, gained)
        pull = -accepted if market.rules.bundles else gained / np.maximum(fares, 1e-9)
        pull = np.bincount(parts[real], pull[real], len(owner)) / forecast.copies
        shares = shares * np.exp(pull * 2 / math.sqrt(done))
        shares /= np.bincount(owner, shares)[owner]
    scarce = np.flatnonzero(table.any(axis=(1, 2)))
    table = np.concatenate([0 * table[:1], table[scarce]]).clip(0)
    strict = market.rules.boundary == "reject"
    whole = (np.floor(table + 1e-9) if strict else np.ceil(table - 1e-9)).astype(np.int64)
    return Prices(unit, whole, tuple(market.slots[slot] for slot in scarce), clock)


def is_solved(forecast: Forecast, prices: Prices) -> bool:
    """Whether those prices are optimal as they are: for one slot, at every step of a table."""
    market = forecast.requests
    plain = len(market.slots) == 1 and not market.withdrawals and forecast.copies == 1
    return plain and len(prices.clock) == forecast.steps[-1]


def one_seat(forecast: Forecast, prices: Prices, alpha: Fraction) -> Prices | None:
    """The best policy that may bump, by a programme over time and the held bid; if it is small."""
    market = forecast.requests
    bids = market.bids.floats() / float(prices.unit)
    held, level = np.unique(np.r_[0, bids], return_inverse=True)
    periods = len(prices.clock) + 1
    if market.capacities != (1,) or len(held) * periods > _CELLS or not is_solved(forecast, prices):
        return None
    table = np.zeros((3, periods, len(held) + 2), np.int64)
    worth, cost = held.copy(), float(alpha) * held
    """The final earnings, and what a bump costs, by the bid that is held."""
    for step in reversed(range(periods)):
        # The least bid that is worth accepting. Since ``worth`` rises, so is any higher one.
        # Where a bid must exceed its threshold, that is the level below.
        first = worth.searchsorted(worth + cost, "right") - (market.rules.boundary == "reject")
        least = np.r_[held, held[-1] * (2 + float(alpha))][first]
        table[1, step, 1], table[2, step, : len(held)] = round(least[0]), np.ceil(least - 1e-9)
        rows = np.flatnonzero(forecast.steps == step)
        gains = np.maximum(worth[level[1:][rows], None] - cost - worth, 0)
        worth = np.maximum.accumulate(worth + forecast.chances[rows] @ gains)
    return replace(prices, table=table, slots=market.slots, held=(*map(round, held.tolist()),))


def _unit(forecast: Forecast) -> Fraction:
    """A power of 2 times the bids' common divisor. On one slot, every bid is a whole number."""
    market = forecast.requests
    bids = market.bids
    divisor = Fraction(math.gcd(*bids.numerators.tolist()) or 1, bids.denominator)
    sizes = int(market.choices.sizes.sum()) if market.rules.bundles else len(market)
    halvings = math.floor(math.log2(max(float(bids.total() / sizes / divisor), 1) / _LEVELS))
    return divisor * Fraction(2) ** (
        min(halvings, 0) if len(market.slots) == 1 and halvings < 32 else halvings
    )


def _entries(forecast: Forecast) -> tuple[Requests, _Whole, _Whole]:
    """The requests by slot; and for each entry its row, and its part or −1 for a cancellation.

    The copies of a step come first, and then those of the cancellations before the next.
    """
    market, copies = forecast.requests, forecast.copies
    sets, count = market.choices, len(market)
    rows, slots = np.repeat(np.arange(count), sets.sizes), sets.slots.astype(np.int64)
    parts, chances = np.arange(len(rows)), forecast.chances[rows]
    order = forecast.steps[rows] * (count + 1)
    if market.withdrawals:
        before, leavers = departures_of(market).T
        when = np.full(count, -1)
        when[leavers] = forecast.steps[before - 1] * (count + 1) + 1 + np.arange(len(leavers))
        gone = np.flatnonzero(when[rows] >= 0)
        rows, slots, chances = (np.r_[part, part[gone]] for part in (rows, slots, chances))
        parts, order = np.r_[parts, np.full(len(gone), -1)], np.r_[order, when[rows[gone]]]
    first = np.lexsort((order, slots))
    rows, slots, parts, order = (part[first] for part in (rows, slots, parts, order))
    chances = chances[first]
    # A cancellation is shared by all the demand that is on the books of its slot.
    change = np.where(parts < 0, -chances, chances)
    booked = change.cumsum() - change
    booked -= booked[slots.searchsorted(slots)]
    chances = np.where(parts < 0, -chances / np.maximum(booked * copies, chances + 1e-9), chances)
    starts = slots.searchsorted(np.arange(len(market.slots) + 1)) * copies
    steps = (order[:, None] * copies + np.arange(copies)).ravel()
    seats = np.minimum(market.capacities, np.diff(starts))
    copied = np.repeat(np.arange(len(rows)), copies)
    return (
        Requests(starts, seats, steps, chances[copied], chances[copied]),
        rows[copied],
        parts[copied],
    )


def _periods(forecast: Forecast, cells: int) -> tuple[tuple[Fraction, ...], _Whole]:
    """When each period but the first begins, and the step in the middle of each."""
    market = forecast.requests
    assert market.times is not None
    firsts = np.unique(market.times.numerators, return_index=True)[1]
    if len(firsts) > (most := max(_CELLS // cells, _FEWEST_PERIODS)):
        even = np.linspace(0, len(market), most, endpoint=False)
        firsts = np.unique(firsts[firsts.searchsorted(even, "right") - 1])
    middles = forecast.steps[(firsts + np.r_[firsts[1:], len(market)] - 1) // 2]
    marks = (middles * (len(market) + 1) + 1) * forecast.copies - 1
    return tuple(market.times[row] for row in firsts[1:].tolist()), marks
