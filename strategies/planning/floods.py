"""An attack on a seller who prices its free seats.

A speculator is paid only if it is bumped, and nobody is bumped from a slot with room. So a *flood*
buys free seats at the seller's prices, and then raises their holders rung by rung to a level that
later guests will beat. The search adds, changes and removes floods, and keeps what earns more.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import compress
from random import Random
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Market, Offer
from sim.market.amounts import Amounts, Times
from sim.market.choices import ChoiceSets
from sim.mechanism.accelerators import prices_in_kernel
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.prices import read_prices
from sim.mechanism.trials import fates_and_bumpers

_FINE, _TALLEST, _STEP = 1_000, 25, 1_000
_Whole = NDArray[np.int64]


class _Flood(NamedTuple):
    """Bids for some ``seats`` of its slots before a row, with so many ``rungs`` up to a ``top``."""

    moment: int
    slots: tuple[int, ...]
    seats: int
    top: int
    rungs: int


class _Search:
    """The best floods so far, with their accepted bids in whole numbers of ``unit``."""

    def __init__(self, market: Market, least: Fraction, rng: Random) -> None:
        policy, rules = mechanism_of(market.rules), market.rules
        prices = read_prices(policy.prices)
        seat = policy.scale * prices.unit
        parts = _FINE * math.lcm(market.bids.denominator, seat.denominator)
        times = Times(np.arange(len(market))) if market.times is None else market.times
        unread: Any = dict.fromkeys(["names", "owners", "wants", "protections", "withdrawals"])
        self._market, self._times = replace(market, **unread), times
        self._rng, self.unit = rng, Fraction(1, parts)
        self._bids, self._least = market.bids.over(parts), math.ceil(least * parts)
        self._table = prices.table[[prices.rows.get(slot, 0) for slot in market.slots]]
        self._periods, self._seat = prices.periods(times), int(seat * parts)
        self._step, self._strict = 1 + rules.gamma, int(rules.boundary == "reject")
        self._seats, self._slowness = (
            np.array(market.capacities),
            1 if prices_in_kernel(market) else 100,
        )
        self.floods: dict[_Flood, list[int]] = {}
        self._profit, self.work = Fraction(-1), 0
        self._try({})

    def step(self) -> None:
        rng, floods = self._rng, dict(self.floods)
        old = rng.choice([*floods]) if floods and rng.random() < 0.55 else None
        if old is None or rng.random() < 0.8:
            flood = self._fresh() if old is None else self._changed(old)
            floods = {other: bids for other, bids in floods.items() if other != old}
            if flood.top >= self._least:
                floods[flood] = self._bids_of(flood, self._free(flood.moment, old))
        else:
            bids = floods[old]
            at = rng.choice([len(bids) - 1, rng.randrange(len(bids))])
            floods[old] = rng.choice([[], bids[:at] + bids[at + 1 :]])
        self._try(floods)

    def _try(self, floods: dict[_Flood, list[int]]) -> None:
        """Play them, and go on from there if they earn more."""
        market, count = self._market, len(self._market)
        sizes = np.array([*map(len, floods.values())], np.int64)
        own = Amounts.over_common([bid for bids in floods.values() for bid in bids], 1)
        # The guests, and then one row for each flood, which stands for all its bids.
        rows = np.r_[np.arange(count), count + np.repeat(np.arange(len(floods)), sizes)]
        moments = np.array([*range(count), *(flood.moment for flood in floods)])[rows]
        order = np.argsort(2 * moments + (rows < count), kind="stable")
        rows, moments, ours = rows[order], moments[order], rows[order] >= count
        bids = Amounts(np.r_[self._bids, own.numerators][order], self.unit.denominator)
        sets = market.choices.joined(ChoiceSets.of([flood.slots for flood in floods])).take(rows)
        log = replace(market, values=bids, bids=bids, choices=sets, times=self._times.take(moments))
        accepted, bumper = fates_and_bumpers(log)
        self.work += _STEP + len(sets.slots) * self._slowness // 2
        bumped, kept = (
            bids.take(ours & accepted & fate).total() for fate in (bumper >= 0, bumper < 0)
        )
        if (profit := market.rules.alpha * bumped - kept) <= self._profit:
            return
        masks = np.split(accepted[np.argsort(order)][count:], sizes.cumsum()[:-1])
        pairs = zip(floods.items(), masks, strict=False)
        self.floods = {
            flood: [*compress(made, mask)] for (flood, made), mask in pairs if mask.any()
        }
        self._profit, self._numbers = profit, {flood: count + n for n, flood in enumerate(floods)}
        # When each seat is taken and given back. A guest comes after the floods of its moment.
        clock, taken = np.r_[moments + ~ours, count + 1], np.repeat(accepted, sets.sizes)
        each = np.repeat(np.arange(len(log)), sets.sizes)[taken]
        self._held = sets.slots[taken], clock[each], clock[bumper[each]], rows[each]

    def _free(self, moment: int, but: _Flood | None = None) -> _Whole:
        """Each slot's free seats. Bids for choice sets may move, so all their seats count."""
        if not self._market.rules.bundles:
            return self._seats
        slots, since, until, rows = self._held
        held = (since <= moment) & (moment < until) & (rows != self._numbers.get(but, -1))  # type: ignore[arg-type]
        free: _Whole = self._seats - np.bincount(slots[held], minlength=len(self._seats))
        return free.clip(0)

    def _room(self, slots: list[int], free: _Whole) -> int:
        room = free[slots].min() if self._market.rules.bundles else free[slots].sum()
        return min(int(room), len(self._market))

    def _bids_of(self, flood: _Flood, free: _Whole) -> list[int]:
        """Those for its free seats, each raised to the next rung, and then the rungs."""
        rungs, slots = [flood.top], list(flood.slots)
        while len(rungs) < flood.rungs and (low := self._under(rungs[-1])) >= self._least:
            rungs.append(low)
        room = self._room(slots, free)
        left = free[slots, None] - np.arange(count := min(flood.seats, room))
        lines = self._table[slots, self._periods[flood.moment]]
        prices = np.take_along_axis(lines, left.clip(0, lines.shape[1] - 1), axis=1)
        asked = prices.sum(axis=0) if self._market.rules.bundles else np.sort(prices[left > 0])
        entries = [self._seat * price + self._strict for price in asked[:count].tolist()]
        entries = [min((r for r in rungs if r >= price), default=price) for price in entries]
        above = [rung for rung in reversed(rungs) if rung > min(entries, default=0)]
        return entries + [rung for rung in above for _ in range(flood.seats * (count == room))]

    def _under(self, amount: int) -> int:
        return (amount - self._strict) // self._step

    def _fresh(self) -> _Flood:
        """One that is aimed at a guest: of several, the one who finds the fewest seats free."""
        rng, market = self._rng, self._market
        rows = [rng.randrange(len(market)) for _ in range(rng.choice([1, 4, 10]))]
        row = min(rows, key=lambda row: self._free(row)[market.choices[row]].min())
        slots, free = sorted({*market.choices[row].tolist()}), self._free(row)
        top = self._under(int(self._bids[row]))
        if rng.random() < 0.6:
            top //= rng.choice([1, len(slots), len(slots), 2 * len(slots)])
            slots = [min(slots, key=lambda slot: (free[slot], rng.random()))]
        moment = rng.choice([row, row, row, rng.randint(0, row), 0])
        room = self._room(slots, self._free(moment))
        seats = max(rng.choice([1, room, room, self._room(slots, self._seats)]), 1)
        return _Flood(moment, (*slots,), seats, top, rng.choice([1, 1, 2, _TALLEST, _TALLEST]))

    def _changed(self, flood: _Flood) -> _Flood:
        rng, count = self._rng, len(self._market)
        name = rng.choice(["moment", "seats", "top", "top", "rungs"])
        old = getattr(flood, name)
        span = (count // 5 if name == "moment" else old) * rng.choice([3, 10, 50]) // 100
        new = old + rng.choice([-1, 1]) * rng.randint(1, span + 1)
        most = {"moment": count - 1, "seats": count, "rungs": _TALLEST}.get(name, new)
        changes: Any = {name: min(max(new, int(name != "moment")), most)}
        return flood._replace(**changes)


def flooded(
    market: Market, least: Fraction, steps: int, seed: int, stop: Callable[[], bool]
) -> tuple[tuple[Offer, ...], int]:
    """The best floods that are found, and how many plans were tried.

    Args:
        market: The guests, under one of the seller's policies.
        least: The minimum bid.
        steps: The effort. A step is about a millisecond's work, but is counted and not timed.
        seed: Random seed.
        stop: Asked now and then; True ends the search.
    """
    search, tried = _Search(market, least, Random(seed)), 0
    while search.work < _STEP * steps and not stop():
        search.step()
        tried += 1
    offers = tuple(
        Offer(bid * search.unit, tuple(market.slots[slot] for slot in flood.slots), flood.moment)
        for flood in sorted(search.floods, key=lambda flood: flood.moment)
        for bid in search.floods[flood]
    )
    return offers, tried
