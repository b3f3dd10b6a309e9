"""The speculators' take against the compensation of bumped advertisers.

Any rule cuts the take by paying less. So the yardstick is a line: the paper's rule at other α, with
the bidders' loss held. A rule does something more only if it lies below that line.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.matches.limits import limits
from experiments.statistics import estimate
from experiments.sweep.contest import Samples, under
from experiments.sweep.measures import EITHER, MADE_GOOD, TAKE, estimates
from experiments.sweep.trials import Cell


def tradeoff(cells: Sequence[Cell], judged: Sequence[Samples]) -> pd.DataFrame:
    """A row for each rule: compensation under truthful bidding, and else the worse of both."""
    line = np.array([cell.labels["mechanism"] == "paper" for cell in cells])
    made_good, take = (np.array([under(x, EITHER, y) for x in judged]) for y in (MADE_GOOD, TAKE))
    rows = []
    for cell, samples, gap in zip(cells, judged, over_line(made_good, take, line), strict=True):
        row = {name: cell.labels[name] for name in ("mechanism", "alpha", "gamma", "reserve")}
        possible = limits(cell.source.rules)
        for name in ("revenue", "efficiency_share", "out_of_pocket", MADE_GOOD, TAKE):
            row |= estimates(name, estimate(under(samples, EITHER, name)), possible)
        rows.append(row | estimates("over_line", gap, possible))
    return pd.DataFrame(rows)


def over_line(made_good: Samples, take: Samples, line: np.typing.NDArray[np.bool_]) -> Samples:
    """Each rule's mean take less the line's at the same compensation, and its 95% interval.

    The interval is the jackknife's, which leaves out whole repetitions. So it keeps the pairs, and
    allows for the error in the compensation. Beyond the line's ends the answer is NaN.
    """

    def gaps(left_out: list[int]) -> Samples:
        x, y = (np.nanmean(np.delete(of, left_out, axis=1), axis=1) for of in (made_good, take))
        known = sorted(np.flatnonzero(line & ~np.isnan(x)), key=x.item)
        on_line = np.interp(x, x[known], y[known], np.nan, np.nan) if known else np.nan
        return np.where(line, np.nan, y - on_line)

    count = take.shape[1]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # nobody was bumped
        mean, without = gaps([]), np.array([gaps([number]) for number in range(count)])
    spread = np.array([estimate(column) for column in (1 - count) * without.T])
    spread[np.isnan(without).any(axis=0)] = np.nan  # it rests on a single repetition
    return np.column_stack([mean, mean[:, None] + spread[:, 1:] - spread[:, :1]])
