"""The offline benchmark: OPT and its VCG prices.

At α = γ = 0 the mechanism is the greedy exchange algorithm, which is optimal on a matroid, and
its survival thresholds are the VCG prices. Bundles have to be packed instead.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from sim.market.amounts import ZERO
from sim.market.market import Market
from sim.market.rules import Rules
from sim.market.stays import stays_of
from sim.mechanism.engine import SURVIVOR, Engine
from sim.mechanism.kernel import RoomFlow
from sim.mechanism.packing import FEW_BIDS, WORK, Packed, Packer

OFFLINE = Rules(alpha=0, gamma=0, boundary="reject")


@dataclass(frozen=True)
class Optimum:
    """A heaviest set of bids that can be served together.

    Among equals it is the earliest, except for more than a dozen bundles.

    Attributes:
        winners: Their positions in the market.
        weight: The sum of their bids, OPT.
        revenue: The sum of their VCG prices.
        prices: Each winner's VCG price.
        weight_at_most: None, unless bundles were not proved best in time. OPT then lies between
            ``weight`` and this.
        revenue_at_most: The same for ``revenue``. The prices are then lower bounds too.
    """

    winners: tuple[int, ...]
    weight: Fraction
    revenue: Fraction
    prices: tuple[Fraction, ...]
    weight_at_most: Fraction | None = None
    revenue_at_most: Fraction | None = None


class Packing:
    """OPT for bundles. Its prices are found when asked for.

    Args:
        market: The bids and the capacities.
        start: Rows that are known to make a good packing.
        work: About how many microseconds a search among scattered bundles may take.

    Attributes:
        best: The heaviest found.
    """

    def __init__(self, market: Market, start: Iterable[int] = (), work: int | None = None) -> None:
        stays = None if market._traced or len(market) <= FEW_BIDS else stays_of(market)
        self._market, self._flow = market, stays and RoomFlow(market, stays)
        if self._flow:
            weight = market.bids.take(self._flow.wins).total()
            self.best = Packed(tuple(np.flatnonzero(self._flow.wins).tolist()), weight)
        else:
            self._packer = Packer(market, work)
            self.best = self._packer.pack(start)

    def thresholds(self, rows: Sequence[int]) -> tuple[list[Fraction], Fraction]:
        """Given OPT, the least that each row must beat to win; and the sum of the doubts."""
        if self._flow:
            return list(self._flow.thresholds(rows)), ZERO
        (winners, weight, _), packer, lows, doubt = self.best, self._packer, [], ZERO
        work, winning = WORK, set(winners)
        for place, row in enumerate(rows):
            wins, left = row in winning, len(rows) - place
            others = weight - self._market.bids[row] if wins else ZERO
            packer.work = share = work // left * min(4, left)
            found = packer.pack(winners, row, not wins) if share > 0 else Packed((), others, weight)
            work -= share - packer.work
            low = high = found.weight
            if found.bound is not None:
                high = min(found.bound, weight, packer.most_without(row))
                doubt += high - low
            lows.append(low - others if wins else weight - high)
        return lows, doubt

    @cached_property
    def optimum(self) -> Optimum:
        """With VCG prices. Where the winners are not known, only their utilities have a floor."""
        winners, weight, bound = self.best
        if bound is not None:
            kept = sum(max(ZERO, weight - self._packer.most_without(row)) for row in winners)
            return Optimum(winners, weight, ZERO, (ZERO,) * len(winners), bound, bound - kept)
        prices, doubt = self.thresholds(winners)
        revenue = sum(prices, ZERO)
        return Optimum(
            winners, weight, revenue, tuple(prices), None, revenue + doubt if doubt else None
        )


def optimum(market: Market, engine: Engine) -> Optimum:
    """OPT and VCG in a matroid."""
    allocation = engine.allocate(market.with_rules(OFFLINE))
    winners = np.flatnonzero(allocation.status == SURVIVOR)
    prices = allocation.survival.take(winners)
    weight = market.bids.take(winners).total()
    return Optimum(tuple(winners.tolist()), weight, prices.total(), tuple(prices))
