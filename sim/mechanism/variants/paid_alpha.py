"""A higher α for sale, as the paper's closing section suggests."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from sim.market.amounts import amount, exact_text
from sim.market.rules import Rules
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.terms import Booking


@dataclass(frozen=True)
class PaidAlpha(Mechanism, name="paid-alpha"):
    """A bid w with protection p is paid (α+p)·w if bumped, and pays ``premium``·p·w if accepted.

    At most α is sold, since a bid that is sure to be bumped would buy without end.
    """

    premium: Fraction = Fraction(1, 2)

    def __post_init__(self) -> None:
        object.__setattr__(self, "premium", amount(self.premium, "premium of paid-alpha"))

    @staticmethod
    def _written(parameter: object) -> str:
        return exact_text(parameter) if isinstance(parameter, Fraction) else str(parameter)

    def bump_payment(self, booking: Booking) -> Fraction:
        return (booking.rules.alpha + min(booking.protection, booking.rules.alpha)) * booking.bid

    def upfront_payment(self, booking: Booking) -> Fraction:
        return self.premium * min(booking.protection, booking.rules.alpha) * booking.bid

    def _pays_without_limit(self, rules: Rules) -> bool:
        paid = rules.alpha * (2 - min(self.premium, Fraction(1)))
        return paid > rules.gamma * (1 - rules.alpha) or super()._pays_without_limit(rules)
