"""The mechanisms that a sweep compares, each held to the rules of a sale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from operator import index
from typing import TypeAlias

import numpy as np

from sim import InputError, Market, StrategyError
from sim.errors import described
from sim.market.reserves import BySlot
from sim.mechanism.catalogue import find_mechanism, is_complete, known_mechanisms, opens
from sim.mechanism.mechanism import Mechanism, Sale
from sim.mechanism.reserve import above_reserve
from sim.mechanism.variants.paid_alpha import PaidAlpha
from sim.mechanism.variants.policies import BidPrices, BumpBlind, BumpInformed, FirstCome
from sim.mechanism.variants.posted_price import first_served
from sim.mechanism.variants.vcg import VCG

Rival: TypeAlias = str | Mechanism | type[Mechanism]


_COMPARED = ("paper", "vcg", "posted-price", "randomised", "survival-refund", "always-discount")
"""The built-in mechanisms that ``all`` also measures untuned, at every point."""
_POLICIES = FirstCome, BidPrices, BumpBlind, BumpInformed


def entered(rivals: Iterable[Rival] | None, plugged: Sequence[type[Mechanism]]) -> list[Mechanism]:
    """The paper's rule and its rivals as they are given, or nothing if there are no rivals."""
    kinds = known_mechanisms(plugged).values()
    everyone = [kind for kind in kinds if kind.name in _COMPARED or kind in plugged]
    return [mechanism for mechanism, _ in _found(rivals, plugged, everyone)]


def contestants(
    rivals: Iterable[Rival] | None, plugged: Sequence[type[Mechanism]]
) -> list[tuple[Mechanism, bool]]:
    """Those that price each bid, and for each whether it was named without parameters.

    There are none where no rival of the paper's could be recommended.
    """
    # Paid α needs bidders who buy it, so it takes part only where it is named.
    named = PaidAlpha, *_POLICIES
    everyone = [kind for kind in known_mechanisms(plugged).values() if kind not in named]
    found = _found(rivals, plugged, everyone)
    if policies := [mechanism.name for mechanism, _ in found if isinstance(mechanism, _POLICIES)]:
        raise InputError(
            f"under {policies[0]} a survivor pays its bid, so truthful bids would flatter it in a "
            "contest. Use bumpsim seller, which takes a rule to compare with --mechanism."
        )
    priced = [(mechanism, bare) for mechanism, bare in found if opens(mechanism)]
    online = sum(not isinstance(mechanism, VCG) for mechanism, _ in priced)
    return priced if online > 1 or len(found) == 1 else []


def _found(
    rivals: Iterable[Rival] | None,
    plugged: Sequence[type[Mechanism]],
    everyone: Sequence[type[Mechanism]],
) -> list[tuple[Mechanism, bool]]:
    """``all`` stands for everyone. So does None, if a plugin defines a mechanism."""
    if rivals is None:
        rivals = ["all"] if plugged else []
    elif isinstance(rivals, str):
        rivals = [name.strip() for name in rivals.split(",")]
    complete = [kind for kind in everyone if is_complete(kind)]
    named = [name for rival in rivals for name in (complete if rival == "all" else [rival])]
    named = [name for name in named if name not in ("", "none")]
    by_label: dict[str, tuple[Mechanism, bool]] = {}
    for given in ["paper", *named] if named else []:
        mechanism = find_mechanism(given, plugged)
        bare = isinstance(given, type) or given == mechanism.name
        if by_label.setdefault(mechanism.label, (mechanism, bare))[0] != mechanism:
            raise InputError(f'two mechanisms are called "{mechanism.label}". Rename one.')
    return list(by_label.values())


def checked_sale(mechanism: Mechanism, market: Market, seed: int) -> Sale:
    """The mechanism's sale, if it is one that a seller could make."""
    if market.rules.reserve and not opens(mechanism):
        if isinstance(market.rules.reserve, BySlot):
            raise InputError(
                f'mechanism "{mechanism.label}" only has a method sell, which knows no reserve by '
                "slot. Give one reserve for all slots, or leave it out of --mechanisms."
            )
        market = above_reserve(market)
    try:
        sale = mechanism.sell(market.with_rules(mechanism="paper"), np.random.default_rng(seed))
    except StrategyError:
        raise
    except Exception as error:
        raise StrategyError(f'mechanism "{mechanism.label}" failed: {described(error)}') from error
    try:
        sale = _checked(sale, market)
    except (TypeError, ValueError) as error:
        raise StrategyError(f'mechanism "{mechanism.label}" failed: {error}.') from None
    leaves = market.withdrawals if market.rules.withdrawals == "honour" else None
    if not leaves or opens(mechanism) or all(leaves[row] is None for row in sale.survivors):
        return sale
    # It has overlooked the withdrawals. Like an offline seller, it then gets the bids that stay.
    staying = market.with_bids(
        bid * (time is None) for bid, time in zip(market.bids, leaves, strict=True)
    )
    return checked_sale(mechanism, replace(staying, withdrawals=None), seed)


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
