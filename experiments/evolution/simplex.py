"""Replicator dynamics of three strategies, drawn on a triangle."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from experiments.evolution.game import RoleGame
from experiments.evolution.processes import replicator
from experiments.report.style import BLACK, BLUE, GREY, RED, axes, label, styled
from sim import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
_GRID = 7


@styled
def plot_simplex(game: RoleGame, role: str, ax: Axes | None = None) -> Axes:
    """Paths from a grid of starting mixes. The other role starts even, and moves too."""
    names = game.strategies.get(role, ())
    if len(names) != 3:
        raise InputError(f"a simplex shows three strategies, and the {role}s have {len(names)}.")
    ax = axes(ax, (5, 4.4))
    first = sum(game.sizes[: list(game.strategies).index(role)])
    ax.fill(*_CORNERS.T, fill=False, edgecolor=BLACK)
    for a in range(1, _GRID - 1):
        for b in range(1, _GRID - a):
            start = np.ones(sum(game.sizes))
            start[first : first + 3] = a, b, _GRID - a - b
            path = replicator(game, start).to_numpy()[:, first : first + 3] @ _CORNERS
            ax.plot(*path.T, color=BLUE, linewidth=0.8)
            (origin,) = ax.plot(*path[0], ".", color=GREY)
            (end,) = ax.plot(*path[-1], "o", color=RED, zorder=3)
            far = np.flatnonzero(np.hypot(*(path - path[0]).T) > 0.05)
            if len(far):
                arrow = {
                    "arrowstyle": "-|>",
                    "color": BLUE,
                    "linewidth": 0,
                    "shrinkA": 0,
                    "shrinkB": 0,
                }
                ax.annotate("", path[far[0]], path[far[0] - 1], arrowprops=arrow)
    for name, corner, lift in zip(names, _CORNERS, (-14, -14, 8), strict=True):
        ax.annotate(label(name, 24), corner, (0, lift), textcoords="offset points", ha="center")
    ax.legend([origin, end], ["start", "end"], loc="upper right")
    ax.set(aspect="equal", xlim=(-0.12, 1.12), ylim=(-0.08, 0.95))
    ax.set_axis_off()
    return ax
