"""Figure 1: the bounds on effective efficiency, as functions of α."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import pandas as pd

from experiments.paper.deterministic import FIBONACCI, c_limit, c_n, guaranteed_share
from experiments.report.style import BLUE, GREY, ORANGE, RED, axes, styled
from sim.mechanism.guarantees import best_gamma

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOLDEN = (5**0.5 - 1) / 2


def figure_1_table() -> pd.DataFrame:
    """The figure's four curves, and the best γ, for α = 0.02, 0.04, … 0.98."""
    rows = [
        {
            "alpha": float(alpha),
            "c_3": float(c_n(alpha, 3)),
            "c_144": float(c_n(alpha, FIBONACCI[-1])),
            "limit": c_limit(alpha),
            "best_gamma": best_gamma(alpha),
            "guarantee": float(guaranteed_share(alpha, Fraction(best_gamma(alpha)))),
        }
        for alpha in (Fraction(step, 50) for step in range(1, 50))
    ]
    return pd.DataFrame(rows).set_index("alpha")


@styled
def plot_figure_1(ax: Axes | None = None) -> Axes:
    """Draw the paper's Figure 1 from ``figure_1_table``.

    Args:
        ax: Where to draw; by default a new figure.

    Returns:
        The axes.
    """
    ax, table = axes(ax), figure_1_table()
    ax.axvline(_GOLDEN, color=GREY, linewidth=0.8, linestyle=":")
    ax.text(_GOLDEN + 0.01, 0.56, "from α = 0.618 on,\nα < γ/(1+γ) binds", color="dimgrey")
    ax.plot(table["c_3"], "--", color=GREY, label="$c_3$ = 1/(1+2α)")
    ax.plot(table["limit"], color=ORANGE, label="2α + 1 − 2√(α(α+1))")
    upper = "$c_{144}$: no deterministic rule keeps more"
    ax.plot(table["c_144"], "^", color=RED, markersize=7, markerfacecolor="none", label=upper)
    lower = "the mechanism's guarantee, at its best γ"
    ax.plot(table["guarantee"], "o", color=BLUE, markersize=2.5, label=lower)
    ax.set(xlabel="α", ylabel="effective efficiency / OPT", xlim=(0, 1), ylim=(0, 1))
    ax.grid()
    ax.legend(loc="upper right", frameon=True, edgecolor="white", framealpha=1)
    return ax
