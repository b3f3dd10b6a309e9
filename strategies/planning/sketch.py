"""A plan in outline: one top for each seat, all placed before the first bidder.

Lower rungs change nobody's fate, so an auction of the tops alone values a plan. A top that is
bumped earns its whole ladder, and one that survives is a sacrifice. The auction compares a top
only with the *levels*, the amounts w and w/(1+γ) of the given bids, and with other tops. So a top
is a whole-number key: a level's number times ``GRAIN``, less a little that orders equal tops.
Key 0 is no ladder.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim import Market, Offer, ladder, settle
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.mechanism import payments
from sim.mechanism.accelerators import has_slots, require_paper
from sim.mechanism.engine import SURVIVOR
from sim.mechanism.kernel.searches import LadderAuctions
from strategies.planning.levels import levels_of
from strategies.planning.plan import with_offers

Keys: TypeAlias = NDArray[np.int64]

GRAIN = 2**24
CLEARANCE = Fraction(1, 10**6)
"""No bid keeps further than this share from the amount that it stands for."""
_PARTS = 2**40
"""Scores count in these parts of the highest bid: whole numbers, alike in every unit of money."""


def level_of(keys: Any) -> Any:
    """The number of the level that a key lies at or just below."""
    return -(-keys // GRAIN)


class Sketch:
    """Values the outlines of plans on one market.

    Attributes:
        sites: The choice set of each ladder. Together they can all be served.
        levels: The levels, rising from 0.
        low: The number of each given bid's level w/(1+γ).
        mid: The number of its level w.
        lowest: The number of the first level that a top can take.
    """

    def __init__(self, market: Market, sites: Sequence[ChoiceSet], min_bid: Fraction) -> None:
        self.market, self.sites, self.min_bid = market, tuple(sites), min_bid
        rules = market.rules
        require_paper(rules, "planning an attack", takes=("loss",))
        self._column, self.low, self.mid = levels_of(market)
        self.levels = list(self._column)

        count = len(ladder(self.levels[-1], rules.gamma, min_bid)) if rules.gamma else 1
        self._steps = [(1 + rules.gamma) ** power for power in range(count)]
        passed = bisect_left if rules.boundary == "accept" else bisect_right
        starts = [passed(self.levels, min_bid * step) for step in self._steps]
        self._rungs: list[int] = np.searchsorted(
            starts, np.arange(len(self.levels)), side="right"
        ).tolist()
        self.lowest = starts[0] if starts else len(self.levels)
        # By the number of rungs: what a ladder earns, and what a sacrifice does, for a top of 1.
        self._ladders: list[Fraction] = [
            ZERO,
            *accumulate(payments.bump_payment(rules, 1 / step) for step in self._steps),
        ]
        # A sacrifice's own top is not bumped, but its price is discounted by as much.
        discount = 1 - payments.price_share(rules, exposed=True)
        self._sacrifices = [max(earned, discount) - 1 for earned in self._ladders]

    def worth(self, fate: int) -> Fraction:
        """What a top earns that is bumped at this level, or survives at minus this level."""
        shares = self._ladders if fate > 0 else self._sacrifices
        return self.levels[abs(fate)] * shares[self._rungs[abs(fate)]]

    @cached_property
    def _scores(self) -> Keys:
        """``worth`` rounded down to whole parts, indexed by fate."""
        tops = self._column.numerators.tolist()
        unit = Fraction(max(tops[-1], 1) * max(Fraction(1), self._ladders[-1]), _PARTS)

        def in_parts(shares: list[Fraction]) -> list[int]:
            ratios = [(share / unit).as_integer_ratio() for share in shares]
            pairs = zip(tops, self._rungs, strict=True)
            return [top * ratios[count][0] // ratios[count][1] for top, count in pairs]

        return np.array(in_parts(self._ladders) + in_parts(self._sacrifices)[:0:-1], np.int64)

    def score(self, fates: Keys) -> Keys:
        """Each outline's profit in parts, short by less than one part for each site."""
        return np.asarray(self._scores[fates].sum(axis=-1))

    def run(self, tops: Keys) -> tuple[Keys, NDArray[np.bool_]]:
        """For each row of tops: their fates, as ``worth`` takes them, and who else survives."""
        fates = np.empty_like(tops)
        alive = np.empty((len(tops), len(self.market)), np.bool_)
        if has_slots(self.market):
            self._kernel.run(tops, fates, alive)
            return np.where(fates > 0, level_of(fates), fates // GRAIN), alive
        for trial, keys in enumerate(tops):
            offers = map(Offer, self.amounts(keys), self.sites)
            allocation = settle(with_offers(self.market, offers)[0]).allocation
            fates[trial], alive[trial] = level_of(keys), allocation.status[len(keys) :] == SURVIVOR
            for site in np.flatnonzero(allocation.status[: len(keys)] == SURVIVOR).tolist():
                fates[trial, site] = -bisect_left(self.levels, allocation.survival[site])
        return fates, alive

    def raised(self, tops: Keys) -> Keys:
        """Each top as high as leaves all fates as they are; in another matroid, unchanged."""
        higher = tops.copy()
        if has_slots(self.market):
            self._kernel.raise_tops(higher, (len(self.levels) - 1) * GRAIN - 2)
        return higher

    @cached_property
    def _kernel(self) -> LadderAuctions:
        market, _ = with_offers(self.market, [Offer(ZERO, site) for site in self.sites])
        return LadderAuctions(market, self.low * GRAIN, self.mid * GRAIN)

    @cached_property
    def nudge(self) -> Fraction:
        """A share so small that a few for each site and rung take no bid past another level."""
        marks = sorted({*self.levels[1:], *(self.min_bid * step for step in self._steps)})
        room = min([CLEARANCE, *(1 - low / high for low, high in pairwise(marks))]) / 2
        rungs = len(self._steps) + 1 if self.market.rules.boundary == "reject" else 1
        nudge = CLEARANCE
        while nudge * (2 * len(self.sites) + 1) * rungs > room:
            nudge /= 10
        return nudge

    def amounts(self, tops: Keys) -> list[Fraction]:
        """Amounts just below the tops' levels, all different, that compare as the keys do."""
        newest = self.market.rules.ties == "newest"
        order = np.lexsort((np.arange(len(tops)) * (1 if newest else -1), -tops))
        places = np.argsort(order).tolist()
        return [
            self.levels[level] * (1 - (place + 1) * self.nudge)
            for level, place in zip(level_of(tops).tolist(), places, strict=True)
        ]
