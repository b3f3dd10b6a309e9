"""Choose γ on the first half of the repetitions, and judge the choice on the second.

The best of several noisy means is too high, so the repetitions that chose cannot also judge.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.statistics import Running
from experiments.sweep.axes import paper_gamma
from experiments.sweep.measures import (
    ATTACK,
    EITHER,
    OBJECTIVES,
    TRUTHFUL,
    estimates,
    limits_with_lead,
)
from sim import Rules
from sim.mechanism.catalogue import pays_without_limit

_KINDS = {TRUTHFUL: [0], ATTACK: [1], EITHER: [0, 1]}


def choosing_reps(reps: int) -> int:
    return (reps + 1) // 2


class Recommender:
    """For cells that differ only in γ. Against ``EITHER`` bidding, the lower mean counts."""

    def __init__(
        self,
        rules: Sequence[Rules],
        bidding: str,
        reps: int,
        objective: str,
        max_bumped: Fraction | None = None,
    ) -> None:
        self.bidding, self._kinds = bidding, _KINDS[bidding]
        self._gammas = [rule.gamma for rule in rules]
        self._limits = [limits_with_lead(rule, OBJECTIVES[objective]) for rule in rules]
        self._paper = paper_gamma(rules[0].alpha, objective)
        # The attack that is played stays below the advertisers' bids, so it understates these.
        self._allowed = [bidding == TRUTHFUL or not pays_without_limit(rule) for rule in rules]
        self._cap = math.inf if max_bumped is None else float(max_bumped)
        self._to_choose, kinds = choosing_reps(reps), len(self._kinds)
        self._choosing = Running((3, len(rules), kinds))
        self._held_out, self._leads = Running((2, kinds)), Running((kinds, kinds))
        self.chosen: int | None = None

    def add(self, *measures: NDArray[np.float64]) -> None:
        """Take a repetition's objective, bumped share and efficiency, by γ and then by bidding."""
        objective = measures[0][:, self._kinds]
        if self._to_choose:
            self._choosing.add(np.array(measures)[:, :, self._kinds])
            self._to_choose -= 1
            if not self._to_choose:
                self.chosen = self._best()
        elif self.chosen is not None:
            ours = objective[self.chosen]
            theirs = (
                ours * math.nan
                if self._paper is None
                else objective[self._gammas.index(self._paper)]
            )
            self._held_out.add([ours, theirs])
            self._leads.add(np.subtract.outer(ours, theirs))

    def to_judge(self) -> list[int]:
        """The places of the γs that the second half of the repetitions needs."""
        papers = [place for place, gamma in enumerate(self._gammas) if gamma == self._paper]
        return [] if self.chosen is None else [self.chosen, *papers]

    def _best(self) -> int | None:
        """Of equally good ones, the most efficient, and then the nearest to the paper's."""
        objective, bumped, efficiency = self._choosing.estimates()[..., 0]
        means, served, near = objective.min(axis=1), efficiency.min(axis=1), self._paper or 0
        capped = (bumped > self._cap).any(axis=1)
        places = np.flatnonzero(~np.isnan(means) & ~capped & self._allowed).tolist()
        ranks = {at: (means[at], served[at], -abs(self._gammas[at] - near)) for at in places}
        return max(places, key=ranks.__getitem__, default=None)

    def verdict(self) -> dict[str, Any] | None:
        """A row for the table of recommendations, unless no γ will do."""
        if self.chosen is None:
            return None
        judged = self._held_out.estimates()
        ours, theirs = judged.min(axis=1).tolist()
        # min(a) − min(b) is the min over i of the max over j of aᵢ − bⱼ, and those are paired.
        lead = self._leads.estimates().max(axis=1).min(axis=0).tolist()
        if self._gammas[self.chosen] == self._paper:
            lead = [0 * end + 0.0 for end in lead]
        if not (judged[..., 1] < judged[..., 2]).any():
            # Repetitions that never differ are one auction, which gives no interval.
            ours[1:] = lead[1:] = math.nan, math.nan
        return {
            "bidding": self.bidding,
            "gamma": self._gammas[self.chosen],
            **estimates("held_out", ours, self._limits[self.chosen]),
            "paper_gamma": self._paper,
            "paper_held_out": theirs[0],
            **estimates("lead", lead, self._limits[self.chosen]),
        }
