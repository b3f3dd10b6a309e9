"""Bidders may cancel too."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from sim.market.amounts import amount, exact_text
from sim.market.rules import Rules
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.terms import Booking


@dataclass(frozen=True)
class Withdrawal(Mechanism, name="withdrawal"):
    """An accepted bid may withdraw. It pays ``penalty`` times its amount, and frees its seat."""

    penalty: Fraction = Fraction(1, 4)

    def __post_init__(self) -> None:
        object.__setattr__(self, "penalty", amount(self.penalty, "penalty of withdrawal"))

    @staticmethod
    def _written(parameter: object) -> str:
        return exact_text(parameter) if isinstance(parameter, Fraction) else str(parameter)

    def withdrawal_payment(self, booking: Booking) -> Fraction:
        return self.penalty * booking.bid

    def _pays_without_limit(self, rules: Rules) -> bool:
        return rules.alpha > rules.gamma * self.penalty or super()._pays_without_limit(rules)
