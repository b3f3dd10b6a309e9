"""Choose γ on the first half of the repetitions, and judge the choice on the second.

The best of several noisy means is too high, so the repetitions that chose cannot also judge.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.statistics import Running
from experiments.sweep.axes import paper_gamma
from experiments.sweep.measures import ATTACK
from sim import Rules


def choosing_reps(reps: int) -> int:
    return (reps + 1) // 2


def pays_without_limit(rules: Rules) -> bool:
    """Whether a speculator may gain by bumping its own ladder up to any height.

    The lower rungs are paid α/γ of the top, and the top may cost only 1 − α of itself.
    """
    return rules.alpha * (1 + rules.gamma) > rules.gamma


class Recommender:
    """For cells that differ only in γ, under one kind of bidding."""

    def __init__(self, rules: Sequence[Rules], bidding: str, reps: int) -> None:
        self._gammas = [one.gamma for one in rules]
        self._paper = paper_gamma(rules[0].alpha)
        # The attack that is played stays below the advertisers' bids, so it understates these.
        self._allowed = [not (bidding == ATTACK and pays_without_limit(one)) for one in rules]
        self._to_choose = choosing_reps(reps)
        self._choosing, self._judging = Running((len(rules),)), Running((3,))
        self.chosen: int | None = None

    def add(self, objective: NDArray[np.float64]) -> None:
        """Take the next repetition's objective at each γ."""
        if self._to_choose:
            self._choosing.add(objective)
            self._to_choose -= 1
            if not self._to_choose:
                self.chosen = self._best()
        elif self.chosen is not None:
            ours = objective[self.chosen]
            theirs = math.nan if self._paper is None else objective[self._gammas.index(self._paper)]
            self._judging.add(np.array([ours, theirs, ours - theirs]))

    def _best(self) -> int | None:
        """Of equally good ones, the nearest to the paper's."""
        means, near = self._choosing.estimates()[:, 0], self._paper or Fraction(0)
        places = np.flatnonzero(~np.isnan(means) & self._allowed).tolist()
        return max(places, key=lambda at: (means[at], -abs(self._gammas[at] - near)), default=None)

    def verdict(self) -> Iterator[dict[str, Any]]:
        """A row for the table of recommendations, unless no γ will do."""
        if self.chosen is not None:
            ours, theirs, lead = self._judging.estimates().tolist()
            yield {
                "gamma": self._gammas[self.chosen],
                **dict(zip(("held_out", "low", "high"), ours, strict=True)),
                "paper_gamma": self._paper,
                "paper_held_out": theirs[0],
                **dict(zip(("lead", "lead_low", "lead_high"), lead, strict=True)),
            }
