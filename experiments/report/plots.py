"""Plots that several results share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from experiments.report.style import BLUE, DIVERGING, SEQUENTIAL, axes, label, styled
from experiments.report.values import aligned, shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@styled
def heat_map(
    frame: pd.DataFrame, unit: str, ax: Axes | None = None, *, signed: bool = False
) -> Axes:
    """A table in colour, with its numbers. ``signed`` puts 0 in the middle of the scale."""
    ax = axes(ax)
    cells = frame.to_numpy(float)
    reach = float(np.abs(cells[np.isfinite(cells)]).max(initial=0)) or 1.0
    if signed:
        image = ax.imshow(cells, cmap=DIVERGING, vmin=-reach, vmax=reach, aspect="auto")
    else:
        image = ax.imshow(cells, cmap=SEQUENTIAL, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label=unit)
    columns = [label(shown(name), 24) for name in frame.columns]
    slant = sum(map(len, columns)) > 50
    ax.set_xticks(
        range(len(columns)), columns, rotation=30 * slant, ha="right" if slant else "center"
    )
    ax.set_yticks(range(len(frame)), [label(shown(name), 24) for name in frame.index])
    ax.set(xlabel=label(frame.columns.name or ""), ylabel=label(frame.index.name or ""))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if max(cells.shape) <= 14:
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
    ax.set_yticks(places, [label(name, 70) for name in frame.index])
    ax.set(xlabel=unit, ylim=(len(frame) - 0.5, -0.5))
    ax.grid(axis="x")
    return ax
