"""A sweep's tables for a terminal. An estimate is its mean with its 95% interval."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.report import Table
from experiments.report.values import aligned, missing
from experiments.sweep.axes import POPULATION
from experiments.sweep.contest import FRONTIER, UNTUNED
from experiments.sweep.measured import Measured
from experiments.sweep.measures import ATTACK, MADE_GOOD, TAKE, TRUTHFUL, UNDER, proves_no_take
from experiments.sweep.wording import span

_HEADERS = {
    "efficiency_share": "efficiency",
    "effective_efficiency_share": "effective efficiency",
    "bumped_share": "bumped",
    TAKE: "take",
    MADE_GOOD: "made good",
    "out_of_pocket": "unpaid",
    "gamma": "γ",
    "alpha": "α",
}
_TAKE = "take is speculator profit / OPT, at least"


def short_tables(sweep: Measured) -> list[Table]:
    """The table that shows the answer, and that of any rivals which could not be tuned."""
    if len(sweep.tradeoff):
        tables = [_tradeoff(sweep)]
    elif len(sweep.choices):
        tables = [_best(sweep)]
    elif len(sweep.recommendations):
        tables = [_recommended(sweep)]
    else:
        tables = [_points(sweep, sweep.cells, "points", "Means over the repetitions")]
    return tables + list(_untuned_rivals(sweep))


def further_tables(sweep: Measured) -> Iterator[Table]:
    """What ``--details`` adds."""
    if len(sweep.choices):
        yield _judged(sweep)
        if len(sweep.recommendations):
            yield _recommended(sweep)
    name = sweep.axes.get("mechanism", (sweep.rules.mechanism,))[0]
    whose = "" if "mechanism" in sweep.varied else f" of {name}"
    for bidding, rows in sweep.cells.groupby("bidding", sort=False):
        title = f"Every point{whose} {UNDER[str(bidding)]}"
        if bidding == ATTACK and len(sweep.choices) and sweep.axes["speculator"] == ("attacker",):
            title += " by coalition"
        yield _points(sweep, rows, str(bidding), title, floor=True)


def _shown_measures(sweep: Measured, attacked: bool) -> list[str]:
    efficiency = "efficiency_share" if sweep.measure == "revenue" else sweep.measure
    speculating = attacked and sweep.axes["speculator"] != ("none",)
    return ["revenue", efficiency, "bumped_share"] + [TAKE] * speculating


def _takes(sweep: Measured, rows: pd.DataFrame) -> list[str]:
    """A plain 0 only where it is proved. Speculators who would lose can stay away."""
    rule = sweep.axes.get("mechanism", (sweep.rules.mechanism,))[0]

    def text(row: dict[Any, Any]) -> str:
        absent = row.get("bidding") == TRUTHFUL or row.get("speculator") == "none"
        if absent or proves_no_take(row.get("mechanism", rule), row["alpha"], row[TAKE]):
            return "0"
        return "" if missing(row[TAKE]) else f"≥{max(row[TAKE], 0):.3f}"

    return list(map(text, rows.to_dict("records")))


def _tradeoff(sweep: Measured) -> Table:
    rows = sweep.tradeoff.sort_values(MADE_GOOD)
    labels = ["mechanism", "alpha", *["gamma"] * ("gamma" in sweep.varied), "reserve"]
    table = _estimates(sweep, rows, labels, ["revenue", "out_of_pocket", MADE_GOOD, TAKE], False)
    return Table("tradeoff-in-short", f"Each at its best, {_judges(sweep)}; {_TAKE}", table)


def _rules(sweep: Measured) -> tuple[pd.DataFrame, list[str]]:
    """The rules that were judged, and the columns that name them."""
    rows = sweep.judged()
    names = rows["mechanism"].where(rows["online"], rows["mechanism"] + " (offline)")
    rows = rows.assign(mechanism=names.where(rows["role"] != UNTUNED, names + " (untuned)"))
    return rows, [*sweep.contested, "mechanism", "gamma", "reserve"]


def _best(sweep: Measured) -> Table:
    """Without intervals: the rules share their markets, so only that of a lead compares them."""
    rows, labels = _rules(sweep)
    rows = rows[rows["role"] != FRONTIER]
    measures = _shown_measures(sweep, sweep.attacked)
    table = _estimates(sweep, rows, labels, measures, interval=False)
    title = f"Each at its best, {_judges(sweep)}" + f"; {_TAKE}" * (len(measures) > 3)
    return Table("best", title, table)


def _judged(sweep: Measured) -> Table:
    rows, labels = _rules(sweep)
    table = _estimates(sweep, rows, labels, _shown_measures(sweep, sweep.attacked) + _unpaid(rows))
    title = "Every rule that was judged, and its lead over the paper's mechanism at its best"
    table = table.assign(lead=_with_interval(rows, "lead"))
    return Table("judged", title, table.join(rows.filter(["attacked_by"] * sweep.attacked)))


def _unpaid(rows: pd.DataFrame) -> list[str]:
    """The columns on compensation, unless it always equals the loss."""
    return ["out_of_pocket", MADE_GOOD] * bool(rows.filter(["out_of_pocket"]).to_numpy().any())


def _judges(sweep: Measured) -> str:
    return "held out" if sweep.holds_out else "on the bidders that chose"


def _recommended(sweep: Measured) -> Table:
    chosen, others = sweep.recommendations, [name for name in sweep.varied if name != "gamma"]
    table = chosen[[*others, "bidding", "gamma"]].assign(
        **{sweep.measure: _with_interval(chosen, "held_out")},
        paper_gamma=chosen["paper_gamma"],
        lead=_with_interval(chosen, "lead"),
    )
    title = f"Recommended γ, {_judges(sweep)}, and its lead over the worst-case γ"
    return Table("recommended", title, table.rename(columns=_HEADERS | {"paper_gamma": "over γ"}))


def _points(
    sweep: Measured, rows: pd.DataFrame, name: str, title: str, floor: bool = False
) -> Table:
    labels = [*(sweep.varied or ["gamma"]), *["bidding"] * (rows["bidding"].nunique() > 1)]
    measures = _shown_measures(sweep, bool((rows["bidding"] == ATTACK).any()))
    table = _estimates(sweep, rows, labels, measures + _unpaid(rows))
    if floor and (bounds := rows[f"{sweep.measure}_bound"]).notna().any():
        header = _HEADERS.get(sweep.measure, sweep.measure)
        place = list(table.columns).index(header) + 1
        table.insert(place, "guaranteed", _figures(bounds, rows[sweep.measure]))
    return Table(name, title + f"; {_TAKE}" * (len(measures) > 3), table)


def _untuned_rivals(sweep: Measured) -> Iterator[Table]:
    rows = sweep.compared()
    if rows.empty:
        return
    tuned = {
        *sweep.left_out,
        *(name.partition(":")[0] for name in sweep.choices.get("mechanism", ())),
    }
    untuned = ~rows["mechanism"].str.partition(":")[0].isin(tuned)
    # A rule without prices says nothing about revenue.
    rows = rows[rows[sweep.measure].notna() & (untuned | (rows["mechanism"] == "paper"))]
    if (rows["mechanism"] != "paper").any():
        others = [name for name in sweep.varied if name not in (*POPULATION, "mechanism", "gamma")]
        table = _estimates(sweep, rows, [*others, "mechanism"], _shown_measures(sweep, False))
        title = f"Not tuned: at γ = {span(rows['gamma'])} {UNDER[TRUTHFUL]}"
        yield Table("rivals", title, table)


def _estimates(
    sweep: Measured,
    rows: pd.DataFrame,
    labels: list[str],
    measures: list[str],
    interval: bool = True,
) -> pd.DataFrame:
    """The labels and each measure's mean. The objective also has its interval."""
    table = rows[labels].copy()
    for name in measures:
        whole = interval and name == sweep.measure
        table[name] = _with_interval(rows, name) if whole else _figures(rows[name], rows[name])
    if TAKE in measures:
        table[TAKE] = _takes(sweep, rows)
    return table.rename(columns=_HEADERS)


def _figures(values: pd.Series[float], scale: pd.Series[float]) -> list[str]:
    """Figures of one width and with the same decimals, which suit the largest of ``scale``."""
    largest = float(scale.abs().max())
    texts = ["" if missing(value) else aligned(value, largest) for value in values]
    return [text.rjust(max(map(len, texts))) for text in texts]


def _with_interval(frame: pd.DataFrame, name: str) -> list[str]:
    """The mean ± its reach; or with the two ends, where they are not equally far."""
    means, lows, highs = (frame[name + end] for end in ("", "_low", "_high"))
    texts = (_figures(column, means) for column in (means, highs - means, lows, highs))
    cells = []
    for below, above, (mean, reach, low, high) in zip(
        means - lows, highs - means, zip(*texts, strict=True), strict=True
    ):
        # An interval of no width means that the repetitions did not differ, not that it is sure.
        if not below + above > 0:
            cells.append(mean)
        elif math.isclose(below, above, rel_tol=1e-6):
            cells.append(f"{mean} ± {reach}")
        else:
            cells.append(f"{mean} ({low.strip()} to {high.strip()})")
    return cells
