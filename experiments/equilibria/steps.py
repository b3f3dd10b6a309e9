"""A player's best bid where money is whole: a multiple of a step, or else the player's value."""

from __future__ import annotations

import math
from fractions import Fraction

from sim import Curve
from sim.market.amounts import ZERO
from sim.mechanism.traced_curve import Piece, pieces_of


def best_in_steps(curve: Curve, step: Fraction, least: Fraction = ZERO) -> Fraction:
    """The best such bid from ``least`` up. Among equals the value comes first, and then 0."""
    bids = [curve.value, ZERO, math.ceil(least / step) * step]
    bids += [_best_multiple(piece, step) for piece in pieces_of(curve)]
    return max((bid for bid in bids if bid >= least), key=curve.utility)


def _best_multiple(piece: Piece, step: Fraction) -> Fraction:
    """It lies in another piece if this one has none."""
    point, above = piece.end if piece.slope > 0 else piece.start
    first_beyond = math.floor(point / step) + 1 if above else math.ceil(point / step)
    return (first_beyond - (piece.slope > 0)) * step
