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
from experiments.sweep.measures import ATTACK, EITHER, TRUTHFUL
from sim import Rules

_KINDS = {TRUTHFUL: [0], ATTACK: [1], EITHER: [0, 1]}


def choosing_reps(reps: int) -> int:
    return (reps + 1) // 2


def pays_without_limit(alpha: Fraction, gamma: Fraction) -> bool:
    """Whether a speculator may gain by bumping its own ladder up to any height.

    The lower rungs are paid α/γ of the top, and the top may cost only 1 − α of itself.
    """
    return alpha * (1 + gamma) > gamma


class Recommender:
    """For cells that differ only in γ. Against ``EITHER`` bidding, the lower mean counts."""

    def __init__(self, rules: Sequence[Rules], bidding: str, reps: int) -> None:
        self.bidding, self._kinds = bidding, _KINDS[bidding]
        self._gammas = [one.gamma for one in rules]
        self._paper = paper_gamma(rules[0].alpha)
        # The attack that is played stays below the advertisers' bids, so it understates these.
        self._allowed = [
            bidding == TRUTHFUL or not pays_without_limit(one.alpha, one.gamma) for one in rules
        ]
        self._to_choose, kinds = choosing_reps(reps), len(self._kinds)
        self._choosing = Running((len(rules), kinds))
        self._held_out, self._leads = Running((2, kinds)), Running((kinds, kinds))
        self.chosen: int | None = None

    def add(self, objective: NDArray[np.float64]) -> None:
        """Take the next repetition's objective, by γ and then by bidding."""
        objective = objective[:, self._kinds]
        if self._to_choose:
            self._choosing.add(objective)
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

    def _best(self) -> int | None:
        """Of equally good ones, the nearest to the paper's."""
        means, near = self._choosing.estimates()[..., 0].min(axis=1), self._paper or Fraction(0)
        places = np.flatnonzero(~np.isnan(means) & self._allowed).tolist()
        return max(places, key=lambda at: (means[at], -abs(self._gammas[at] - near)), default=None)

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
            **dict(zip(("held_out", "held_out_low", "held_out_high"), ours, strict=True)),
            "paper_gamma": self._paper,
            "paper_held_out": theirs[0],
            **dict(zip(("lead", "lead_low", "lead_high"), lead, strict=True)),
        }
