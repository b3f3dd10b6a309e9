"""The shill discount: a losing bid under another name lowers a survivor's price.

A survivor whose acceptance and survival thresholds are equal pays that threshold in full. A
rejected bid of just over 1 + γ times it lifts the survival threshold a little, and the survivor
then pays only 1 − α of it.
"""

from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, Curve, Offer, Seat, Status, View
from sim.market.amounts import ZERO


@dataclass(frozen=True)
class Shill(Advertiser, name="shill", information="history"):
    """Bids its value, and adds a losing bid at the close that earns it the discount.

    Having paid in full, it first abstains under the second name for a round. That shows how much
    the second name can bid and still be rejected.
    """

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        truth, curves = Offer(seat.value, seat.wants), view.last_curves
        if not curves or not _gains(curves[0], shilling=len(curves) > 1):
            return seat.value if seat.wants == seat.slots else [truth]
        amount = _losing_bid(curves[0], curves[1], view.increment) if curves[1:] else ZERO
        return [
            truth,
            Offer(amount if amount >= view.min_bid else ZERO, seat.wants, before=view.arrivals),
        ]


def _gains(own: Curve, shilling: bool) -> bool:
    """Whether a truthful bid survives, and would pay in full without a shill."""
    rules = own.rules
    if not own.acceptance or not rules.alpha or rules.discounts(exposed=False):
        return False
    return own.status(own.value) is Status.SURVIVOR and (shilling or own.acceptance == own.survival)


def _losing_bid(own: Curve, shill: Curve, increment: Fraction) -> Fraction:
    """A bid that is rejected and lowers the price; 0 where there is none."""
    least = (1 + own.rules.gamma) * own.acceptance
    room = min(shill.acceptance - least, least * (1 - own.rules.price_share(exposed=True)))
    return least + min(increment, room / 2) if room > 0 else ZERO
