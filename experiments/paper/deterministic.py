"""How much effective efficiency a deterministic rule can keep (Section 5.1 and Theorem 3).

For a ratio c, the adversary bids a₁ = 1, a₂ = 1/c and c·aₖ₊₁ = (1+c)·aₖ − (1+α)·aₖ₋₁ on one slot.
c_n is the smallest c with aₙ = (1+α)·aₙ₋₁.

The steps rₖ = aₖ/aₖ₋₁ obey rₖ₊₁ = 1 + (1 − (1+α)/rₖ)/c. While they exceed 1 + α, each falls as
c rises. So "r₂ … rₙ all exceed 1 + α" is true exactly below c_n, and bisection on it cannot land
on another root. At c_n the next step is 1, so c_n falls strictly with n.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from sim import Bid, Engine, InputError, Market, Rules, Status, settle
from sim.errors import check_whole
from sim.limits import MAX_EXPONENT
from sim.market.amounts import AmountLike, amount, positive_amount
from sim.mechanism.guarantees import promised_shares

MOST_BIDS = 250
FIBONACCI = (2, 3, 5, 8, 13, 21, 34, 55, 89, 144)
"""The values of n that the paper tried."""
_GRID = 10**12

Decide: TypeAlias = Callable[[Fraction, Fraction], bool]


class OnlineRule(ABC):
    """A seller of one slot, for the adversary to play against. A plain function will do too."""

    @abstractmethod
    def __call__(self, held: Fraction, bid: Fraction) -> bool:
        """Whether to accept ``bid`` and bump ``held``, which is 0 while the slot is empty."""


@dataclass(frozen=True)
class Duel:
    """The adversary against one rule.

    Attributes:
        bids: What the adversary bid. It stops at the first rejection.
        accepted: How many of them the rule accepted.
        ratio: The rule's effective efficiency over OPT.
        bound: c_n, which no rule's ratio exceeds.
    """

    bids: tuple[Fraction, ...]
    accepted: int
    ratio: Fraction
    bound: Fraction


def c_n(alpha: AmountLike, n: int) -> Fraction:
    """The bound of Theorem 3, found without floats and rounded up to 12 decimals.

    Args:
        alpha: The cost of a bump, as a share of the bumped bid.
        n: The number of bids.
    """
    check_whole("n", n, least=2, most=MOST_BIDS)
    p, q = (1 + amount(alpha, "alpha")).as_integer_ratio()

    def reached(units: int) -> bool:
        # The last two bids at c = units/_GRID, times a common factor that keeps them whole.
        before, last = units, _GRID
        for _ in range(n - 1):
            if q * last <= p * before:
                return True
            before, last = q * units * last, q * (_GRID + units) * last - p * _GRID * before
        return False

    return Fraction(bisect_left(range(_GRID), True, lo=1, key=reached), _GRID)


def c_limit(alpha: AmountLike) -> float:
    """The limit of ``c_n`` for many bids: 2α + 1 − 2√(α(α+1)).

    Args:
        alpha: The cost of a bump, as a share of the bumped bid.
    """
    loss = float(amount(alpha, "alpha"))
    return 1 / (math.sqrt(loss) + math.sqrt(loss + 1)) ** 2


def guaranteed_share(alpha: Fraction, gamma: Fraction) -> Fraction:
    """The share of OPT that the mechanism keeps as effective efficiency, at the worst."""
    return promised_shares(alpha, gamma)["effective-efficiency"]


def play_adversary(rule: Decide, *, alpha: AmountLike = Fraction(1, 4), n: int = 13) -> Duel:
    """Play Theorem 3's adversary against a deterministic rule for one slot.

    Args:
        rule: Called as ``rule(held, bid)``; says whether to bump the held bid.
        alpha: The cost of a bump, as a share of the bumped bid.
        n: The most bids.

    Returns:
        The bids made, and how the rule fared.
    """
    loss = positive_amount(alpha, "alpha")
    bound = c_n(loss, n)
    bids, kept = [Fraction(1)], Fraction(0)
    for accepted in range(n):
        held = bids[-2] if accepted else Fraction(0)
        answer = rule(held, bids[-1])
        if answer not in (True, False):
            raise InputError(f"the online rule answered {answer!r}. Return True or False.")
        if not answer:
            break
        kept += bids[-1] - (1 + loss) * held
        if kept / bound > 10**MAX_EXPONENT:
            raise InputError(f"the adversary's bids would pass 1e{MAX_EXPONENT}. Lower n.")
        if len(bids) < n:
            bids.append(kept / bound)
    else:
        accepted = n
    return Duel(tuple(bids), accepted, kept / max(bids), bound)


def mechanism_rule(rules: Rules, engine: Engine | None = None) -> Decide:
    """The paper's mechanism as an online rule."""

    def accepts(held: Fraction, bid: Fraction) -> bool:
        market = Market.of([Bid("held", held, "slot"), Bid("new", bid, "slot")], rules)
        return settle(market, engine).status("new") is Status.SURVIVOR

    return accepts
