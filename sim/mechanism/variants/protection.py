"""Protection for sale: a bid may pay to be harder to bump."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from sim.market.amounts import amount, exact_text
from sim.market.market import Market
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.terms import Booking


@dataclass(frozen=True)
class Protection(Mechanism, name="protection"):
    """A bid w with protection p takes (1+γ+p)·w to bump, and pays ``premium``·p·w if accepted."""

    premium: Fraction = Fraction(1, 10)

    def __post_init__(self) -> None:
        object.__setattr__(self, "premium", amount(self.premium, "premium of protection"))

    @staticmethod
    def _written(parameter: object) -> str:
        return exact_text(parameter) if isinstance(parameter, Fraction) else str(parameter)

    def bump_threshold(self, booking: Booking) -> Fraction:
        return (1 + booking.rules.gamma + booking.protection) * booking.bid

    def upfront_payment(self, booking: Booking) -> Fraction:
        return self.premium * booking.protection * booking.bid

    def _bumps_as_paper(self, market: Market) -> bool:
        market._require("protection")
        return type(self) is Protection and market.protections is None
