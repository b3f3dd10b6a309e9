"""Gather the repetitions' measures into tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.statistics import Running
from experiments.sweep.measures import (
    ATTACK,
    EITHER,
    MEASURES,
    OBJECTIVES,
    RIVAL_MEASURES,
    TRUTHFUL,
    worst_cases,
)
from experiments.sweep.recommend import Recommender, choosing_reps
from experiments.sweep.trials import Cell, Trials
from sim import Market


class Tally:
    """Running estimates over the repetitions, in memory that does not grow with them."""

    def __init__(self, groups: Sequence[Sequence[Cell]], work: Trials, objective: str) -> None:
        self._cells, self._mechanisms = work.cells, work.mechanisms
        self._objective = OBJECTIVES[objective]
        self._biddings = [TRUTHFUL, ATTACK] if work.attacked else [TRUTHFUL]
        self._reps = work.cells[0].conditions.reps
        self._auctions = Running((len(work.cells), len(self._biddings), len(MEASURES)))
        self._sales = Running((len(work.cells), len(work.mechanisms), len(RIVAL_MEASURES) + 1))
        spans = pairwise(accumulate(map(len, groups), initial=0))
        self._choices = [
            (slice(*span), Recommender([c.source.rules for c in group], bidding, self._reps))
            for group, span in zip(groups, spans, strict=True)
            for bidding in self._biddings + [EITHER] * work.attacked
            if len(group) > 1
        ]

    def add(self, auctions: NDArray[np.float64], sales: NDArray[np.float64]) -> None:
        """One repetition's measures, by cell, and then by bidding or by mechanism."""
        self._auctions.add(auctions)
        reached = sales[:, :, [RIVAL_MEASURES.index(self._objective)]]
        self._sales.add(np.concatenate([sales, reached - reached[:, :1]], axis=2))
        objective = auctions[:, :, list(MEASURES).index(self._objective)]
        for span, recommender in self._choices:
            recommender.add(objective[span])

    def cell_table(self, columns: list[str]) -> pd.DataFrame:
        rows = []
        for cell, found in zip(self._cells, self._auctions.estimates(), strict=True):
            rules = cell.source.rules
            for bidding, estimates in zip(self._biddings, found, strict=True):
                row = _labels(cell, columns) | {"bidding": bidding, "guaranteed": rules.guaranteed}
                bounds = worst_cases(rules, bidding, estimates[-1, 0])
                for name, estimate in zip(MEASURES, estimates, strict=True):
                    row |= _with_interval(name, estimate)
                    if name not in ("bumped_share", "vcg_revenue"):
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
            for mechanism, estimates in zip(self._mechanisms, found, strict=True):
                row = _labels(cell, columns) | {"mechanism": mechanism.label}
                for name, estimate in zip([*RIVAL_MEASURES, "lead"], estimates, strict=True):
                    row |= _with_interval(name, estimate)
                bound = mechanism.worst_case(cell.source.rules)
                row["effective_efficiency_share_bound"] = (
                    math.nan if bound is None else float(bound)
                )
                rows.append(row)
        table = pd.DataFrame(rows)
        return table.drop_duplicates([*columns, "mechanism"], ignore_index=True) if rows else table

    def examples(self) -> dict[str, Market]:
        """For the first recommendations, the first held-out auction at the recommended γ."""
        return {
            recommender.bidding: cell.log(choosing_reps(self._reps), recommender.bidding == ATTACK)
            for span, recommender in self._choices[: len(self._biddings)]
            if recommender.chosen is not None and self._reps > 1
            for cell in [self._cells[span][recommender.chosen]]
            if getattr(cell.source, "matroid", None) is None
        }


def _labels(cell: Cell, columns: list[str]) -> dict[str, Any]:
    return {name: cell.labels[name] for name in columns}


def _with_interval(name: str, estimate: NDArray[np.float64]) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate.tolist(), strict=True))
