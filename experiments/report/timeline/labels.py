"""What each bid of a short auction pays, written where it hides the least."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments.report.style import GREY
from experiments.report.values import shown
from sim import Outcome, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Box = NDArray[np.float64]
"""The lower left and the upper right corner, in points."""
_SIDES = {"center": (0, 0.5), "right": (8, 1), "left": (-8, 0)}
"""For each alignment, its shift in points, and the share of the text that lies left of there."""
_PLACES = [(side, rise) for rise in (5, -6, 17, -18, 38, -39) for side in _SIDES]
_LOOK: dict[str, Any] = {"size": 7.5, "linespacing": 1.0, "zorder": 5, "in_layout": False}
_LOOK["bbox"] = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.3}
_TEXT, _MARK, _LINE = 1000, 100, 1
"""The harm of covering each, by area. Leaving the axes is as bad as covering a mark."""


def write_payments(ax: Axes, outcome: Outcome) -> None:
    """By each bid, its amount, its value if that differs, and its payment. Draw this last."""
    ax.figure.figure.draw_without_rendering()  # which lays the figure out
    points, pixel = list(enumerate(outcome.market.bids.floats(), 1)), ax.figure.dpi / 72

    def around(ends: Any, room: float) -> _Box:
        corners = ax.transData.transform(ends) / pixel
        return np.array([corners.min(axis=0) - room, corners.max(axis=0) + room])

    paths = [path for drawn in ax.collections for path in getattr(drawn, "get_segments", list)()]
    taken = [(around(ends, 1), _LINE) for path in paths for ends in pairwise(path)]
    taken += [(around([point], 4), _MARK) for point in points]
    frame = ax.bbox.get_points() / pixel
    for point, bid, result in zip(points, outcome.market, outcome, strict=True):
        lines = [f"bids {shown(bid.bid)}", *[f"value {shown(bid.value)}"] * (bid.value != bid.bid)]
        if result.status is not Status.REJECTED:
            verb = "is paid" if result.payment < 0 else "pays"
            lines.append(f"{verb} {shown(abs(result.payment))}")
        text = ax.annotate("\n".join(lines), point, (0, 0), textcoords="offset points", **_LOOK)
        size, spot = np.divide(text.get_window_extent().size, pixel), around([point], 0)
        boxes = {at: np.add(spot, _box(size, *at)) for at in _PLACES}
        harms = {at: _harm(boxes[at], taken, frame) + 2 * abs(at[1]) for at in _PLACES}
        side, rise = min(harms, key=harms.__getitem__)
        text.set(position=(_SIDES[side][0], rise), ha=side, va="bottom" if rise > 0 else "top")
        taken.append((boxes[side, rise], _TEXT))
        if abs(rise) > 6:  # a tick, up or down, says whose text it is
            ax.scatter(*point, rise**2, GREY, marker=2 if rise > 0 else 3, lw=0.5, gid="tick")


def _box(size: _Box, side: str, rise: int) -> _Box:
    shift, left = _SIDES[side]
    corner = (shift, rise) - size * (left, rise < 0)
    return np.array([corner - 0.25, corner + size + 0.25])


def _harm(box: _Box, taken: list[tuple[_Box, int]], frame: _Box) -> float:
    others, weights = zip(*taken, (box, _MARK), (frame, -_MARK), strict=True)
    lows, highs = np.swapaxes(others, 0, 1)
    shared = (np.minimum(highs, box[1]) - np.maximum(lows, box[0])).clip(0).prod(axis=1)
    return round(float(shared @ weights), 6)
