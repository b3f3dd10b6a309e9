"""A sweep's short tables, with each estimate as its mean ± the reach of its 95% interval."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from experiments.report import Table
from experiments.report.values import aligned, missing
from experiments.sweep.axes import POPULATION
from experiments.sweep.measured import Measured
from experiments.sweep.measures import ATTACK, MEASURES, UNDER
from experiments.sweep.wording import span

_BOUNDS = {
    "revenue": "≥",
    "efficiency_share": "≥ ",  # the space only keeps two columns apart
    "effective_efficiency_share": "≥  ",
    "speculator_share_of_opt": "≤",
}


def short_tables(sweep: Measured) -> Iterator[Table]:
    others, words = [name for name in sweep.varied if name != "gamma"], MEASURES[sweep.measure]
    cells, chosen, where = sweep.cells, sweep.recommendations, ""
    if len(chosen):
        table = _estimates(chosen, [*others, "bidding", "gamma"], ["held_out"])
        table = table.assign(paper_gamma=chosen["paper_gamma"], lead=_plus_minus(chosen, "lead"))
        judged = f"{words} on samples of this same log" if sweep.sampled else f"held-out {words}"
        title = f"Recommended γ: {judged}, and its lead over the paper's γ"
        if sweep.sampled:
            table = table.rename(columns={"held_out": sweep.measure})
        yield Table("recommended", title, table)
        if others:
            cells = cells.merge(chosen[[*others, "bidding", "gamma"]])
            where = " at the recommended γ"
    efficiency = "efficiency_share" if sweep.measure == "revenue" else sweep.measure
    for bidding, rows in cells.groupby("bidding", sort=False):
        measures = ["revenue", efficiency, "bumped_share"] + ["speculator_share_of_opt"] * (
            bidding == ATTACK
        )
        title = f"{UNDER[str(bidding)].capitalize()}{where}, beside the worst cases (≥, ≤)"
        yield Table(str(bidding), title, _estimates(rows, sweep.varied or ["gamma"], measures))
    if len(rivals := sweep.compared()):
        labels = [*(name for name in others if name not in (*POPULATION, "mechanism")), "mechanism"]
        table = _estimates(
            rivals, labels, ["revenue", "effective_efficiency_share", "bumped_share", "lead"]
        )
        title = f"Mechanisms at γ = {span(rivals['gamma'])}, and their lead in {words}"
        yield Table("rivals", title, table)


def _estimates(rows: pd.DataFrame, labels: list[str], measures: list[str]) -> pd.DataFrame:
    """The labels, and then each measure, followed by its bound if it has one."""
    table = rows[labels].copy()
    for name in measures:
        table[name.replace("_opt", "_OPT")] = _plus_minus(rows, name)
        if f"{name}_bound" in rows:
            table[_BOUNDS[name]] = _figures(rows[f"{name}_bound"], rows[name])
    return table


def _figures(values: pd.Series[float], scale: pd.Series[float]) -> list[str]:
    """Figures with the same decimals, which suit the largest of ``scale``."""
    largest = float(scale.abs().max())
    return ["" if missing(value) else aligned(value, largest) for value in values]


def _plus_minus(frame: pd.DataFrame, name: str) -> list[str]:
    means = frame[name]
    reach = pd.concat([frame[f"{name}_high"] - means, means - frame[f"{name}_low"]], axis=1)
    # An interval of no width means that the repetitions did not differ, not that a mean is sure.
    widest = reach.max(axis=1)
    middles, halves = _figures(means, means), _figures(widest.where(widest > 0), means)
    width = max(map(len, middles))
    return [
        middle.rjust(width) + (f" ± {half}" if half else "")
        for middle, half in zip(middles, halves, strict=True)
    ]
