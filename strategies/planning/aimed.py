"""An attack on bundles: a ladder for each bid that is meant to win, on that bid's slots.

1. The winners are OPT on bids that count for less the later and lower they are. That keeps out
   cheap late bids, whose low ladders every earlier winner would bump in place of its own.
2. From the last winner back, a top is the most that its winner can bump, or just under the
   cheapest other holders that would make room then: earlier winners, and later winners' tops.
   A ladder also takes the free seats beside it, so that those slots are full.
3. A rung bumps the one below only while that is the cheapest way to make room for it. So ladders
   climb as far as they can at the start, and go on when an arrival would bump them too low.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import takewhile
from random import Random
from typing import Any

from sim import Market, Offer
from sim.market.bid import ChoiceSet
from sim.market.slots import Bundles
from sim.market.stays import stays_of
from sim.mechanism.covers import BundleSeating
from sim.mechanism.offline import Packing
from sim.mechanism.packing import Packer
from strategies.planning.plan import Plan
from strategies.planning.reserves import mended

_DIGITS = 12
"""The highest bid has so many digits in grains."""
_FEW, _GAP = 100, 1_000
"""Among more bids, tops are up to so many grains lower, or equal rungs would bump one another."""
_FORGONE = 10**6
"""Rungs are left out that are below one part in so many of all the winners' bids."""
_TALLEST, _MOST_TRIES, _PACKING_WORK, _NIGHTS_ADDED, _SLOTS_ADDED = 100, 300, 30_000, 14, 3


def aimed_plan(
    market: Market, least: Fraction, steps: int, rng: Random, keep: bool, stop: Callable[[], bool]
) -> Plan:
    """The best of some choices of winners, each of which takes a step for every bid.

    Args:
        market: The bundles to attack.
        least: The minimum bid.
        steps: The effort.
        rng: Varies the choice.
        keep: Whether a bid of the coalition may survive and pay.
        stop: Asked between choices; True ends the search.
    """
    rules, count, tried = market.rules, len(market), 0
    assert isinstance(rules.reserve, Fraction)
    least = max(least, rules.reserve * (1 + Fraction(rules.boundary == "reject", _FORGONE)))
    highest, best, chosen = max(market.bids, default=0), Plan(market, ()), [0.8, 1.15]
    sizes = [float(bid / highest) if bid >= least * (1 + rules.gamma) else 0 for bid in market.bids]
    tries = min(1 + steps // count, _MOST_TRIES) if any(sizes) else 0
    while tried < tries and not (tried and stop()):
        tilt, power = (
            part * rng.lognormvariate(0, share * bool(tried))
            for part, share in zip(chosen, (0.4, 0.08), strict=True)
        )
        tilt, power = (0.001, 1) if tried == 1 else (tilt, power)
        blur = rng.choice([0, 0.3, 2]) / math.sqrt(count) * (tried > 1)
        weights = (
            math.ceil(1e9 * size**power / (1 + tilt * row / count) * rng.lognormvariate(0, blur))
            for row, size in enumerate(sizes)
        )
        winners, gap = _winners(market.with_bids([*weights])), _GAP if count > _FEW else 1
        plan = Plan(market, _offers(market, winners, least, rng, gap))
        plan, tried = plan if keep else mended(plan, sacrifice=False), tried + 1
        if plan.profit > best.profit:
            best, chosen = plan, chosen if tried == 2 else [tilt, power]
    return Plan(market, best.offers, tried, tried == tries)


def grain(market: Market) -> Fraction:
    """The unit of an attack's amounts. Bundles add them up, which is quick in machine words."""
    digits = max(_DIGITS - len(str(market.bids.largest_numerator)), 0)
    return Fraction(1, market.bids.denominator * 10**digits)


def _winners(market: Market) -> Sequence[int]:
    if stays_of(market):
        return Packing(market).best.winners
    packer = Packer(market)
    packer.work = _PACKING_WORK
    return packer.pack().winners


class _Holders(BundleSeating):
    """A seating in whole units, in which a row stands for its ladder until it arrives."""

    def put(self, row: int, slots: ChoiceSet, amount: Any) -> None:
        if row in self.held:
            self.free(row)
        self.seat(row, slots, amount, ())

    def cost(self, slots: ChoiceSet) -> Any:
        return sum(map(self.strength, self.cheapest(slots) or ()))

    def widened(self, slots: ChoiceSet, nights: Sequence[str] | None) -> ChoiceSet:
        """With some slots that have a free seat. A stay remains a run of the nights."""
        if nights is None:
            spare = [slot for slot, free in self._free.items() if free and slot not in slots]
            return (*slots, *spare[:_SLOTS_ADDED])
        first, last = min(at := [*map(nights.index, slots)]), max(at)
        before, after = (
            len([*takewhile(self._free.__getitem__, side[:_NIGHTS_ADDED])])
            for side in (nights[:first][::-1], nights[last + 1 :])
        )
        return tuple(nights[first - before : last + 1 + after])


def _offers(
    market: Market, winners: Sequence[int], least: Fraction, rng: Random, gap: int
) -> tuple[Offer, ...]:
    """Steps 2 and 3."""
    sets, stays, strict = market.choice_sets, stays_of(market), market.rules.boundary == "reject"
    up, down = (1 + market.rules.gamma).as_integer_ratio()
    unit = grain(market)
    bids = {row: market.bids[row] // unit for row in sorted(winners, reverse=True)}
    lowest = max(math.ceil(least / unit), sum(bids.values()) // _FORGONE)
    nights = stays and [market.slots[slot] for slot in stays.slots.tolist()]
    holders, ladders = _Holders(Bundles(market.capacity_of), newest=True), dict[int, list[int]]()
    for row, bid in bids.items():
        holders.put(row, sets[row], bid)
    for row, bid in bids.items():
        holders.put(row, sets[row], (bid - strict) * down // up + 1)
        if (top := holders.cost(sets[row]) - rng.randint(1, gap)) < lowest:
            holders.free(row)
            continue
        holders.put(row, holders.widened(sets[row], nights), top)
        rungs = ladders[row] = [top]
        while (
            len(rungs) < _TALLEST
            and lowest <= (low := (rungs[-1] - strict) * down // up) < rungs[-1]
        ):
            rungs.append(low)
    made: list[tuple[int, int, ChoiceSet]] = []

    def climb(row: int, moment: int, height: int) -> None:
        """One rung, and more until that height is reached."""
        slots = holders.held[row][0]
        made.append((moment, ladders[row].pop(), slots))
        while ladders[row] and made[-1][1] < height:
            made.append((moment, ladders[row].pop(), slots))
        holders.put(row, slots, made[-1][1])

    for row, height in [(row, holders.cost(holders.held[row][0])) for row in ladders]:
        climb(row, 0, height)
    for moment, slots in enumerate(sets):
        while short := [row for row in holders.cheapest(slots) or () if ladders.get(row)]:
            for row in short:
                climb(row, moment, 0)
        if moment in bids:
            ladders.pop(moment, None)
            holders.put(moment, slots, bids[moment])
    return tuple(Offer(amount * unit, slots, moment) for moment, amount, slots in sorted(made))
