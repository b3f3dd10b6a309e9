"""An attack on bundles: a ladder for each bid that is meant to win, on that bid's slots.

1. The winners are OPT on bids that count for less the later and lower they are. That keeps out
   cheap late bids, whose low ladders every earlier winner would bump in place of its own.
2. From the last winner back, a top is the most that its winner can bump, or just under the
   cheapest other holders that would make room then: earlier winners, and later winners' tops.
   A ladder also takes the free seats beside it, so that those slots are full.
3. All rungs come at the start, the lowest first. Each then finds the one below it the cheapest to
   bump, since an earlier winner caps a top at 1+γ times its own.
"""

import math
from collections.abc import Iterator, Sequence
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

_DIGITS, _TALLEST, _PACKING_WORK, _NIGHTS_ADDED, _SLOTS_ADDED = 12, 100, 30_000, 14, 3
_MILLION = 10**6
"""So small a part of the bids is given up: as the lowest rungs, and as a margin from ties."""
_MANY, _GAP = 100, 1_000
"""Among many bids, tops are up to so many grains lower, or equal rungs would bump one another."""


def grain(market: Market) -> Fraction:
    """The unit of an attack's amounts. Bundles add them up, which is quick in machine words."""
    digits = max(_DIGITS - len(str(market.bids.largest_numerator)), 0)
    return Fraction(1, market.bids.denominator * 10**digits)


def aimed_offers(market: Market, least: Fraction, rng: Random) -> Iterator[tuple[Offer, ...]]:
    """Plans of bids from ``least`` up, for ever other winners. The second aims at plain OPT."""
    rules, count, highest = market.rules, len(market), max(market.bids, default=0)
    assert isinstance(rules.reserve, Fraction)
    least = max(least, rules.reserve * (1 + Fraction(rules.boundary == "reject", _MILLION)))
    sizes = [float(bid / highest) if bid >= least * (1 + rules.gamma) else 0 for bid in market.bids]
    choices = [(0.8, 1.15, 0.0, 0), (0.001, 1.0, 0.0, _SLOTS_ADDED)]
    for tilt, power, blur, added in choices if any(sizes) else ():
        weights = [size**power / (1 + tilt * row / count) for row, size in enumerate(sizes)]
        blurred = [math.ceil(1e9 * weight * rng.lognormvariate(0, blur)) for weight in weights]
        winners = Packing(market.with_bids(blurred), work=_PACKING_WORK).best.winners
        yield _ladders(market, winners, least, added, rng)
        varied = rng.uniform(0, 1.5), rng.uniform(1, 1.3), rng.choice([0, 2]) / count**0.5
        choices.append((*varied, rng.choice([0, _SLOTS_ADDED])))


class _Holders(BundleSeating):
    """A seating in grains, in which a row stands for its ladder until it arrives."""

    def put(self, row: int, slots: ChoiceSet, amount: Any) -> None:
        self.seat(row, slots, amount, [row] * (row in self.held))

    def cost(self, slots: ChoiceSet) -> Any:
        return sum(map(self.strength, self.cheapest(slots) or ()))

    def widened(self, slots: ChoiceSet, nights: Sequence[str] | None, added: int) -> ChoiceSet:
        """With free nights on both sides of a stay, or with ``added`` other free slots."""
        if nights is None:
            spare = [slot for slot, free in self._free.items() if free and slot not in slots]
            return (*slots, *spare[:added])
        first, last = min(at := [*map(nights.index, slots)]), max(at)
        sides = nights[:first][::-1][:_NIGHTS_ADDED], nights[last + 1 :][:_NIGHTS_ADDED]
        before, after = (len([*takewhile(self._free.__getitem__, side)]) for side in sides)
        return tuple(nights[first - before : last + 1 + after])


def _ladders(
    market: Market, won: Sequence[int], least: Fraction, added: int, rng: Random
) -> tuple[Offer, ...]:
    """Steps 2 and 3. All ladders start from one floor, so their first rungs fill the seats."""
    sets, stays, strict = market.choice_sets, stays_of(market), market.rules.boundary == "reject"
    (up, down), unit = (1 + market.rules.gamma).as_integer_ratio(), grain(market)
    bids = {row: market.bids[row] // unit for row in sorted(won, reverse=True)}
    floor = max(math.ceil(least / unit), sum(bids.values()) // _MILLION)
    nights = stays and [market.slots[slot] for slot in stays.slots.tolist()]
    holders, made = _Holders(Bundles(market.capacity_of), newest=True), []
    for row, bid in bids.items():
        holders.put(row, sets[row], bid - bid // _MILLION)
    for row, bid in bids.items():
        holders.put(row, sets[row], (bid - strict) * down // up + 1)
        rung = holders.cost(sets[row]) - rng.randint(1, _GAP if len(market) > _MANY else 1)
        if rung < floor:
            holders.free(row)
            continue
        holders.put(row, slots := holders.widened(sets[row], nights, added), rung)
        rungs = [rung]
        while floor <= (rung := (rung - strict) * down // up) < rungs[-1] and len(rungs) < _TALLEST:
            rungs.append(rung)
        made += [(rung, slots) for rung in rungs]
    return tuple(Offer(amount * unit, slots, 0) for amount, slots in sorted(made))
