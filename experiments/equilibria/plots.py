"""Figures about games."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from experiments.report.style import BLACK, BLUE, GREY, ORANGE, SKY, axes, label, styled
from experiments.report.values import number, shown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_BARS = 20
_LINES = ("o-", "s--", "^:", "D-.")
_BESIDE = {"loc": "center left", "bbox_to_anchor": (1.01, 0.5)}


@styled
def plot_regrets(players: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the largest regrets as bars.

    Args:
        players: The table of a ``Check``.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax)
    worst = players.sort_values("regret", ascending=False, kind="stable").head(_MOST_BARS)
    if len(players) > _MOST_BARS and any(worst["regret"]):
        worst = worst[worst["regret"] > 0]
    places, regrets = np.arange(len(worst)), worst["regret"].to_numpy(float)
    attained = worst["attained"].to_numpy(bool)
    for chosen, colour, name in (
        (attained, BLUE, "a bid gains it"),
        (~attained, SKY, "a supremum:\nno bid gains it all"),
    ):
        if chosen.any():
            bars = ax.barh(places[chosen], regrets[chosen], 0.6, color=colour, label=name)
            ax.bar_label(bars, [number(regret) for regret in regrets[chosen]], padding=3)
    ax.set_xlim(0, 1.18 * regrets.max() or 1)
    ax.set_yticks(places, [label(name) for name in worst["bidder"]])
    ax.set(xlabel="regret", ylim=(len(worst) - 0.5, -0.5))
    if len(worst) < len(players):
        count = sum(map(bool, players["regret"]))
        largest = f"; the largest {len(worst)}" * (count > len(worst))
        ax.set_title(f"Players with regret: {count:,} of {len(players):,}{largest}")
    ax.grid(axis="x")
    ax.legend(**_BESIDE)
    return ax


@styled
def plot_outcomes(
    outcomes: pd.DataFrame,
    optimum: Fraction,
    revenues: Sequence[Fraction],
    ax: Axes | None = None,
) -> Axes:
    """Plot each equilibrium outcome's revenue against its efficiency.

    Args:
        outcomes: The outcomes of a ``Decision``.
        optimum: OPT on the values.
        revenues: The lowest and highest revenue over all equilibria, or nothing.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax)
    efficiency, revenue = (outcomes[name].to_numpy(float) for name in ("efficiency", "revenue"))
    ax.axvline(float(optimum), color=BLACK, linewidth=1, label=f"OPT {number(optimum)}")
    if revenues:
        low, high = map(float, revenues)
        text = "revenue in all equilibria:\n" + " to ".join(dict.fromkeys(map(number, (low, high))))
        ax.axhspan(low, high, facecolor=(ORANGE, 0.2), edgecolor=ORANGE, label=text)
    ax.scatter(efficiency, revenue, c=BLUE, zorder=3, label="one equilibrium\nof each outcome")
    ax.use_sticky_edges = False
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set(xlabel="efficiency (the survivors' values)", ylabel="revenue")
    ax.legend(**_BESIDE)
    return ax


@styled
def plot_cycle(moves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot each mover's bid, once round a cycle.

    Args:
        moves: The moves of a ``Cycle``.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax)
    movers = moves.groupby("bidder", sort=False)
    # Movers often share a bid, so each line is thinner than those beneath it.
    for width, (name, own) in zip(np.linspace(4.5, 1.2, len(movers)), movers, strict=True):
        times = [0, *(own.index + 1), len(moves) + 0.5]
        bids = np.array([own["old_bid"].iloc[0], *own["new_bid"], own["new_bid"].iloc[-1]], float)
        ax.step(times, bids, where="post", linewidth=width, label=label(name))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(xlabel="move", ylabel="bid")
    ax.legend(**_BESIDE)
    return ax


@styled
def plot_trace(trace: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the largest regret after each start of a search.

    Args:
        trace: The trace of a ``Search``.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax)
    starts = trace["start"].to_numpy(int)
    ax.plot(starts, trace["epsilon"].to_numpy(float), "o", color=GREY, label="this start")
    lowest = trace["lowest"].to_numpy(float)
    ax.step(starts, lowest, where="post", color=BLUE, label="lowest so far")
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    ax.set(xlabel="start", ylabel="largest regret")
    ax.legend(**_BESIDE)
    return ax


@styled
def plot_rates(cells: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Plot the share of markets with an equilibrium, a line for each α and γ.

    Args:
        cells: The cells of an ``ExistenceRates``.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.

    Returns:
        The axes.
    """
    ax = axes(ax)
    alphas, gammas = (list(dict.fromkeys(cells[name])) for name in ("alpha", "gamma"))
    for _, line in cells.groupby(["alpha", "gamma"]):
        alpha, gamma = line["alpha"].iloc[0], line["gamma"].iloc[0]
        bidders, colour = line["bidders"].to_numpy(int), f"C{gammas.index(gamma)}"
        style = _LINES[alphas.index(alpha) % len(_LINES)]
        name = f"α = {shown(alpha)}, γ = {shown(gamma)}"
        ax.plot(bidders, line["share"], style, color=colour, markersize=4, label=name)
        if len(alphas) == 1:
            ax.fill_between(bidders, line["low"], line["high"], color=colour, alpha=0.12, lw=0)
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    ax.set(xlabel="bidders", ylabel="share with a pure equilibrium", ylim=(0, 1.03))
    ax.legend(**_BESIDE)
    return ax
