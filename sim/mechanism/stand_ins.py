"""Lost seats as bids in the paper's auction, so that any engine can play them.

No threshold that real bids set reaches the ceiling. A stand-in bids so far above it that any
threshold which it sets is above it too, and means that no bid would do.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from sim.market.amounts import Amounts
from sim.market.choices import ChoiceSets
from sim.market.market import Market
from sim.mechanism.engine import NOBODY, Allocation, Engine, Status, Thresholds
from sim.mechanism.fates import ByEngine, Fates
from sim.mechanism.terms import NEVER


class ByStandIns(ByEngine):
    """The shortcut for lost seats, under a rule that accepts and bumps as the paper does."""

    def __init__(self, general: Fates, engine: Engine) -> None:
        super().__init__(general, engine)
        market, rules, losses = self.market, self.market.rules, self.market.lost_seats
        self._ceiling = (1 + rules.gamma) * market.bids.total() + rules.reserve + 1  # type: ignore[operator]
        seats = [(n, s) for n, lost in enumerate(losses) for s in lost._one_by_one(rules.bundles)]
        before = [bisect_right(market.arrival_times, losses[n].time) for n, _ in seats]
        order = np.insert(np.arange(len(market)), before, len(market) + np.arange(len(seats)))
        self._rows = np.flatnonzero(order < len(market))
        self._origins = np.append(np.r_[: len(market), [-2 - n for n, _ in seats]][order], NOBODY)
        """For each longer row the market's; for a stand-in, -2 less its place in ``lost_seats``."""
        high = Amounts.of([Fraction(3 * (1 + rules.gamma) * self._ceiling // 1)] * len(seats))
        sets = ChoiceSets.of([[market.slot_numbers[slot] for slot in slots] for _, slots in seats])
        bids, choices = (
            market.bids.joined(high).take(order),
            market.choices.joined(sets).take(order),
        )
        self._longer = Market(bids, bids, choices, market.slots, market.capacities, rules)

    @cached_property
    def _found(self) -> Allocation:
        found = self._engine.allocate(self._longer)
        found = found._replace(bumped_by=self._origins[found.bumped_by].astype(np.int32))
        return Allocation(*(column.take(self._rows) for column in found))  # type: ignore[arg-type]

    def allocate(self) -> Allocation:
        return self._found._replace(bumped_by=np.maximum(self._found.bumped_by, NOBODY))

    def unseated(self) -> dict[int, int]:
        return {row: -2 - by for row, by in enumerate(self._found.bumped_by.tolist()) if by < -1}

    def _new_thresholds(self, rows: Sequence[int]) -> list[Thresholds]:
        top, found = (
            self._ceiling,
            self._engine.thresholds(self._longer, self._rows[[*rows]].tolist()),
        )
        doomed = partial(Thresholds, survival=NEVER, at_survival=Status.REJECTED)
        return [t if t[1] < top else doomed(t[0] if t[0] < top else NEVER) for t in found]
