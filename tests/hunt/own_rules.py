"""A user's mechanisms, for hunts and proofs."""

from dataclasses import dataclass
from fractions import Fraction

from sim import Auction, Mechanism


@dataclass(frozen=True)
class InsuredRefund(Mechanism):
    """Protection buys a larger bump payment, and changes no quote."""

    def upfront_payment(self, booking):
        return booking.bid * booking.protection / 2

    def bump_payment(self, booking):
        return booking.bid * (booking.protection + booking.rules.alpha)


class RisingAuction(Auction):
    factor = Fraction(1)

    def quote(self, slots):
        return self.factor * super().quote(slots)

    def submit(self, *arguments, **options):
        receipt = super().submit(*arguments, **options)
        if receipt.bumped is not None:
            self.factor += Fraction(1, 2)
        return receipt


@dataclass(frozen=True)
class RisingQuotes(Mechanism):
    """At γ = 1, the k-th bump takes k + 1 times the rival's bid."""

    def open(self, market):
        return RisingAuction(market.inventory, market.rules)
