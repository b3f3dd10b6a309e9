"""A fee for every accepted bid, which makes the low rungs of a ladder cost more than they earn."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from sim.market.amounts import amount, exact_text
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.terms import Booking


@dataclass(frozen=True)
class Fee(Mechanism, name="fee"):
    """Every accepted bid pays ``amount`` at once, whatever follows."""

    amount: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "amount", amount(self.amount, "amount of fee"))

    @staticmethod
    def _written(parameter: object) -> str:
        return exact_text(parameter) if isinstance(parameter, Fraction) else str(parameter)

    def upfront_payment(self, booking: Booking) -> Fraction:
        return self.amount
