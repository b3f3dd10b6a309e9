"""Mechanisms as a user wrote them for release 0.2.0. Never edit them."""

from dataclasses import dataclass
from fractions import Fraction

from sim import Auction, Mechanism


@dataclass(frozen=True)
class HalfAndHalf(Mechanism, name="half-and-half"):
    """A survivor pays the mean of its bid and its survival threshold."""

    def survivor_price(self, booking):
        return (booking.bid + booking.survival) / 2

    def bump_payment(self, booking):
        return min(booking.rules.alpha * booking.bid, booking.acceptance + 1)


@dataclass(frozen=True)
class Step(Mechanism, name="step"):
    """Bids start at 1, and bumping takes 2 more than the rival's bid."""

    def opening_price(self, rules):
        return 1

    def bump_threshold(self, booking):
        return booking.bid + 2


class Crowded(Auction):
    def quote(self, slots):
        return super().quote(slots) + Fraction(len(self.held), 2)


@dataclass(frozen=True)
class Crowding(Mechanism, name="crowding"):
    """Every held seat adds 1/2 to each quote."""

    def open(self, market):
        return Crowded(market.inventory, market.rules)


@dataclass(frozen=True)
class Cents(Mechanism, name="cents"):
    """Pays α of the bid, rounded to cents."""

    def bump_payment(self, booking):
        return round(booking.rules.alpha * booking.bid, 2)
