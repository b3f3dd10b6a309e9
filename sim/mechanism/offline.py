"""The offline benchmark: OPT and its VCG prices.

At α = γ = 0 the mechanism is the greedy exchange algorithm, which is optimal on a matroid, and
its survival thresholds are the VCG prices.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism.engine import SURVIVOR, Engine

OFFLINE = Rules(alpha=0, gamma=0, boundary="reject")


@dataclass(frozen=True)
class Optimum:
    """A heaviest set of bids that can be served together; among equals, the earliest.

    Attributes:
        winners: Their positions in the market.
        weight: The sum of their bids, OPT.
        revenue: The sum of their VCG prices.
        prices: Each winner's VCG price.
    """

    winners: tuple[int, ...]
    weight: Fraction
    revenue: Fraction
    prices: tuple[Fraction, ...]


def optimum(market: Market, engine: Engine) -> Optimum:
    allocation = engine.allocate(market.with_rules(OFFLINE))
    winners = np.flatnonzero(allocation.status == SURVIVOR)
    prices = allocation.survival.take(winners)
    weight = market.bids.take(winners).total()
    return Optimum(tuple(winners.tolist()), weight, prices.total(), tuple(prices))
