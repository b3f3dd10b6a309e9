"""The auction of a seller's policy, and its shortcut for bundles.

It differs from the paper's in three ways. A free seat has a price, a stay that has begun cannot
be bumped, and the share of accepted bids that is bumped may be capped.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.market.amounts import Amounts, Times
from sim.market.bid import Bid, ChoiceSet, choice_set
from sim.market.market import Market
from sim.market.reserves import BySlot
from sim.market.slots import Slots
from sim.market.stays import day_of
from sim.mechanism.auction import Auction
from sim.mechanism.covers import BundleSeating
from sim.mechanism.departures import departures_of
from sim.mechanism.engine import Allocation
from sim.mechanism.kernel import Rates, StayAuction
from sim.mechanism.prices import Prices
from sim.mechanism.seating import Seating, SlotSeating
from sim.mechanism.strengths import ByStrength, whole_amount
from sim.mechanism.terms import NEVER


class _PricedSeating(SlotSeating):
    """Of the slots with room that a newcomer reaches, it fills the cheapest."""

    prices: Prices
    period = 0

    def price(self, slot: str) -> Fraction:
        return self.prices.of(
            slot, self.period, self._slots.capacities[slot] - len(self._seated.get(slot, ()))
        )

    def _paths(self, slots: ChoiceSet) -> tuple[str | None, dict[str, str | None]]:
        reached: dict[str, str | None] = dict.fromkeys(slots)
        queue = list(slots)
        for slot in queue:
            onward = [to for to in self._onward.get(slot, ()) if to not in reached]
            reached.update(dict.fromkeys(onward, slot))
            queue += onward
        rooms = (slot for slot in queue if slot not in self._onward)
        return min(rooms, key=self.price, default=None), reached


class PricedAuction(Auction):
    """It reads ``_prices``, ``scale`` and ``max_bumped`` of its mechanism."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._may_compile, self._accepted = False, 0

    def _empty_seating(self) -> Seating:
        rules, prices = self._terms.rules, self._terms.mechanism._prices
        if isinstance(rules.reserve, BySlot):
            raise InputError("it sets its own price for each slot. Give one reserve for all.")
        if type(self.matroid) is not Slots:
            return super()._empty_seating()
        seating = _PricedSeating(self.matroid, rules.ties == "newest")
        seating.prices = prices
        return seating

    def quote(self, slots: str | Iterable[str]) -> Fraction:
        ledger, policy, slots = self._core_ledger, self._terms.mechanism, choice_set(slots)
        seating, prices = ledger.seating, policy._prices
        ledger.move_to(self.time)
        period = prices.period(self.time)
        if isinstance(seating, _PricedSeating):
            seating.period = period
        asked, full = super().quote(slots), 1
        if (rivals := seating.cheapest(slots)) is None:
            return NEVER
        if isinstance(seating, BundleSeating):
            price = sum(prices.of(slot, period, seating._free[slot]) for slot in slots)
            full = sum(not seating._free[slot] for slot in slots)
        elif isinstance(seating, _PricedSeating) and not rivals:
            price = seating.price(seating._paths(slots)[0] or "")
        else:
            price = prices.of("", period, 0 if rivals else 1)
        if not rivals:
            return max(asked, policy.scale * price)
        # Each full slot may cost a guest. Counting so, a higher bid never fares worse.
        bumped = len(ledger.bumped_by) + full
        if policy.max_bumped < 1 and bumped > policy.max_bumped * (self._accepted + 1):
            return NEVER
        if prices.held:
            return max(asked, prices.to_bump(ledger.bids[rivals[0]].bid, period))
        return asked if asked is NEVER else asked + policy.scale * price

    def _take(self, entry: Bid) -> list[int]:
        row, bumped = len(self._core_ledger.bids), super()._take(entry)
        if row in self._core_ledger.held:
            self._accepted += 1
            days = [day for day in map(day_of, entry.slots) if day is not None]
            if days and self.rules.bundles:
                heapq.heappush(self._core_ledger.starts, (min(days), row))
        return bumped


class ByPrices(ByStrength):
    """The kernel, for a policy on bundles without a reserve."""

    @cached_property
    def _ranked(self) -> tuple[StayAuction, Callable[[int], Fraction], int]:
        market, policy = self.market, self.terms.mechanism
        prices: Prices = policy._prices
        step, unit, bids = 1 + market.rules.gamma, policy.scale * prices.unit, market.bids
        common = math.lcm(bids.denominator * step.denominator, unit.denominator)
        strengths = bids.over(common // step.denominator * step.numerator)
        times = Times(np.arange(len(market))) if market.times is None else market.times
        rates = Rates(
            _in_wholes(prices, int(unit * common)),
            np.array([prices.rows.get(slot, 0) for slot in market.slots]) * prices.table.shape[1],
            prices.periods(times),
            np.array(policy.max_bumped.as_integer_ratio() * (policy.max_bumped < 1), np.int64),
        )
        gone = departures_of(market)[: None if self._leaving else 0]
        if "bump_threshold" in policy._changes:
            strengths = np.full(len(market), -1)
        elif any(days := [day_of(slot) for slot in market.slots]):
            gone = _with_starts(gone, market, times, days)
        auction = StayAuction(market, bids.over(common), strengths, gone, rates)
        return auction, partial(whole_amount, common), 0

    def allocate(self) -> Allocation:
        return self._ranked[0].fates()


@lru_cache(maxsize=8)
def _in_wholes(prices: Prices, factor: int) -> NDArray[Any]:
    """The table's lines. Many draws are played at a few factors."""
    lines: NDArray[Any] = Amounts(prices.table.ravel()).over(factor or 1) * bool(factor)
    return lines.reshape(-1, prices.table.shape[2])


def _with_starts(
    gone: NDArray[np.int64], market: Market, times: Times, days: list[int | None]
) -> NDArray[np.int64]:
    """The withdrawals, and the first row to arrive once each stay has begun."""
    ticks, rows = times.numerators, np.arange(len(market))
    beyond = int(ticks[-1]) + 1
    begins = Times.over_common([beyond if d is None else d * times.denominator for d in days], 1)
    sets = market.choices
    first = np.minimum.reduceat(ticks.searchsorted(begins.numerators)[sets.slots], sets.starts[:-1])
    events = np.concatenate([gone, np.stack([np.maximum(first, rows + 1), ~rows], axis=1)])
    return events[np.argsort(events[:, 0], kind="stable")]
