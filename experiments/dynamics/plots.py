"""Trajectories: amounts round by round."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from experiments.report.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    axes,
    label,
    styled,
)
from experiments.report.values import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (7.6, 3.4)

Span: TypeAlias = tuple[int, int] | None
"""A cycle's first round and its period."""

_NAMED, _DRAWN, _DOTTED = 6, 300, 40


def span(since: int | None, period: int | None) -> Span:
    return None if since is None or period is None else (since, period)


class Chart(NamedTuple):
    """What the vertical axis shows, and each column's name, colour and dashes."""

    quantity: str
    lines: Mapping[str, tuple[str, str, str]]


REGRET = Chart(
    "regret",
    {"total_regret": ("total", BLUE, "-"), "largest_regret": ("largest (ε)", RED, "--")},
)
WELFARE = Chart(
    "amount",
    {
        "opt_values": ("OPT", BLACK, ":"),
        "efficiency": ("efficiency", BLUE, "-"),
        "revenue": ("revenue", ORANGE, "-."),
        "total_utility": ("total utility", GREEN, "--"),
    },
)
PROFIT = Chart(
    "speculator profit",
    {
        "speculator_bound": ("bound αOPT/γ", BLACK, ":"),
        "speculator_profit": ("profit", PURPLE, "-"),
    },
)


@styled
def plot_totals(rounds: pd.DataFrame, chart: Chart, cycle: Span, ax: Axes | None = None) -> Axes:
    ax = axes(ax, SIZE)
    ax.axhline(0, color=BLACK, linewidth=0.5)
    for column, (name, colour, dashes) in chart.lines.items():
        if rounds[column].notna().any():
            amounts = rounds[column].to_numpy(float)
            ax.plot(amounts, dashes, color=colour, label=name, **_dots(len(rounds)))
    ax.set_ylabel(chart.quantity)
    return _finish(ax, len(rounds), cycle)


@styled
def plot_bids(agents: pd.DataFrame, cycle: Span, ax: Axes | None = None) -> Axes:
    """The bids that move. In a crowd, only those that still move in the later half, if any do."""
    bids = _highest_bids(agents)
    moving = bids
    for rounds in (bids, bids.iloc[len(bids) // 2 :]):
        if moving.shape[1] > _NAMED and (changes := rounds.nunique() > 1).any():
            moving = bids.loc[:, changes]
    ax = _draw_bids(axes(ax, SIZE), moving)
    if resting := bids.shape[1] - moving.shape[1]:
        ax.plot([], " ", label=f"({resting:,} at rest)")
    return _finish(ax, len(bids), cycle)


@styled
def plot_cycle(agents: pd.DataFrame, since: int, ax: Axes | None = None) -> Axes:
    """One turn of a cycle, which ends with the last round, without those who stand still."""
    bids = _highest_bids(agents).loc[since:]
    moving = bids.loc[:, bids.nunique() > 1]
    return _finish(_draw_bids(axes(ax, SIZE), bids if moving.empty else moving), len(bids), None)


def _highest_bids(agents: pd.DataFrame) -> pd.DataFrame:
    """A row for each round, and a column for each player."""
    rounds, names = agents.index.unique("round"), agents.index.unique("agent")
    highest = [float(max(bids, default=0)) for bids in agents["bids"]]
    return pd.DataFrame(np.reshape(highest, (len(rounds), len(names))), rounds, names)


def _draw_bids(ax: Axes, frame: pd.DataFrame) -> Axes:
    rounds, bids = frame.index.to_numpy(), frame.to_numpy()
    steps = np.abs(np.diff(bids, axis=0))
    busiest = np.lexsort((-steps.sum(0), -np.count_nonzero(steps, axis=0)))
    for place, column in enumerate(sorted(busiest[:_NAMED])):
        name, dashes = label(frame.columns[column], 22), "--" if place % 2 else "-"
        ax.plot(rounds, bids[:, column], dashes, label=name, **_dots(len(bids)))
    if len(others := busiest[_NAMED:_DRAWN]):
        faint = float(np.clip(4 / np.sqrt(len(others)), 0.15, 0.8))
        ax.plot(rounds, bids[:, others], color=GREY, linewidth=0.6, alpha=faint, zorder=1)
        share = f" of {len(busiest) - _NAMED:,}" * (len(busiest) > _DRAWN)
        ax.plot([], color=GREY, linewidth=0.6, label=f"{len(others):,}{share} more")
    ax.set_ylabel("bid")
    drawn = bids[:, busiest[:_DRAWN]]
    if drawn.any() and drawn.max() > 20 * (middle := np.median(drawn[drawn > 0])):
        knee = 10 ** np.ceil(np.log10(middle))
        ax.set_yscale("symlog", linthresh=knee, linscale=2)
        ax.set(ylim=(-0.03 * knee, None), ylabel=f"bid (logarithmic above {number(knee)})")
    return ax


def _dots(rounds: int) -> dict[str, Any]:
    return {"marker": "o", "markersize": 3} if rounds <= _DOTTED else {"linewidth": 1.2}


def _finish(ax: Axes, rounds: int, cycle: Span) -> Axes:
    if cycle is not None:
        since, period = cycle
        name = f"cycle of {period:,} rounds"
        ax.axvspan(since, since + period, color=GREY, alpha=0.14, linewidth=0, label=name)
    ax.set_xlabel("round")
    if rounds == 1:
        ax.set_xlim(-0.05, 1.05)
    ax.locator_params(axis="x", integer=True)
    ax.yaxis.set_major_formatter(lambda amount, _: number(float(f"{amount:.12g}")))
    ax.grid(axis="y")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
