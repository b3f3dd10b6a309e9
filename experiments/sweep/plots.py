"""A sweep's figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.report.plots import heat_map, interval_plot
from experiments.report.style import BLACK, GREY, PALETTE, axes, label, styled
from experiments.report.values import shown
from experiments.sweep.measures import MEASURES, TRUTHFUL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SYMBOLS = {"alpha": "α", "gamma": "γ"}
_MOST_LINES = 8


def _word(name: str) -> str:
    return _SYMBOLS.get(name, name.replace("_", " "))


def _names(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Each row's values in these columns, as one text."""
    return [", ".join(shown(row[name]) for name in columns) for row in frame.to_dict("records")]


@styled
def lines(
    cells: pd.DataFrame, varied: list[str], measure: str, chosen: pd.DataFrame, ax: Axes | None
) -> Axes:
    """Means with their intervals. A lone setting also shows its bounds and the paper's γ."""
    ax = axes(ax)
    *others, across = varied
    numeric = not isinstance(cells[across].iloc[0], str)
    ticks = list(dict.fromkeys(cells[across]))
    cells = cells.assign(
        setting=_names(cells, others),
        x=[float(one) if numeric else ticks.index(one) for one in cells[across]],
    )
    if measure == "speculator_take" and cells["bidding"].nunique() > 1:
        cells = cells[cells["bidding"] != TRUTHFUL]
    settings = list(dict.fromkeys(cells["setting"]))
    stars = set(zip(_names(chosen, [*others, "bidding"]), chosen.get("gamma", ()), strict=True))
    for (setting, bidding), rows in cells.groupby(["setting", "bidding"], sort=False):
        place, calm = settings.index(setting), bidding == TRUTHFUL
        if place >= _MOST_LINES:
            continue
        colour = PALETTE[place if others else not calm]
        name = label(setting) if others and calm else None if others else bidding
        style = ("-" if calm else "--") if numeric else ""
        ax.plot(
            rows["x"],
            rows[measure],
            f"{'o' if calm else 's'}{style}",
            ms=3,
            color=colour,
            label=name,
        )
        low, high = rows[f"{measure}_low"], rows[f"{measure}_high"]
        if numeric:
            ax.fill_between(rows["x"], low, high, color=colour, alpha=0.15, linewidth=0)
        else:
            ax.vlines(rows["x"], low, high, color=colour)
        keys = zip(_names(rows, [*others, "bidding"]), rows["gamma"], strict=True)
        best = rows[[key in stars for key in keys]]
        ax.plot(best["x"], best[measure], "*", ms=12, color=colour, markeredgecolor=BLACK, mew=0.5)
        bound = rows.get(f"{measure}_bound")
        if not others and bound is not None and bound.notna().any():
            own = measure == "efficiency"
            if own or bidding == cells["bidding"].iloc[0]:
                text = f"worst case, {bidding}" if own else "worst case"
                ax.plot(
                    rows["x"],
                    bound,
                    ":" if numeric else "_",
                    color=colour if own else BLACK,
                    label=text,
                )
    _key(ax, cells, others, chosen)
    if not numeric:
        ax.set_xticks(range(len(ticks)), [label(one, 24) for one in ticks])
        ax.margins(x=0.15)
    if len(settings) > _MOST_LINES:
        ax.set_title(f"The first {_MOST_LINES} of {len(settings):,} settings")
    ax.set(xlabel=_word(across), ylabel=MEASURES[measure])
    ax.grid(axis="y")
    return ax


def _key(ax: Axes, cells: pd.DataFrame, others: list[str], chosen: pd.DataFrame) -> None:
    if others and cells["bidding"].nunique() > 1:
        ax.plot([], [], "o-", ms=3, color=GREY, label="truthful")
        ax.plot([], [], "s--", ms=3, color=GREY, label="attack")
    if len(chosen):
        ax.plot([], [], "*", ms=10, color=GREY, markeredgecolor=BLACK, mew=0.5, label="recommended")
        papers = set(chosen["paper_gamma"].dropna())
        if len(papers) == 1:
            ax.axvline(float(papers.pop()), color=GREY, linewidth=0.8, label="the paper's γ")
    title = ", ".join(map(_word, others)) or None
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), alignment="left")


def heat(cells: pd.DataFrame, varied: list[str], measure: str, ax: Axes | None) -> Axes:
    *others, across = varied
    table: dict[Any, dict[str, float]] = {}
    for name, column, mean in zip(
        _names(cells, others), cells[across], cells[measure], strict=True
    ):
        table.setdefault(column, {})[name] = mean
    frame = pd.DataFrame(table)
    frame = frame.rename_axis(index=", ".join(map(_word, others)), columns=_word(across))
    return heat_map(frame, MEASURES[measure], ax)


def rivals(rows: pd.DataFrame, varied: list[str], measure: str, ax: Axes | None) -> Axes:
    rows = rows.dropna(subset=measure)
    names = [
        ", ".join([*(f"{_word(name)} {shown(row[name])}" for name in varied), row["mechanism"]])
        for row in rows.to_dict("records")
    ]
    frame = rows[[measure, f"{measure}_low", f"{measure}_high"]].set_axis(names)
    return interval_plot(frame, MEASURES.get(measure, _word(measure)), ax)
