"""A sweep's figures.

Where speculators can take any amount, the attack that was played understates the loss. Figures
leave those points out; the tables keep them.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.report.plots import focus_on, heat_map, interval_plot
from experiments.report.style import BLACK, GREY, PALETTE, axes, label, styled
from experiments.report.values import missing, number, shown
from experiments.sweep.measures import ATTACK, EITHER, MADE_GOOD, MEASURES, TAKE, TRUTHFUL, UNDER

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SYMBOLS = {"alpha": "α", "gamma": "γ"}
FRONTIER_SIZE = (8.4, 4.6)
_MOST_LINES = 8
_DIGIT_WIDTH, _LINE_HEIGHT = 0.013, 0.06
"""Of a label on the frontier, as shares of the axes."""
_MARKS = {TRUTHFUL: ("o", "-"), ATTACK: ("s", "--")}
_STAR: dict[str, Any] = {"ms": 12, "markeredgecolor": BLACK, "mew": 0.5, "zorder": 3}
_UNLIMITED = "Left out: attacks in which speculators can take any amount"


def _word(name: str) -> str:
    return _SYMBOLS.get(name, name.replace("_", " "))


def _names(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Each row's values in these columns, as one text."""
    return [", ".join(shown(row[name]) for name in columns) for row in frame.to_dict("records")]


def _unlimited(cells: pd.DataFrame) -> pd.Series[bool]:
    """The attacks to leave out: none, if that would be all of them."""
    attacked = cells["bidding"] == ATTACK
    beyond = cells.get("unlimited", cells["alpha"] * (1 + cells["gamma"]) > cells["gamma"])
    unlimited: pd.Series[bool] = attacked & beyond
    return unlimited & (not unlimited.equals(attacked))


@styled
def lines(
    cells: pd.DataFrame, varied: list[str], measure: str, chosen: pd.DataFrame, ax: Axes | None
) -> Axes:
    """Means with their intervals. A lone setting also shows its bounds and the paper's γ."""
    ax = axes(ax)
    *others, across = varied
    ticks = list(dict.fromkeys(cells[across]))
    numeric = not isinstance(ticks[0], str)
    stars = set(zip(_names(chosen, [*others, "bidding"]), chosen.get("gamma", ()), strict=True))
    keys = zip(_names(cells, [*others, "bidding"]), cells["gamma"], strict=True)
    cells = cells.assign(
        setting=_names(cells, others),
        x=[float(tick) if numeric else ticks.index(tick) for tick in cells[across]],
        star=[key in stars for key in keys],
    )
    if measure == "speculator_share_of_opt" and cells["bidding"].nunique() > 1:
        cells = cells[cells["bidding"] != TRUTHFUL]
    unlimited, settings = _unlimited(cells), list(dict.fromkeys(cells["setting"]))
    cells = cells[~unlimited & cells["setting"].isin(settings[:_MOST_LINES])]
    for bidding, kind in cells.groupby("bidding", sort=False):
        for setting, rows in kind.groupby("setting", sort=False):
            colour = PALETTE[settings.index(setting) if others else bidding == ATTACK]
            _line(ax, rows, measure, _MARKS[str(bidding)], colour, numeric)
    _key(ax, cells, settings[:_MOST_LINES] if others else [])
    if not others:
        _bounds(ax, cells, measure, ":" if numeric else "_")
    focus_on(ax, cells.filter([measure] if others else [measure, f"{measure}_bound"]))
    _choices(ax, chosen)
    ax.legend(
        title=", ".join(map(_word, others)) or None,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        alignment="left",
    )
    if not numeric:
        ax.set_xticks(range(len(ticks)), [label(tick, 24) for tick in ticks])
        ax.margins(x=0.15)
    remarks = [_UNLIMITED] if unlimited.any() else []
    if len(settings) > _MOST_LINES:
        remarks.append(f"The first {_MOST_LINES} of {len(settings):,} settings")
    ax.set_title("\n".join(remarks), loc="left", size=8)
    ax.set(xlabel=_word(across), ylabel=MEASURES[measure])
    ax.grid(axis="y")
    return ax


