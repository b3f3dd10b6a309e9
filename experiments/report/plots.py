"""Plots that several results share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.report.style import BLUE, DIVERGING, SEQUENTIAL, axes, label, styled
from experiments.report.values import aligned, number, shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, NDArray

_MOST_NUMBERED = 20
_MOST_DWARFED = 15


@styled
def heat_map(
    frame: pd.DataFrame, unit: str, ax: Axes | None = None, *, signed: bool = False
) -> Axes:
    """A table in colour, with its numbers. ``signed`` puts 0 in the middle of the scale."""
    ax = axes(ax)
    cells = frame.to_numpy(float)
    reach = float(np.abs(cells[np.isfinite(cells)]).max(initial=0)) or 1.0
    if signed:
        end = 2 * _usual_size(cells, reach) or reach
        image = ax.imshow(cells, cmap=DIVERGING, vmin=-end, vmax=end, aspect="auto")
    else:
        image = ax.imshow(cells, cmap=SEQUENTIAL, aspect="auto")
    beyond = "both" if signed and end < reach else "neither"
    ax.figure.colorbar(image, ax=ax, label=unit, extend=beyond)
    columns = [label(shown(name), 24) for name in frame.columns]
    slant = sum(map(len, columns)) > 50
    turned: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(columns)), columns, **(turned if slant else {}))
    ax.set_yticks(range(len(frame)), [label(shown(name), 24) for name in frame.index])
    ax.set(xlabel=label(frame.columns.name or ""), ylabel=label(frame.index.name or ""))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if max(cells.shape) <= _MOST_NUMBERED:
        texts = {
            at: aligned(cell, reach) for at, cell in np.ndenumerate(cells) if np.isfinite(cell)
        }
        # A digit is about 0.64 of the font's size wide, and a fifth of a cell stays clear.
        room = 0.8 * ax.bbox.width * 72 / ax.figure.dpi / max(1, len(columns))
        size = min(8.0, room / 0.64 / max(map(len, texts.values()), default=1))
        for (row, column), text in texts.items():
            shade = image.cmap(image.norm(cells[row, column]))[:3]
            ink = "black" if np.dot(shade, (0.3, 0.59, 0.11)) > 0.5 else "white"
            ax.text(column, row, text, ha="center", va="center", color=ink, size=size)
    return ax


@styled
def interval_plot(frame: pd.DataFrame, unit: str, ax: Axes | None = None) -> Axes:
    """A dot with its interval for each row. The columns are the estimate, its low and its high."""
    ax = axes(ax)
    middle, low, high = frame.to_numpy(float).T
    places = np.arange(len(frame))
    ax.axvline(0, color="black", linewidth=0.6)
    ax.hlines(places, low, high, color=BLUE, linewidth=2)
    ax.plot(middle, places, "o", color=BLUE)
    ax.set_yticks(places, [label(name, 90) for name in frame.index])
    ends = np.abs(frame.to_numpy(float))
    if usual := _usual_size(middle, ends[np.isfinite(ends)].max(initial=0)):
        knee = 10 ** np.ceil(np.log10(usual))
        ax.set_xscale("symlog", linthresh=knee, linscale=2)
        ax.autoscale(axis="x")
        ax.xaxis.set_major_formatter(lambda amount, _: number(amount))
        unit += f" (logarithmic beyond ±{number(knee)})"
    ax.set(xlabel=unit, ylim=(len(frame) - 0.5, -0.5))
    ax.grid(axis="x")
    return ax


def _usual_size(values: NDArray[np.float64], reach: float) -> float:
    """The size that four in five values keep to, if a scale out to ``reach`` hides them; or 0."""
    sizes = np.abs(values[np.isfinite(values)])
    usual = float(np.quantile(sizes, 0.8, method="higher")) if len(sizes) else 0.0
    return usual if reach > _MOST_DWARFED * usual else 0.0


def focus_on(ax: Axes, values: ArrayLike) -> None:
    """Let intervals run off the vertical axis, where they are so wide as to flatten the estimates.

    Args:
        ax: The axes, with everything drawn.
        values: The estimates, and whatever else must stay in view.
    """
    known = np.asarray(values, float).ravel()
    if len(known := known[np.isfinite(known)]):
        room = 0.4 * (np.ptp(known) or abs(known[0]) or 1)
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, known.min() - room), min(top, known.max() + room))
