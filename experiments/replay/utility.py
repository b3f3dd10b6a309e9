"""One bidder's utility against its own bid."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from experiments.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, RED, axes, label, styled
from experiments.report.values import shown
from sim import Curve, Outcome, Status
from sim.mechanism.engine import SURVIVOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UTILITY_SIZE = (7.6, 3.6)

_COLOURS = {Status.REJECTED: GREY, Status.BUMPED: ORANGE, Status.SURVIVOR: BLUE}


@styled
def plot_utility(outcome: Outcome, bidder: int | str, ax: Axes | None = None) -> Axes:
    """Draw what the bidder would have earned with any bid. An open end is not attained."""
    ax = axes(ax, UTILITY_SIZE)
    market, curve = outcome.market, outcome.curve(bidder)
    row = market.row(bidder)
    bid = market.bids[row]
    end = (max(curve.survival, curve.value, bid) or Fraction(1)) * Fraction(6, 5)
    ax.axhline(0, color=BLACK, linewidth=0.5)
    for low, high in (
        (0, curve.acceptance),
        (curve.acceptance, curve.survival),
        (curve.survival, end),
    ):
        if low < high:
            _draw_piece(ax, curve, Fraction(low), high, open_ended=high == end)
    for point in dict.fromkeys([curve.acceptance, curve.survival]):
        colour = _COLOURS[curve.status(point)]
        ax.plot(float(point), float(curve.utility(point)), "o", color=colour, zorder=4)
    for name, amount, colour, dashes in (
        ("acceptance threshold", curve.acceptance, GREEN, (0, (4, 4))),
        ("survival threshold", curve.survival, RED, (4, (4, 4))),
        ("value", curve.value, BLACK, ":"),
    ):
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
    """The curve is straight between thresholds, so two points inside give both ends."""
    third = (high - low) / 3
    near, far = curve.utility(low + third), curve.utility(high - third)
    status = curve.status(low + third)
    bids, utilities = [float(low), float(high)], [float(2 * near - far), float(2 * far - near)]
    name = f"survives, pays {shown(curve.price)}" if status is Status.SURVIVOR else status.value
    ax.plot(bids, utilities, color=_COLOURS[status], linewidth=2.4, label=name)
    jumps = slice(status is Status.REJECTED, 1 if open_ended else 2)
    ax.plot(bids[jumps], utilities[jumps], "o", color=_COLOURS[status], markerfacecolor="white")
