"""Carry what one round showed into a fresh one, in which the bidder has another value."""

from __future__ import annotations

from fractions import Fraction

from sim import Curve, Status
from sim.market.amounts import ZERO
from sim.mechanism.curve import worth
from sim.mechanism.engine import Thresholds
from sim.mechanism.searched import Trial
from sim.mechanism.traced_curve import TracedCurve


def rescaled(curve: Curve, value: Fraction, factor: Fraction | int = 1) -> Curve:
    """The curve of a bidder with this value, if all others had bid ``factor`` times as much."""
    found = Thresholds(curve.acceptance * factor, curve.survival * factor, curve.at_survival)
    if type(curve) is Curve:
        return Curve(value, *found, curve.rules, curve.wanted)

    def play(bid: Fraction) -> Trial:
        status, paid = fate_and_payment(curve, bid / factor)
        return status, worth(curve.rules, status, value, curve.wanted) - paid * factor

    return TracedCurve(value, found, curve.rules, curve.wanted, play)


def fate_and_payment(curve: Curve, bid: Fraction) -> tuple[Status, Fraction]:
    """What becomes of a bid, and what it pays the seller. Neither depends on the value."""
    status = curve.status(bid)
    return status, worth(curve.rules, status, curve.value, curve.wanted) - curve.utility(bid)


def on_grid(bid: Fraction | float, value: Fraction, increment: Fraction) -> Fraction:
    """The nearest bid that differs from the value by whole increments, and is not below 0."""
    return max(ZERO, value + round((Fraction(bid) - value) / increment) * increment)
