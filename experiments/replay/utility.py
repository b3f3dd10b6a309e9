"""One bidder's utility against its own bid."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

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
from experiments.report.values import shown
from sim import Curve, Outcome, Status
from sim.mechanism.engine import SURVIVOR
from sim.mechanism.terms import NEVER

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UTILITY_SIZE = (7.6, 3.6)

_COLOURS = {
    Status.REJECTED: GREY,
    Status.BUMPED: ORANGE,
    Status.SURVIVOR: BLUE,
    Status.WITHDRAWN: PURPLE,
}


@styled
def plot_utility(outcome: Outcome, bidder: int | str, ax: Axes | None = None) -> Axes:
    """Draw what the bidder would have earned with any bid. An open end is not attained."""
    ax = axes(ax, UTILITY_SIZE)
    market, curve = outcome.market, outcome.curve(bidder)
    row = market.row(bidder)
    bid = market.bids[row]
    thresholds = [point for point in (curve.acceptance, curve.survival) if point < NEVER]
    end = (max(*thresholds, curve.value, bid) or Fraction(1)) * Fraction(6, 5)
    ax.axhline(0, color=BLACK, linewidth=0.5)
    for low, high in (
        (0, curve.acceptance),
        (curve.acceptance, curve.survival),
        (curve.survival, end),
    ):
        if low < (high := min(high, end)):
            _draw_piece(ax, curve, Fraction(low), high, open_ended=high == end)
    for point in dict.fromkeys(thresholds):
        colour = _COLOURS[curve.status(point)]
        ax.plot(float(point), float(curve.utility(point)), "o", color=colour, zorder=4)
    for name, amount, colour, dashes in (
        ("acceptance threshold", curve.acceptance, GREEN, (0, (4, 4))),
        ("survival threshold", curve.survival, RED, (4, (4, 4))),
        ("value", curve.value, BLACK, ":"),
    ):
        if amount < NEVER:
            text = f"{name} {shown(amount)}"
            ax.axvline(float(amount), color=colour, linestyle=dashes, linewidth=1.1, label=text)
    earned = curve.utility(bid)
    text = f"its bid {shown(bid)} earns {shown(earned)}"
    ax.plot(float(bid), float(earned), "*", color=BLACK, markersize=11, zorder=5, label=text)
    ax.set_xlim(-0.02 * float(end), float(end))
    ax.margins(y=0.1)
    ax.set(xlabel=f"bid of {label(market.bidders[row])}", ylabel="utility")
    ax.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))
    return ax


def telling_row(outcome: Outcome) -> int:
    """The bidder whose curve shows most: a survivor with room both to be rejected and bumped."""
    allocation = outcome.allocation
    acceptance, survival = allocation.acceptance.floats(), allocation.survival.floats()
    reach = np.maximum(outcome.market.bids.floats(), outcome.market.values.floats())
    pieces = np.array([acceptance, survival - acceptance, reach - survival]) / (
        reach + (reach == 0)
    )
    survives = allocation.status == SURVIVOR
    return int(np.argmax(np.where(survives, np.sqrt(pieces.clip(0)).sum(axis=0), -1)))


def _draw_piece(ax: Axes, curve: Curve, low: Fraction, high: Fraction, *, open_ended: bool) -> None:
    """An exact curve is straight between thresholds. Any other is drawn through many bids."""
    parts = 3 if curve.exact else 32
    bids = [low + (high - low) * Fraction(part, parts) for part in range(parts + 1)]
    inner, status = list(map(curve.utility, bids[1:-1])), curve.status(bids[1])
    # The ends are limits, which the bids at the thresholds themselves need not earn.
    utilities = np.array([2 * inner[0] - inner[1], *inner, 2 * inner[-1] - inner[-2]], float)
    priced = status is Status.SURVIVOR and len(set(inner)) == 1
    name = f"survives, pays {shown(curve.price)}" if priced else status.value
    colour, places = _COLOURS[status], np.array(bids, float)
    corners = slice(None, None, parts if curve.exact else 1)
    ax.plot(places[corners], utilities[corners], color=colour, linewidth=2.4, label=name)
    jumps = [0, -1][status is Status.REJECTED : 1 if open_ended else 2]
    ax.plot(places[jumps], utilities[jumps], "o", color=colour, markerfacecolor="white")
