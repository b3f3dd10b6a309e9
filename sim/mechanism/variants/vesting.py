"""Bump payments that grow with the time held, so that a ladder's rungs share one payment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from sim.market.amounts import amount, exact_text, positive_amount
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism import payments
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.terms import Booking, NotKnownYetError


@dataclass(frozen=True)
class Vesting(Mechanism, name="vesting"):
    """A bid that was held for time h is paid α·min(1, h/``period``) of its amount when bumped.

    The ``whole`` period runs from the first bid to the last. Unless the rules set a loss, a bumped
    bidder loses the same share of its value.
    """

    period: str = "whole"

    def __post_init__(self) -> None:
        if self.period != "whole":
            length = positive_amount(self.period, "period of vesting")
            object.__setattr__(self, "period", exact_text(length))

    def bump_payment(self, booking: Booking) -> Fraction:
        return payments.bump_payment(booking.rules, booking.bid) * self._vested(booking)

    def _vested(self, booking: Booking) -> Fraction:
        if self.period == "whole":
            raise NotKnownYetError("held")
        return min(Fraction(1), booking.held / _length(self.period))

    def _pays_without_limit(self, rules: Rules) -> bool:
        if self.period == "whole" and rules.withdrawals != "honour":
            return rules.alpha > (1 - rules.alpha) * (1 + rules.gamma)
        return super()._pays_without_limit(rules)

    def _for(self, market: Market) -> Mechanism:
        if self.period != "whole" or not len(market):
            return self
        times = market.arrival_times
        # Where all bids share one time, none is held at all, and any period will do.
        return replace(self, period=str(times[-1] - times[0] or 1))


_length = lru_cache(maxsize=16)(amount)
