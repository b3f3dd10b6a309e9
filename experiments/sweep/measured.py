"""What a sweep measured, before it is put into words, tables and figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import pandas as pd

from experiments.settings import Conditions
from experiments.sweep.axes import paper_gamma
from experiments.sweep.measures import ATTACK, EITHER, OBJECTIVES, TRUTHFUL
from sim import Market, Rules


@dataclass(frozen=True, eq=False, repr=False)
class Measured:
    """The fields of a ``Sweep``."""

    market: str
    sampled: bool
    rules: Rules
    conditions: Conditions
    axes: Mapping[str, tuple[Any, ...]]
    objective: str
    mechanisms: tuple[str, ...]
    cells: pd.DataFrame
    recommendations: pd.DataFrame
    rivals: pd.DataFrame
    examples: Mapping[str, Market]
    exact_curves: bool = True
    choices: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: Mapping[str, str] = field(default_factory=dict)
    held_out: str = ""
    max_bumped: Fraction | None = None
    tradeoff: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def varied(self) -> list[str]:
        """The parameters with several values; γ, if it is one, comes last."""
        several = [name for name, values in self.axes.items() if len(values) > 1]
        return sorted(several, key=lambda name: name == "gamma")

    @property
    def measure(self) -> str:
        """The column of ``cells`` and ``rivals`` that holds the objective."""
        return OBJECTIVES[self.objective]

    @property
    def attacked(self) -> bool:
        """Whether markets were also played with speculators or strategic advertisers."""
        return bool((self.cells["bidding"] == ATTACK).any())

    @property
    def holds_out(self) -> bool:
        """Whether other bidders judge the choices than those who made them."""
        return self.conditions.reps > 1 and (bool(self.held_out) or not self.sampled)

    @property
    def contested(self) -> list[str]:
        """The parameters for each of whose values the mechanisms were tuned anew."""
        return [name for name in self.varied if name not in ("gamma", "reserve", "mechanism")]

    def judged(self) -> pd.DataFrame:
        """The rows of ``choices`` for the worse of the kinds of bidding."""
        return self.choices[self.choices["bidding"] == (EITHER if self.attacked else TRUTHFUL)]

    def compared(self) -> pd.DataFrame:
        """The rows of ``rivals`` at the paper's γ, or at the only γ."""
        rivals = self.rivals
        if rivals.empty or "gamma" not in self.varied:
            return rivals
        tried = set(rivals["gamma"])

        def gamma(alpha: Fraction) -> Fraction:
            # Folders of release 0.1.0 hold the γ for effective efficiency, whatever the objective.
            papers = (paper_gamma(alpha, aim) for aim in (self.objective, "effective_efficiency"))
            found: Any = next((gamma for gamma in papers if gamma in tried), self.axes["gamma"][-1])
            return Fraction(found)

        gammas = list(map(gamma, rivals["alpha"]))
        return rivals[rivals["gamma"] == gammas]
