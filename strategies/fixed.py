"""Advertisers whose bid depends on their seat alone."""

from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, InputError, Offer, Seat, View
from sim.market.amounts import amount


@dataclass(frozen=True)
class Truthful(Advertiser, name="truthful", steady=True):
    """Bids its value on its true choice set."""

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        return seat.value if seat.wants == seat.slots else [Offer(seat.value, seat.wants)]


@dataclass(frozen=True)
class Logged(Advertiser, name="logged", steady=True):
    """Repeats its bid in the log."""

    def bid(self, seat: Seat, view: View) -> Fraction:
        return seat.logged_bid


@dataclass(frozen=True)
class Underbidder(Advertiser, name="underbidder", steady=True):
    """Bids a fixed share of its value, which Theorem 1 shows to be dominated.

    Attributes:
        factor: Its bid over its value.
    """

    factor: Fraction = Fraction(9, 10)

    def __post_init__(self) -> None:
        object.__setattr__(self, "factor", amount(self.factor, "an underbidder's factor"))
        if self.factor > 1:
            raise InputError(f"an underbidder's factor is {float(self.factor):g}. Give at most 1.")

    def bid(self, seat: Seat, view: View) -> Fraction:
        return seat.value * self.factor


@dataclass(frozen=True)
class Overbidder(Advertiser, name="overbidder", steady=True):
    """Bids a fixed multiple of its value, for a larger bump payment at the risk of overpaying.

    Attributes:
        factor: Its bid over its value.
    """

    factor: Fraction = Fraction(5, 4)

    def __post_init__(self) -> None:
        object.__setattr__(self, "factor", amount(self.factor, "an overbidder's factor"))
        if self.factor < 1:
            raise InputError(f"an overbidder's factor is {float(self.factor):g}. Give at least 1.")

    def bid(self, seat: Seat, view: View) -> Fraction:
        return seat.value * self.factor