def _line(
    ax: Axes, rows: pd.DataFrame, measure: str, marks: tuple[str, str], colour: str, joined: bool
) -> None:
    x, (low, high) = rows["x"], _interval(rows, measure)
    ax.plot(x, rows[measure], marks[0] + marks[1] * joined, ms=3, color=colour)
    if joined:
        ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    else:
        ax.vlines(x, low, high, color=colour)
    best = rows[rows["star"]]
    ax.plot(best["x"], best[measure], "*", color=colour, **_STAR)


def _interval(rows: pd.DataFrame, measure: str) -> tuple[pd.Series[float], pd.Series[float]]:
    """The ends, within what the paper proves of a share."""
    mean, low, high = (rows[measure + end].astype(float) for end in ("", "_low", "_high"))
    if "share" not in measure or (bound := rows.get(f"{measure}_bound")) is None:
        return low, high
    if measure == "speculator_share_of_opt":
        return low, high.clip(upper=np.maximum(mean, bound.astype(float)))
    return low.clip(lower=np.minimum(mean, bound.astype(float))), high


def _key(ax: Axes, cells: pd.DataFrame, settings: list[str]) -> None:
    """Colour tells settings apart, or with only one, the kinds of bidding."""
    for setting, colour in zip(settings, PALETTE, strict=False):
        ax.plot([], [], color=colour, label=label(setting))
    for bidding in cells["bidding"].unique():
        colour = GREY if settings else PALETTE[bidding == ATTACK]
        ax.plot([], [], "".join(_MARKS[bidding]), ms=3, color=colour, label=bidding)


def _bounds(ax: Axes, cells: pd.DataFrame, measure: str, style: str) -> None:
    """Only the bound on efficiency depends on the kind of bidding."""
    column = f"{measure}_bound"
    if column not in cells:
        return
    for bidding, rows in cells.dropna(subset=column).groupby("bidding", sort=False):
        if measure != "efficiency_share":
            ax.plot(rows["x"], rows[column], style, color=BLACK, label="worst case")
            return
        colour = PALETTE[bidding == ATTACK]
        ax.plot(rows["x"], rows[column], style, color=colour, label=f"worst case, {bidding}")


def _choices(ax: Axes, chosen: pd.DataFrame) -> None:
    if chosen.empty:
        return
    ax.plot([], [], "*", color=GREY, label="recommended", **_STAR)
    # The dashes leave the other line visible where both mark the same γ.
    for gammas, name, colour, dashes in (
        (chosen.loc[chosen["bidding"] == EITHER, "gamma"], "against either", PALETTE[2], "-"),
        (chosen["paper_gamma"].dropna().drop_duplicates(), "worst-case γ", BLACK, (0, (4, 6))),
    ):
        if len(gammas) == 1:
            ax.axvline(float(gammas.iloc[0]), color=colour, ls=dashes, linewidth=1, label=name)


@styled
def heat(cells: pd.DataFrame, varied: list[str], measure: str, ax: Axes | None) -> Axes:
    *others, across = varied
    unlimited = _unlimited(cells)
    table: dict[Any, dict[str, float]] = {}
    for name, column, mean in zip(
        _names(cells, others), cells[across], cells[measure].mask(unlimited), strict=True
    ):
        table.setdefault(column, {})[name] = mean
    frame = pd.DataFrame(table)
    frame = frame.rename_axis(index=", ".join(map(_word, others)), columns=_word(across))
    under = "" if "bidding" in others else f"\n{UNDER[cells['bidding'].iloc[0]]}"
    ax = heat_map(frame, MEASURES[measure] + under, ax)
    if unlimited.any():
        ax.set_title(_UNLIMITED, loc="left", size=8)
    return ax


