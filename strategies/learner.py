"""What the learning advertisers share: how they start, and the bids they choose among."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, Curve, InputError, Seat, View
from sim.errors import check_whole
from sim.market.amounts import ZERO, amount
from sim.mechanism.terms import NEVER
from strategies.rescaled import on_grid, rescaled

_MOST_POINTS = 10_000


def honest_bid(curve: Curve) -> Fraction:
    """The bid that dominates all those below the value (Theorem 1); 0 on unwanted slots."""
    return curve.value if curve.wanted else ZERO


class Learner(Advertiser, ABC, information="history"):
    """Starts from its logged bid. At each later turn it learns from the auction just before.

    Where its value changes from round to round, it learns what multiple of its value to bid.
    """

    def bid(self, seat: Seat, view: View) -> Fraction:
        curves = view.last_curves
        first = view.memory.setdefault("first value", seat.value)
        if not curves:
            return seat.logged_bid
        curve, old = curves[0], view.last_bids[0]
        if curve.value == first == seat.value:
            return self.respond(curve, old, view)
        if not curve.value:
            return seat.logged_bid
        factor = first / curve.value
        bid = self.respond(rescaled(curve, first, factor), old * factor, view)
        return on_grid(bid * seat.value / first, seat.value, view.increment)

    @abstractmethod
    def respond(self, curve: Curve, old: Fraction, view: View) -> Fraction:
        """The next bid.

        Args:
            curve: What each bid would have earned in the latest auction.
            old: Its bid in that auction.
            view: What the strategy may see.
        """

    def rests(self, curve: Curve, old: Fraction, view: View) -> bool:
        """Whether it is sure to keep the bid that it has just kept, while this curve lasts.

        Args:
            curve: What each bid would have earned in the latest auction.
            old: Its bid in that auction.
            view: What the strategy may see.
        """
        return False


@dataclass(frozen=True)
class MenuLearner(Learner, ABC):
    """Chooses among evenly spaced bids, which it fixes when it first sees anything at stake.

    They run from its value up to ``reach`` times the highest of its value, its bid and its
    survival threshold. A menu that followed the thresholds would drive them up without end.

    Attributes:
        points: How many bids the menu has.
        reach: That multiple.
    """

    points: int = 17
    reach: Fraction = Fraction(2)

    def __post_init__(self) -> None:
        check_whole(f"points of {self.name}", self.points, least=2, most=_MOST_POINTS)
        object.__setattr__(self, "reach", amount(self.reach, f"reach of {self.name}"))
        if self.reach <= 1:
            raise InputError(f"reach of {self.name} is {float(self.reach):g}. Give more than 1.")

    def menu(self, curve: Curve, old: Fraction, view: View) -> list[Fraction]:
        """The bids in rising order; none while nothing is at stake.

        Args:
            curve: What each bid would have earned in the latest auction.
            old: Its bid in that auction.
            view: What the strategy may see.
        """
        if not view.memory.get("menu"):
            survival = curve.survival if curve.survival < NEVER else ZERO
            low, high = honest_bid(curve), self.reach * max(curve.value, old, survival)
            step = (high - low) / (self.points - 1)
            unit = low.denominator * step.denominator
            first, rise = low.numerator * step.denominator, step.numerator * low.denominator
            places = range(self.points if high else 0)
            view.memory["menu"] = [Fraction(first + place * rise, unit) for place in places]
        bids: list[Fraction] = view.memory["menu"]
        return bids
