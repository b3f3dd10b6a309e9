"""Trajectories: amounts round by round."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
_LAST_ROUNDS = 20
_MOST_PLAIN, _WINDOWS = 200, 40
"""A run of more rounds is smoothed, over this part of its length."""
_LINE_WIDTH = 0.01
"""As a share of the vertical axis."""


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
    window = _window(len(rounds))
    for column, (name, colour, dashes) in chart.lines.items():
        if rounds[column].notna().any():
            amounts = pd.DataFrame(rounds[column].to_numpy(float))
            if window > 1:  # play swings from round to round, and the line would be a blot
                ax.plot(amounts, color=colour, linewidth=0.5, alpha=0.25)
                amounts = _smoothed(amounts, window)
            ax.plot(amounts.to_numpy(), dashes, color=colour, label=name, **_dots(len(rounds)))
    if chart is not WELFARE or ax.get_ylim()[0] < 0:
        ax.axhline(0, color=BLACK, linewidth=0.5)
    ax.set_ylabel(chart.quantity + f" (bold: mean of {window} rounds)" * (window > 1))
    return _finish(ax, len(rounds), cycle)


@styled
def plot_bids(agents: pd.DataFrame, cycle: Span, ax: Axes | None = None) -> Axes:
    """The bids that move. In a crowd, only those that still move in the later half, if any do."""
    bids = _highest_bids(agents)
    moving = _moving(bids)
    if moving.shape[1] > _NAMED and (late := bids.iloc[len(bids) // 2 :].nunique() > 1).any():
        moving = bids.loc[:, late]
    # Learners who draw their bids at random would fill the figure with ink.
    amounts = moving.to_numpy()
    window = _window(len(bids))
    if window > 1 and np.abs(np.diff(amounts, axis=0)).mean() > _LINE_WIDTH * np.ptp(amounts):
        ax = _draw_bids(axes(ax, SIZE), _smoothed(moving, window))
        ax.set_ylabel(f"{ax.get_ylabel()}, mean of {window} rounds")
    else:
        ax = _draw_bids(axes(ax, SIZE), moving)
    if resting := bids.shape[1] - moving.shape[1]:
        ax.plot([], " ", label=f"({resting:,} at rest)")
    return _finish(ax, len(bids), cycle, "bidder")


@styled
def plot_cycle(agents: pd.DataFrame, since: int, ax: Axes | None = None) -> Axes:
    """One turn of a cycle, which ends with the last round, without those who stand still."""
    bids = _highest_bids(agents).loc[since:]
    return _finish(_draw_bids(axes(ax, SIZE), _moving(bids)), len(bids), None, "bidder")


@styled
def plot_last_moves(agents: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The last rounds of the busiest player and of those whose bids meet its own, close up."""
    bids = _highest_bids(agents)
    bids = bids.tail(min(_LAST_ROUNDS, (len(bids) + 1) // 2))
    busiest = bids.iloc[:, _by_moves(bids.to_numpy())[0]]
    near = (bids.min() <= busiest.max()) & (bids.max() >= busiest.min())
    return _finish(
        _draw_bids(axes(ax, SIZE), _moving(bids.loc[:, near])), len(bids), None, "bidder"
    )


def _moving(bids: pd.DataFrame) -> pd.DataFrame:
    """The columns that change, or all if none does."""
    changes = bids.nunique() > 1
    return bids.loc[:, changes] if changes.any() else bids


def _window(rounds: int) -> int:
    return rounds // _WINDOWS if rounds > _MOST_PLAIN else 1


def _smoothed(amounts: pd.DataFrame, window: int) -> pd.DataFrame:
    return amounts.rolling(window, center=True, min_periods=1).mean()


def _highest_bids(agents: pd.DataFrame) -> pd.DataFrame:
    """A row for each round, and a column for each player."""
    rounds, names = agents.index.unique("round"), agents.index.unique("agent")
    highest = [float(max(bids, default=0)) for bids in agents["bids"]]
    return pd.DataFrame(np.reshape(highest, (len(rounds), len(names))), rounds, names)


def _by_moves(bids: NDArray[np.float64]) -> NDArray[np.intp]:
    """The columns, with the one that changes most often first."""
    steps = np.abs(np.diff(bids, axis=0))
    return np.lexsort((-steps.sum(0), -np.count_nonzero(steps, axis=0)))


def _packs(bids: NDArray[np.float64], columns: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """The first few groups of columns that would be drawn on one line in nine rounds of ten."""
    packs: list[NDArray[np.intp]] = []
    while len(columns) and len(packs) < _NAMED:
        lead = bids[:, columns[:1]]
        gaps = np.quantile(np.abs(bids[:, columns] - lead), 0.9, axis=0)
        together = gaps <= _LINE_WIDTH * min(np.ptp(bids), lead.max())
        packs.append(columns[together])
        columns = columns[~together]
    return packs


def _draw_bids(ax: Axes, frame: pd.DataFrame) -> Axes:
    rounds, bids = frame.index.to_numpy(), frame.to_numpy()
    busiest = _by_moves(bids)
    packs = _packs(bids, busiest[:_DRAWN])
    for place, (lead, *pack) in enumerate(sorted(packs, key=lambda pack: pack[0])):
        name = label(frame.columns[lead], 22) + f" (with {len(pack):,} more)" * bool(pack)
        dashes = "--" if place % 2 else "-"
        (line,) = ax.plot(rounds, bids[:, lead], dashes, label=name, **_dots(len(bids)))
        if pack:
            ax.plot(rounds, bids[:, pack], color=line.get_color(), lw=0.5, alpha=0.4, zorder=1.5)
    named = np.concatenate(packs)
    if len(others := np.setdiff1d(busiest[:_DRAWN], named)):
        faint = float(np.clip(4 / np.sqrt(len(others)), 0.15, 0.8))
        ax.plot(rounds, bids[:, others], color=GREY, linewidth=0.6, alpha=faint, zorder=1)
        share = f" of {len(busiest) - len(named):,}" * (len(busiest) > _DRAWN)
        ax.plot([], color=GREY, linewidth=0.6, label=f"{len(others):,}{share} others")
    ax.set_ylabel("bid")
    drawn = bids[:, busiest[:_DRAWN]]
    if drawn.any() and drawn.max() > 20 * (middle := np.median(drawn[drawn > 0])):
        knee = 10 ** np.ceil(np.log10(middle))
        ax.set_yscale("symlog", linthresh=knee, linscale=2)
        ax.set(ylim=(-0.03 * knee, None), ylabel=f"bid (logarithmic above {number(knee)})")
    return ax


def _dots(rounds: int) -> dict[str, Any]:
    return {"marker": "o", "markersize": 3} if rounds <= _DOTTED else {"linewidth": 1.2}


def _finish(ax: Axes, rounds: int, cycle: Span, title: str | None = None) -> Axes:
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
    ax.legend(title=title, alignment="left", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
