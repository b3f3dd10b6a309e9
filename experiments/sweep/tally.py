"""Gather the repetitions' measures into tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.matches.limits import limits
from experiments.rivals import Mechanism
from experiments.statistics import Running
from experiments.sweep.measures import (
    ATTACK,
    EITHER,
    MADE_GOOD,
    MEASURES,
    OBJECTIVES,
    RIVAL_MEASURES,
    TRUTHFUL,
    estimates,
    limits_with_lead,
    worst_cases,
)
from experiments.sweep.recommend import Recommender, choosing_reps
from experiments.sweep.trials import Cell
from sim import Market
from sim.mechanism.accelerators import has_capacities
from sim.mechanism.catalogue import pays_without_limit


class Tally:
    """Running estimates over the repetitions, in memory that does not grow with them."""

    def __init__(
        self,
        groups: Sequence[Sequence[Cell]],
        rivals: Sequence[Mechanism],
        attacked: bool,
        objective: str,
        max_bumped: Fraction | None,
    ) -> None:
        self._cells, self._mechanisms = [cell for group in groups for cell in group], rivals
        self._objective = OBJECTIVES[objective]
        self._biddings = [TRUTHFUL, ATTACK] if attacked else [TRUTHFUL]
        self._reps = reps = self._cells[0].conditions.reps
        self._auctions = Running((len(self._cells), len(self._biddings), len(MEASURES)))
        self._sales = Running((len(self._cells), len(rivals), len(RIVAL_MEASURES) + 1))
        spans = pairwise(accumulate(map(len, groups), initial=0))
        self._choices = [
            (slice(*span), Recommender(rules, bidding, reps, objective, max_bumped))
            for group, span in zip(groups, spans, strict=True)
            for rules in [[cell.source.rules for cell in group]]
            for bidding in self._biddings + [EITHER] * attacked
            if len(group) > 1
        ]
        self.recommends = bool(self._choices)

    def add(self, auctions: NDArray[np.float64], sales: NDArray[np.float64]) -> None:
        """One repetition's measures, by cell, and then by bidding or by mechanism."""
        self._auctions.add(auctions)
        reached = sales[:, :, [RIVAL_MEASURES.index(self._objective)]]
        self._sales.add(np.concatenate([sales, reached - reached[:, :1]], axis=2))

    def recommend(self, auctions: NDArray[np.float64]) -> None:
        """The next repetition that chooses or judges γ."""
        names = self._objective, "bumped_share", "efficiency_share"
        measures = [auctions[:, :, list(MEASURES).index(name)] for name in names]
        for span, recommender in self._choices:
            recommender.add(*(measure[span] for measure in measures))

    def to_judge(self) -> list[int]:
        """The cells that the repetitions which judge must play."""
        return sorted(
            {span.start + at for span, choice in self._choices for at in choice.to_judge()}
        )

    def cell_table(self, columns: list[str]) -> pd.DataFrame:
        rows = []
        for cell, found in zip(self._cells, self._auctions.estimates(), strict=True):
            rules = cell.source.rules
            for bidding, measured in zip(self._biddings, found, strict=True):
                row = _labels(cell, columns) | {"bidding": bidding, "guaranteed": rules.guaranteed}
                row["unlimited"] = bidding == ATTACK and pays_without_limit(rules)
                bounds = worst_cases(rules, bidding, measured[-1, 0])
                for name, estimate in zip(MEASURES, measured, strict=True):
                    row |= estimates(name, estimate, limits(rules))
                    if name not in ("bumped_share", "out_of_pocket", MADE_GOOD, "vcg_revenue"):
                        row[f"{name}_bound"] = bounds.get(name, math.nan)
                rows.append(row)
        return pd.DataFrame(rows)

    def recommendation_table(self, columns: list[str]) -> pd.DataFrame:
        return pd.DataFrame(
            _labels(self._cells[span.start], columns) | verdict
            for span, recommender in self._choices
            if (verdict := recommender.verdict())
        )

    def rival_table(self, columns: list[str]) -> pd.DataFrame:
        rows = []
        for cell, found in zip(self._cells, self._sales.estimates(), strict=True):
            for mechanism, measured in zip(self._mechanisms, found, strict=True):
                row = _labels(cell, columns) | {"mechanism": mechanism.label}
                rules = replace(cell.source.rules, mechanism=mechanism.label)
                for name, estimate in zip([*RIVAL_MEASURES, "lead"], measured, strict=True):
                    row |= estimates(name, estimate, limits_with_lead(rules, self._objective))
                bound = mechanism.worst_case(cell.source.rules)
                row["effective_efficiency_share_bound"] = (
                    math.nan if bound is None else float(bound)
                )
                rows.append(row)
        table = pd.DataFrame(rows)
        return table.drop_duplicates([*columns, "mechanism"], ignore_index=True) if rows else table

    def examples(self, judging: Sequence[Cell]) -> dict[str, Market]:
        """For the first recommendations, the first held-out auction at the recommended γ."""
        return {
            recommender.bidding: cell.log(choosing_reps(self._reps), recommender.bidding == ATTACK)
            for _, recommender in self._choices[: len(self._biddings)]
            if recommender.chosen is not None and self._reps > 1
            for cell in [judging[recommender.chosen]]
            if has_capacities(cell.source)
        }


def _labels(cell: Cell, columns: list[str]) -> dict[str, Any]:
    return {name: cell.labels[name] for name in columns}
