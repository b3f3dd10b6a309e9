"""The paper's seven examples as markets, with the paper's own parameters.

Each holds the actual bidders, bidding their values. Only Example 2, which is a game between two
speculators, holds speculators too.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_EXPONENT, MAX_RUNGS
from sim.market.amounts import amount
from sim.market.bid import Bid
from sim.market.market import Market
from sim.market.rules import Rules
from sim.market.tick import CENT
from sim.specs import typed_parameters

_MOST_SLOTS = 1_000
_ROOT_DIGITS = 6


def _slots(count: int) -> list[str]:
    return [f"i{number + 1}" for number in range(count)]


def _rising_chain(rules: Rules, k: int = 10, epsilon: Fraction = Fraction(1, 100)) -> list[Bid]:
    """Each of k + 1 bids just bumps the one before; the last falls short by epsilon."""
    check_whole("k of example-1", k, least=0, most=MAX_RUNGS)
    step = 1 + rules.gamma
    if step ** (k + 1) > 10**MAX_EXPONENT:
        raise InputError(f"k of example-1 is {k}, so bids would pass 1e{MAX_EXPONENT}. Lower it.")
    if epsilon >= step ** (k + 1):
        raise InputError(f"epsilon of example-1 is {epsilon}. Keep it below (1+gamma)^(k+1).")
    values = [*(step**power for power in range(k + 1)), step ** (k + 1) - epsilon]
    return [Bid(f"b{row + 1}", amount(str(value)), "i1") for row, value in enumerate(values)]


def _two_speculators(rules: Rules, C: Fraction = Fraction(10), first: str = "low") -> list[Bid]:
    """Two speculators with the printed bids, then 1 and C on two slots; first is low or high."""
    if first not in ("low", "high"):
        raise unknown("first bidder of example-2", first, ("low", "high"))
    slots, step = _slots(2), 1 + rules.gamma
    actual = [Bid("low", 1, slots), Bid("high", C, slots)]
    return [
        Bid("s1", 1 / step, slots, value=0),
        Bid("s2", (C if first == "low" else 1) / step, slots, value=0),
        *(actual if first == "low" else reversed(actual)),
    ]


def _suboptimal_matching(
    rules: Rules,
    b1: Fraction = Fraction(2),
    b2: Fraction = Fraction(10),
    b3: Fraction = Fraction(3),
) -> list[Bid]:
    """One bidder for each of two slots, then one who takes either."""
    return [Bid("b1", b1, "i1"), Bid("b2", b2, "i2"), Bid("b3", b3, _slots(2))]


def _sacrifice(rules: Rules, k: int = 5, C: Fraction = Fraction(100)) -> list[Bid]:
    """On k slots, k − 1 bids of C and then a bid of 1."""
    check_whole("k of example-4", k, most=_MOST_SLOTS)
    slots = _slots(k)
    return [*(Bid(f"high{row + 1}", C, slots) for row in range(k - 1)), Bid("low", 1, slots)]


def _deficit(rules: Rules, L: Fraction = Fraction(20)) -> list[Bid]:
    """On one slot, an early bid of 1 and a late bid of L."""
    return [Bid("early", 1, "i1"), Bid("late", L, "i1")]


def _false_choice_set(rules: Rules, x: Fraction = Fraction(1, 100)) -> list[Bid]:
    """A bidder of value x, between two others, who gains by naming the slot it does not want."""
    step = 1 + rules.gamma
    top, bottom = step.as_integer_ratio()
    # The root of 1 + γ is exact where it is rational, as at γ = 3, and rounded down otherwise.
    scale = 10**_ROOT_DIGITS
    root = Fraction(math.isqrt(top * bottom * scale**2), bottom * scale)
    return [Bid("early", 1 / (step * root), _slots(2)), Bid("star", x, "i2"), Bid("late", 1, "i1")]


def _myopic_crowd(rules: Rules, n: int = 20, x: Fraction = Fraction(1, 4)) -> list[Bid]:
    """On n slots, n values of x, then n − 1 values of 1, then a value of 5."""
    check_whole("n of example-7", n, most=_MOST_SLOTS)
    slots, values = _slots(n), [x] * n + [Fraction(1)] * (n - 1) + [Fraction(5)]
    return [Bid(f"B{row + 1}", value, slots) for row, value in enumerate(values)]


EXAMPLES: Mapping[str, Callable[..., list[Bid]]] = {
    "example-1": _rising_chain,
    "example-2": _two_speculators,
    "example-3": _suboptimal_matching,
    "example-4": _sacrifice,
    "example-5": _deficit,
    "example-6": _false_choice_set,
    "example-7": _myopic_crowd,
}
_OWN_RULES: Mapping[str, Mapping[str, Any]] = {"example-6": {"gamma": 3}}


def example_parameters(name: str) -> dict[str, Any]:
    """An example's parameters, with their defaults."""
    if name not in EXAMPLES:
        raise InputError(f'unknown example "{name}". Choose from: {", ".join(EXAMPLES)}.')
    _, *parameters = inspect.signature(EXAMPLES[name]).parameters.values()
    return {parameter.name: parameter.default for parameter in parameters}


def example(name: str, /, rules: Mapping[str, Any] | None = None, **parameters: object) -> Market:
    """One of the paper's examples, as in ``example("example-4", {"gamma": 2}, k=8, C=50)``.

    Args:
        name: Which, such as ``example-4``.
        rules: Fields of ``Rules`` that override the defaults. Example 6 has γ = 3.
        parameters: The example's own, as numbers or as text.
    """
    given = {key: str(value) for key, value in parameters.items()}
    typed = typed_parameters(given, example_parameters(name), name)
    chosen = Rules(**{**_OWN_RULES.get(name, {}), **(rules or {})})
    return replace(Market.of(EXAMPLES[name](chosen, **typed), chosen), tick=CENT)
