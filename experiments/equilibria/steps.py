"""A player's best bid where money is whole: a multiple of a step, or else the player's value."""

from __future__ import annotations

from fractions import Fraction

from sim import Curve
from sim.market.amounts import ZERO
from sim.mechanism.terms import NEVER
from sim.mechanism.traced_curve import pieces_of


def best_in_steps(curve: Curve, step: Fraction, least: Fraction = ZERO) -> Fraction:
    """The best such bid from ``least`` up. Among equals the value comes first, then the lowest.

    Utility is linear between a curve's corners, so the best multiple lies next to one of them.
    On a curve that is not exact, it is only the best that was found.
    """
    counts = {corner // step + side for corner in (least, *_corners(curve)) for side in (-1, 0, 1)}
    bids = [curve.value, *(count * step for count in sorted(counts))]
    return max((bid for bid in bids if bid >= least), key=curve.utility)


def _corners(curve: Curve) -> list[Fraction]:
    if type(curve) is Curve:  # the paper's: a higher bid that is bumped never earns less
        return [curve.survival]
    if curve.exact:
        return [piece.start.point for piece in pieces_of(curve)]
    return [bid for bid in (curve.acceptance, curve.survival, curve.best_response()) if bid < NEVER]
