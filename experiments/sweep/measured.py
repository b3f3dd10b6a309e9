"""What a sweep measured, before it is put into words, tables and figures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.settings import Conditions
from experiments.sweep.axes import paper_gamma
from experiments.sweep.measures import ATTACK, OBJECTIVES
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
        return bool((self.cells["bidding"] == ATTACK).any())

    def compared(self) -> pd.DataFrame:
        """The rows of ``rivals`` at the paper's γ, or at the only γ."""
        rivals = self.rivals
        if rivals.empty or "gamma" not in self.varied:
            return rivals
        usual = self.axes["gamma"][-1]
        gammas = [usual if (g := paper_gamma(alpha)) is None else g for alpha in rivals["alpha"]]
        return rivals[rivals["gamma"] == gammas]