@styled
def frontier(rows: pd.DataFrame, ax: Axes | None) -> Axes:
    """Revenue against efficiency. A line joins the rules that nothing dominates."""
    ax = axes(ax, FRONTIER_SIZE)
    rows = rows.dropna(subset=["revenue", "efficiency_share"])
    x, y = rows["efficiency_share"], rows["revenue"]
    edge = rows[rows["undominated"]].sort_values("efficiency_share")
    ax.plot(edge[x.name], edge[y.name], color=GREY, linewidth=1, zorder=1, label="undominated")
    names = [name.partition(":")[0] for name in rows["mechanism"]]
    kinds = list(dict.fromkeys(names))
    for place, (name, row) in enumerate(zip(names, rows.to_dict("records"), strict=True), 1):
        colour = PALETTE[kinds.index(name) % len(PALETTE)]
        point = row["efficiency_share"], row["revenue"]
        gamma = "" if missing(row["gamma"]) else f", γ {shown(row['gamma'])}"
        reserve = f", reserve {shown(row['reserve'])}" if row["reserve"] else ""
        text = f"{place}  {row['mechanism']}{gamma}{reserve}" + " (offline)" * (not row["online"])
        look = _STAR if row["recommended"] else {"ms": 6, "zorder": 2}
        face = colour if row["undominated"] or row["recommended"] else "white"
        marker = "*" if row["recommended"] else "o"
        ax.plot(*point, marker, color=colour, markerfacecolor=face, label=label(text, 60), **look)
        ax.vlines(point[0], row["revenue_low"], row["revenue_high"], colour, alpha=0.3, zorder=1)
    ax.margins(0.1)
    focus_on(ax, y)
    _number_points(ax, np.column_stack([x, y]).astype(float))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7.5)
    ax.set(xlabel=MEASURES["efficiency_share"], ylabel=MEASURES["revenue"])
    ax.yaxis.set_major_formatter(lambda amount, _: number(amount))
    ax.grid()
    return ax


@styled
def tradeoff(rows: pd.DataFrame, ax: Axes | None) -> Axes:
    """Take against compensation, with intervals. The paper's rule is a line along α."""
    ax = axes(ax, FRONTIER_SIZE)
    line = rows[rows["mechanism"] == "paper"].dropna(subset=MADE_GOOD).sort_values(MADE_GOOD)
    name = f"paper, α from {shown(min(line['alpha'], default=0))} to {shown(max(rows['alpha']))}"
    ax.plot(line[MADE_GOOD], line[TAKE], "o-", ms=3, color=GREY, label=name)
    ax.fill_between(line[MADE_GOOD], *_interval(line, TAKE), color=GREY, alpha=0.15, linewidth=0)
    for colour, row in zip(cycle(PALETTE), rows[rows["mechanism"] != "paper"].to_dict("records")):
        nobody = missing(row[MADE_GOOD])
        x, name = 1 if nobody else row[MADE_GOOD], row["mechanism"] + " (bumps nobody)" * nobody
        ax.plot(x, row[TAKE], "o", color=colour, label=label(name, 60), zorder=3)
        ax.vlines(x, row[f"{TAKE}_low"], row[f"{TAKE}_high"], colour, alpha=0.5)
        ax.hlines(row[TAKE], row[f"{MADE_GOOD}_low"], row[f"{MADE_GOOD}_high"], colour, alpha=0.5)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7.5)
    ax.set(xlabel=MEASURES[MADE_GOOD], ylabel=f"{MEASURES[TAKE]}, at least")
    ax.grid()
    return ax


def _number_points(ax: Axes, points: NDArray[np.float64]) -> None:
    """Write each point's number above it. Points whose labels would touch share one."""
    places = ax.transLimits.transform(points)
    groups = [[row] for row in range(len(points))]

    def text(group: list[int]) -> str:
        return ", ".join(str(row + 1) for row in sorted(group))

    def anchor(group: list[int], among: NDArray[np.float64]) -> tuple[float, float]:
        return among[group, 0].mean(), among[group, 1].max()

    def touch(pair: tuple[list[int], list[int]]) -> bool:
        across, up = np.abs(np.subtract(anchor(pair[0], places), anchor(pair[1], places)))
        width = _DIGIT_WIDTH * (sum(len(text(group)) for group in pair) / 2 + 1)
        return bool(across < width and up < _LINE_HEIGHT)

    while pair := next(filter(touch, combinations(groups, 2)), None):
        groups.remove(pair[1])
        pair[0].extend(pair[1])
    for group in groups:
        point = anchor(group, points)
        ax.annotate(text(group), point, (0, 7), textcoords="offset points", ha="center", size=7.5)


def rivals(rows: pd.DataFrame, varied: list[str], measure: str, ax: Axes | None) -> Axes:
    rows = rows.dropna(subset=measure)
    names = [
        ", ".join([*(f"{_word(name)} {shown(row[name])}" for name in varied), row["mechanism"]])
        for row in rows.to_dict("records")
    ]
    low, high = _interval(rows, measure)
    frame = rows[[measure]].assign(low=low, high=high).set_axis(names)
    return interval_plot(frame, MEASURES.get(measure, _word(measure)), ax)
