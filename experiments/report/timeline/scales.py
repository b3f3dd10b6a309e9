"""The timeline's two axes, and its legend."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments.report.style import label
from experiments.report.values import number
from sim import Market

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPECULATORS_WIDTH = 0.3
"""The most of a long timeline that speculators' bids take."""


def scale_amounts(ax: Axes, bids: NDArray[np.float64]) -> None:
    """Logarithmic where most of these bids would otherwise crowd the bottom; 0 keeps a place."""
    from matplotlib.ticker import NullLocator, SymmetricalLogLocator

    positive = bids[bids > 0]
    if len(positive) and positive.max() > 10 * np.quantile(positive, 0.2):
        least = 10 ** np.floor(np.log10(positive.min()))
        ax.set_yscale("symlog", linthresh=least, linscale=0.3)
        ax.yaxis.set_minor_locator(NullLocator())
        if positive.max() < 1000 * least:
            steps = SymmetricalLogLocator(subs=[1, 2, 5], linthresh=least, base=10)
            ticks = np.array(steps.tick_values(least, 1000 * least))
            ax.yaxis.set_ticks([0, *ticks[(ticks >= least) & (ticks < 2 * positive.max())]])
        ax.set_ylabel("bid (logarithmic)")
    else:
        ax.set_ylabel("bid")
    ax.yaxis.set_major_formatter(lambda amount, _: number(amount))
    ax.grid(axis="y")


def stop_below_zero(ax: Axes) -> None:
    bottom, top = ax.get_ylim()
    scale = ax.yaxis.get_transform()
    floor = scale.inverted().transform(-0.03 * scale.transform(np.array([top])))[0]
    ax.set_ylim(max(bottom, floor), top)


def name_arrivals(ax: Axes, market: Market) -> None:
    """A tick for each bidder. Identities in a row, such as a#1 and a#2, share their stem."""
    names = [label(name, 16) for name in market.bidders]
    for row, (before, name) in enumerate(pairwise(market.bidders), 1):
        stem, _, rung = name.rpartition("#")
        if stem and before.startswith(f"{stem}#"):
            names[row] = label(f"#{rung}", 16)
    slant = len(names) * max(map(len, names), default=0) > 80
    turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(1, len(names) + 1), names, **(turned if slant else {}))
    ax.set_xlim(0.5, len(names) + 0.5)


def count_arrivals(ax: Axes, market: Market) -> bool:
    """Numbered ticks. Returns whether speculators' bids were set closer than the others."""
    count, rungs = len(market), int(market.speculators.sum())
    crowded = max(100, count / 2) < rungs < count
    ax.xaxis.set_major_formatter("{x:,.0f}")
    if not crowded:
        ax.locator_params(axis="x", integer=True, nbins=7)
        ax.set_xlim(1 - count / 80, count + count / 80)
        return False
    narrow, wide = _SPECULATORS_WIDTH / rungs, (1 - _SPECULATORS_WIDTH) / (count - rungs)
    places = np.r_[-0.012, 0, np.cumsum(np.where(market.speculators, narrow, wide)), 1.012]
    arrivals = np.r_[-1, np.arange(count + 2)]

    def place(arrival: Any) -> Any:
        return np.interp(arrival, arrivals, places)

    def arrival(place: Any) -> Any:
        return np.interp(place, places, arrivals)

    ax.set_xscale("function", functions=(place, arrival))
    ticks = np.unique(np.rint(arrival(np.linspace(0, 1, 8))).clip(1, count))
    ax.set_xticks(ticks, [f"{tick:,.0f}" for tick in ticks])
    ax.set_xlim(-1, count + 1)
    return True


def legend_above(ax: Axes) -> None:
    from matplotlib.collections import PathCollection

    names = ax.get_legend_handles_labels()[1]
    legend = ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(1, len(names)) if sum(map(len, names)) <= 80 else 3 - (len(names) == 4),
        columnspacing=1.2,
        handletextpad=0.4,
        handlelength=1.4,
        borderaxespad=0.1,
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([32])
            handle.set_linewidth(1.2)
