"""Questions about a market's matroid, answered by running the auction on made-up bids.

A bidder's *level* among weighted bidders is the highest weight such that the others of at least
that weight span it, or 0 if all of them together do not.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sim import Market, Outcome, Rules, Status, settle
from sim.market.amounts import ZERO, Amounts
from sim.mechanism.engine import SURVIVOR, Allocation

_DOUBLING = Rules(gamma=1)


def finds_room(market: Market) -> list[bool]:
    """Whether each row is unspanned by all the earlier rows together."""
    return list((_equal_bids(market).status == SURVIVOR).tolist())


def meets_rivals(market: Market) -> list[bool]:
    """Whether each row is spanned by all the others together."""
    found = _equal_bids(market)
    return list(((found.status != SURVIVOR) | found.survival.positive).tolist())


def _equal_bids(market: Market) -> Allocation:
    ones = Amounts(np.ones(len(market), np.int64))
    return settle(market.with_rules(_DOUBLING).with_bids(ones)).allocation


def heaviest_basis(market: Market, weights: Sequence[Fraction]) -> list[bool]:
    """Whether the greedy algorithm takes each row. Of equal weights it prefers the earlier."""
    order, outcome = _heaviest_first(market, weights)
    taken = {row for place, row in enumerate(order) if outcome.status(place) is Status.SURVIVOR}
    return [row in taken for row in range(len(market))]


def levels(market: Market, weights: Sequence[Fraction]) -> list[Fraction]:
    """Each row's level among all the others."""
    order, outcome = _heaviest_first(market, weights)
    found = [ZERO] * len(market)
    for row, curve in zip(order, outcome.curves(), strict=True):
        # Nobody is bumped. The rejected needed twice their level, and press with half their weight.
        found[row] = curve.acceptance / 2 or curve.survival * 2
    return found


def levels_on_arrival(market: Market, weights: Sequence[Fraction]) -> list[Fraction]:
    """Each row's level among the earlier rows."""
    # With ranks for bids and so small a γ, every heavier bid bumps: a heaviest basis is alive.
    ranked = sorted({ZERO, *weights})
    ranks, gamma = {weight: rank for rank, weight in enumerate(ranked)}, Fraction(1, len(ranked))
    greedy = market.with_rules(Rules(gamma=gamma)).with_bids(ranks[weight] for weight in weights)
    return [ranked[int(curve.acceptance / (1 + gamma))] for curve in settle(greedy).curves()]


def _heaviest_first(market: Market, weights: Sequence[Fraction]) -> tuple[list[int], Outcome]:
    order = sorted(range(len(market)), key=lambda row: -weights[row])
    return order, settle(market.with_rules(_DOUBLING).with_bids(weights).take(order))
