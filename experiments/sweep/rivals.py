"""The mechanisms that a sweep compares, each held to the rules of a sale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from operator import index
from typing import TypeAlias

import numpy as np

from sim import InputError, Market, StrategyError
from sim.errors import described
from sim.mechanism.catalogue import find_mechanism, is_complete, known_mechanisms
from sim.mechanism.mechanism import Mechanism, Sale
from sim.mechanism.variants.posted_price import first_served

Rival: TypeAlias = str | Mechanism | type[Mechanism]


def entered(rivals: Iterable[Rival] | None, plugged: Sequence[type[Mechanism]]) -> list[Mechanism]:
    """The paper's rule and its rivals, or nothing if there are no rivals.

    ``all`` stands for every mechanism. So does None, if a plugin defines one.
    """
    classes = known_mechanisms(plugged)
    if rivals is None:
        rivals = ["all"] if plugged else []
    elif isinstance(rivals, str):
        rivals = [name.strip() for name in rivals.split(",") if name.strip() not in ("", "none")]
    complete = [kind for kind in classes.values() if is_complete(kind)]
    named = [one for rival in rivals for one in (complete if rival == "all" else [rival])]
    by_label: dict[str, Mechanism] = {}
    for mechanism in [find_mechanism(one, plugged) for one in ["paper", *named]] if named else []:
        if by_label.setdefault(mechanism.label, mechanism) != mechanism:
            raise InputError(f'two mechanisms are called "{mechanism.label}". Rename one.')
    return list(by_label.values())


def checked_sale(mechanism: Mechanism, market: Market, seed: int) -> Sale:
    """The mechanism's sale, if it is one that a seller could make."""
    try:
        sale = mechanism.sell(market.with_rules(mechanism="paper"), np.random.default_rng(seed))
    except StrategyError:
        raise
    except Exception as error:
        raise StrategyError(f'mechanism "{mechanism.label}" failed: {described(error)}') from error
    try:
        return _checked(sale, market)
    except (TypeError, ValueError) as error:
        raise StrategyError(f'mechanism "{mechanism.label}" failed: {error}.') from None


def _checked(sale: object, market: Market) -> Sale:
    if not isinstance(sale, Sale):
        raise TypeError(f"it returned a {type(sale).__name__} where a Sale belongs")
    try:
        survivors, bumped = list(map(index, sale.survivors)), list(map(index, sale.bumped))
    except TypeError:
        raise TypeError(
            "a Sale gives bidders by their positions, which are whole numbers"
        ) from None
    accepted = survivors + bumped
    if not all(0 <= row < len(market) for row in accepted):
        raise ValueError(f"it named a position outside 0 to {len(market) - 1}")
    if len(set(accepted)) < len(accepted):
        raise ValueError("it named a bidder twice")
    served = np.zeros(len(market), np.bool_)
    served[survivors] = True
    if len(first_served(market, served)) < len(survivors):
        raise ValueError("its survivors cannot all be seated")
    revenue = sale.revenue
    if revenue is not None and not (isinstance(revenue, Real) and math.isfinite(revenue)):
        raise ValueError(f"its revenue is {revenue!r}. Give a number, or None if it sets no prices")
    return Sale(survivors, bumped, revenue)
