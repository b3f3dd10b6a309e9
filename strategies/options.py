"""Advertisers who heed a fee, buy protection, or cancel."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, Booking, InputError, Offer, Rules, Seat, View
from sim.market.amounts import ZERO, amount
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.terms import Terms


def net_values(
    rules: Rules, values: Iterable[Fraction], protection: Fraction = ZERO
) -> list[Fraction]:
    """What a slot is still worth to bidders who have paid for being accepted.

    Args:
        rules: The seller's rules.
        values: The bidders' values.
        protection: The protection that each buys.
    """
    upfront = Terms(mechanism_of(rules), rules).upfront_payment
    return [
        value and max(ZERO, value - upfront(Booking(rules, value, 0, protection=protection)))
        for value in values
    ]


@dataclass(frozen=True)
class NetValue(Advertiser, name="net-value", steady=True):
    """Bids its value less any fee, so that it never loses by surviving."""

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        (bid,) = net_values(view.rules, [seat.value])
        return bid if seat.wants == seat.slots else [Offer(bid, seat.wants)]


@dataclass(frozen=True)
class Protected(Advertiser, name="protected", steady=True):
    """Buys protection, and bids its value less the premium.

    Attributes:
        protection: What it adds to the margin γ that is needed to bump it.
    """

    protection: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "protection", amount(self.protection, "protection of protected"))

    def bid(self, seat: Seat, view: View) -> list[Offer]:
        (bid,) = net_values(view.rules, [seat.value], self.protection)
        return [Offer(bid, seat.wants, protection=self.protection)]


@dataclass(frozen=True)
class Fickle(Advertiser, name="fickle"):
    """Bids its value, but with chance ``rate`` its plans fall through and it withdraws.

    Attributes:
        rate: The chance that it withdraws, at a random later moment.
    """

    rate: Fraction = Fraction(1, 10)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", amount(self.rate, "rate of fickle"))
        if self.rate > 1:
            raise InputError(f"rate of fickle is {float(self.rate):g}. Give at most 1.")

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        if view.rng.random() >= self.rate:
            return seat.value if seat.wants == seat.slots else [Offer(seat.value, seat.wants)]
        moment = int(view.rng.integers(seat.position, view.arrivals + 1))
        return [Offer(seat.value, seat.wants, withdraw=moment)]
