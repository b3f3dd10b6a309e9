"""The paper's price and bump payment, and the bumped bidder's loss. Nothing else states them.

A survivor pays its survival threshold, or 1 − α of it if it is *exposed*: if its acceptance
threshold was lower (the paper's equation 2). A bumped bidder is paid α of its bid, and loses as
much of its value unless the rules set another loss.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple, Protocol


class _Rules(Protocol):
    @property
    def alpha(self) -> Fraction: ...

    @property
    def discount(self) -> str: ...

    @property
    def loss(self) -> Fraction | None: ...


class Rates(NamedTuple):
    """The shares as whole numbers of 1/``one``, for code that computes in integers.

    Attributes:
        one: The common denominator.
        price: Of its survival threshold, what a survivor pays: unexposed, and exposed.
        bump_payment: Of its bid, what a bumped bidder is paid.
        loss: Of its value, what a bumped bidder loses.
    """

    one: int
    price: tuple[int, int]
    bump_payment: int
    loss: int


def discounts(rules: _Rules, exposed: bool) -> bool:
    """Whether a survivor pays only 1 − α of its survival threshold."""
    return exposed or rules.discount == "always"


def rates(rules: _Rules) -> Rates:
    """The shares that the other functions here apply."""
    alpha, one = rules.alpha.as_integer_ratio()
    lost = alpha
    if rules.loss is not None:
        one = math.lcm(one, rules.loss.denominator)
        alpha, lost = int(rules.alpha * one), int(rules.loss * one)
    lower = one - alpha
    return Rates(one, (lower if discounts(rules, False) else one, lower), alpha, lost)


def price_share(rules: _Rules, exposed: bool) -> Fraction:
    """The share of its survival threshold that a survivor pays."""
    return 1 - rules.alpha if discounts(rules, exposed) else Fraction(1)


def price(rules: _Rules, acceptance: Fraction, survival: Fraction) -> Fraction:
    """What a survivor with these thresholds pays."""
    return survival * price_share(rules, acceptance < survival)


def bump_payment(rules: _Rules, bid: Fraction | int) -> Fraction:
    """What the seller pays for bumping a bid."""
    return rules.alpha * bid


def loss(rules: _Rules, value: Fraction | int, vested: Fraction | int = 1) -> Fraction:
    """What being bumped costs a bidder with this value, who is paid ``vested`` of α of its bid."""
    if rules.loss is not None:
        return rules.loss * value
    return rules.alpha * (value if vested == 1 else value * vested)
