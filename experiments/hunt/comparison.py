"""Both sides of an inequality, so that a hunt can tell how near it came to breaking."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Rational

from experiments.report.values import shown
from sim import Bid, Market
from sim.market.amounts import AmountLike
from sim.tracing import Symbolic


@dataclass(frozen=True)
class Comparison:
    """The statement ``value ≥ share · base``, or ``≤``. It is true or false, as a bool is.

    Build one with ``at_least`` or ``at_most``.

    Attributes:
        what: The value in words. Comparisons with the same words are one part of a claim.
        value: What the auction reached.
        relation: ``≥`` or ``≤``.
        share: The part of ``base`` that is promised.
        base: What the value is measured against.
        against: The base in words.
        bidder: Whom it is about, if anyone.
        deviation: The bid that one bidder would make instead, where the base is what that earns.
        alternative: Another log that one side was read from, such as an attack.
    """

    what: str
    value: Fraction
    relation: str
    share: Fraction
    base: Fraction
    against: str
    bidder: str | None = None
    deviation: Bid | None = None
    alternative: Market | None = None

    @cached_property
    def bound(self) -> Fraction:
        """The promised amount: ``share`` times ``base``."""
        return self.share * self.base

    @cached_property
    def slack(self) -> Fraction | None:
        """The room left, as a share of the larger side: 0 is tight, and below 0 a violation.

        It is None where both sides are 0, which says nothing about tightness.
        """
        room = self.value - self.bound if self.relation == "≥" else self.bound - self.value
        size = max(abs(self.value), abs(self.bound))
        return room / size if size else None

    def __bool__(self) -> bool:
        return self.value >= self.bound if self.relation == "≥" else self.value <= self.bound

    def __str__(self) -> str:
        # Rounding must not make the two sides of a violation look equal.
        exact = self.value != self.bound and shown(self.value) == shown(self.bound)
        side = "equal to" if self.value == self.bound else "below"
        side = "above" if self.value > self.bound else side
        whose = "" if self.bidder is None else f"for {self.bidder}, "
        base = f"{self.against} ({shown(self.base, exact)})"
        if self.share != 1:
            base = f"{shown(self.bound, exact)} = {self.share} × {base}"
        return f"{whose}{self.what} is {shown(self.value, exact)}, {side} {base}"


def at_least(
    value: Fraction | int,
    base: Fraction | int,
    *,
    share: AmountLike = 1,
    what: str = "the value",
    against: str = "its bound",
    bidder: str | None = None,
    deviation: Bid | None = None,
    alternative: Market | None = None,
) -> Comparison:
    """The claim that ``value ≥ share · base``.

    Args:
        value: What the auction reached. It must be exact.
        base: What the value is measured against. It must be exact.
        share: The part of ``base`` that is promised.
        what: The value in words. Comparisons with the same words are one part of a claim.
        against: The base in words.
        bidder: Whom it is about, if anyone.
        deviation: The bid that one bidder would make instead, where the base is what that earns.
        alternative: Another log that one side was read from, such as an attack.
    """
    sides = _exact(value), "≥", Fraction(str(share)), _exact(base)
    return Comparison(what, *sides, against, bidder, deviation, alternative)


def at_most(
    value: Fraction | int,
    base: Fraction | int,
    *,
    share: AmountLike = 1,
    what: str = "the value",
    against: str = "its bound",
    bidder: str | None = None,
    deviation: Bid | None = None,
    alternative: Market | None = None,
) -> Comparison:
    """The claim that ``value ≤ share · base``.

    Args:
        value: What the auction reached. It must be exact.
        base: What the value is measured against. It must be exact.
        share: The part of ``base`` that is promised.
        what: The value in words. Comparisons with the same words are one part of a claim.
        against: The base in words.
        bidder: Whom it is about, if anyone.
        deviation: The bid that one bidder would make instead, where the base is what that earns.
        alternative: Another log that one side was read from, such as an attack.
    """
    sides = _exact(value), "≤", Fraction(str(share)), _exact(base)
    return Comparison(what, *sides, against, bidder, deviation, alternative)


def _exact(number: object) -> Fraction:
    if isinstance(number, Symbolic):
        return number
    if not isinstance(number, Rational):
        raise TypeError(
            f"{number!r} is not exact, so rounding could pass for a counterexample. "
            "Compute with Fraction and int, or give a decimal as share=."
        )
    return Fraction(int(number.numerator), int(number.denominator))


def deviated(market: Market, deviation: Bid) -> Market:
    """The market with one bidder's bid replaced, at its own time."""
    return market.with_rows(deviation if bid.bidder == deviation.bidder else bid for bid in market)
