"""Live advertisers who use time: one waits, and one comes back after a bump."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, InputError, Offer, Seat, View
from sim.market.amounts import ZERO, amount
from strategies.ladders import meeting


def _share(strategy: Advertiser, name: str) -> None:
    share = amount(getattr(strategy, name), f"{name} of {strategy.name}")
    if not 0 < share <= 1:
        raise InputError(
            f"{name} of {strategy.name} is {float(share):g}. Give a share above 0 and at most 1."
        )
    object.__setattr__(strategy, name, share)


@dataclass(frozen=True)
class Waiter(Advertiser, name="waiter", live=True, steady=True):
    """Lets a share of the later bidders go first, and then bids its value.

    Attributes:
        patience: That share.
    """

    patience: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        _share(self, "patience")

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        if view.moment == seat.position:
            view.wake(view.moment + math.ceil(self.patience * (view.arrivals - view.moment)))
            return ZERO
        return [Offer(seat.value, seat.wants)]


@dataclass(frozen=True)
class Rebidder(Advertiser, name="rebidder", live=True, steady=True):
    """Opens at a share of its value or at the quote, and bids its value once it has been bumped.

    Attributes:
        opening: That share.
    """

    opening: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        _share(self, "opening")

    def bid(self, seat: Seat, view: View) -> list[Offer]:
        least = meeting(view.quote(seat.wants), view.rules)
        return [Offer(min(seat.value, max(seat.value * self.opening, least)), seat.wants)]

    def bumped(self, seat: Seat, view: View) -> list[Offer] | None:
        return [Offer(seat.value, seat.wants)] if view.quote(seat.wants) < seat.value else None
