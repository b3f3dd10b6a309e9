"""One bidder's utility against its own bid."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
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
from sim.mechanism.traced_curve import Piece, pieces_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UTILITY_SIZE = (7.6, 3.6)
_PARTS = 32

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
    pieces = pieces_of(curve)
    turns = [piece.start.point for piece in pieces]
    end = (max(*thresholds, *turns, curve.value, bid) or Fraction(1)) * Fraction(6, 5)
    ax.axhline(0, color=BLACK, linewidth=0.5)
    if pieces:
        _draw_pieces(ax, curve, pieces, end)
    else:
        _draw_searched(ax, curve, sorted({Fraction(0), *thresholds, end}))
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


def _draw_pieces(ax: Axes, curve: Curve, pieces: Sequence[Piece], end: Fraction) -> None:
    """An end is filled if its bid belongs to the piece, and is marked only where that matters."""
    surviving = [piece for piece in pieces if piece.status is Status.SURVIVOR]
    names = {status: status.value for status in Status}
    if len(surviving) == 1 and not surviving[0].slope:
        names[Status.SURVIVOR] = f"survives, pays {shown(curve.price)}"
    for piece in pieces:
        colour, bids = _COLOURS[piece.status], (piece.start.point, min(piece.end.point, end))
        points = [(float(bid), float(piece.utility(bid))) for bid in bids]
        name = names.pop(piece.status, None)
        ax.plot(*zip(*points, strict=True), color=colour, linewidth=2.4, label=name)
        filled = not piece.start.above, piece.end.above
        for bid, point, belongs in zip(bids, points, filled, strict=True):
            if bid != end and (bid or piece.status is not Status.REJECTED):
                face = colour if belongs else "white"
                ax.plot(*point, "o", color=colour, markerfacecolor=face, zorder=3 + belongs)


def _draw_searched(ax: Axes, curve: Curve, ends: Sequence[Fraction]) -> None:
    """Through many bids between the thresholds."""
    for low, high in pairwise(ends):
        bids = [low + (high - low) * Fraction(part, _PARTS) for part in range(1, _PARTS)]
        points = np.array([bids, list(map(curve.utility, bids))], float)
        status = curve.status(bids[0])
        ax.plot(*points, color=_COLOURS[status], linewidth=2.4, label=status.value)
    for point in ends[1:-1]:
        colour = _COLOURS[curve.status(point)]
        ax.plot(float(point), float(curve.utility(point)), "o", color=colour, zorder=4)
