"""The first round's offers of built-in steady speculators, which matches on one market share."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from sim.market.market import Market
from sim.model.lineup import Offers

_MOST_BIDDERS, _MOST_PLANS = 5_000, 200
_kept: tuple[Market | None, dict[Hashable, Offers]] = None, {}


def first_offers(market: Market, key: Hashable, plan: Callable[[], Offers]) -> Offers:
    """What ``plan`` gives. ``key`` holds all else that it depends on."""
    global _kept
    if len(market) > _MOST_BIDDERS:
        return plan()
    latest, known = _kept
    if latest is not market or len(known) > _MOST_PLANS:
        _kept = _, known = market, {}
    if key not in known:
        known[key] = plan()
    return known[key]
