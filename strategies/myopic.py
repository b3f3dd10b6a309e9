"""Myopic best response."""

from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, Curve, Seat, View
from strategies.rescaled import rescaled


def myopic_bid(curve: Curve, old: Fraction, increment: Fraction) -> Fraction:
    """The best response on a curve if it earns strictly more than the old bid, else the old bid."""
    new = curve.best_response(increment)
    return new if new != old and curve.utility(new) > curve.utility(old) else old


@dataclass(frozen=True)
class Myopic(Advertiser, name="myopic", information="history", memoryless=True):
    """Starts from its logged bid, then best-responds exactly to last round's bids."""

    def bid(self, seat: Seat, view: View) -> Fraction:
        curves = view.last_curves
        if not curves:
            return seat.logged_bid
        value = curves[0].value
        if value is not seat.value and value != seat.value:  # a fresh market, taken to be alike
            return rescaled(curves[0], seat.value).best_response(view.increment)
        return myopic_bid(curves[0], view.last_bids[0], view.increment)
