"""The offline benchmark: OPT and its VCG prices.

At α = γ = 0 the mechanism is the greedy exchange algorithm, which is optimal on a matroid, and
its survival thresholds are the VCG prices. Bundles have to be packed instead.
"""

from __future__ import annotations

import warnings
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
        best: The heaviest found, and a bound.
        proved: Whether that is OPT.
    """

    def __init__(self, market: Market, start: Iterable[int] = (), work: int = WORK) -> None:
        stays = None if market._traced or len(market) <= FEW_BIDS else stays_of(market)
        self._market, self._flow = market, stays and RoomFlow(market, stays)
        if self._flow:
            weight = market.bids.take(self._flow.wins).total()
            self.best = Packed(tuple(np.flatnonzero(self._flow.wins).tolist()), weight, weight)
        else:
            self._packer = Packer(market, work)
            self.best = self._packer.pack(start)
        self.proved = self.best.bound is self.best.weight or self.best.bound == self.best.weight

    def thresholds(self, rows: Sequence[int]) -> tuple[list[Fraction], list[Fraction]]:
        """Bounds on the bid above which each row wins, given OPT. Both are one list if proved."""
        if self._flow:
            exact = list(self._flow.thresholds(rows))
            return exact, exact
        (winners, weight, _), lows, highs, proved = self.best, [], [], True
        work = WORK
        for place, row in enumerate(rows):
            bid, wins = self._market.bids[row], row in winners
            self._packer.work = share = work // (len(rows) - place) * min(4, len(rows) - place)
            _, low, high = self._packer.pack(winners, row, seated=not wins)
            work -= share - self._packer.work
            if high is not low:
                high = min(high, weight)
                proved &= high == low
            lows.append(low - (weight - bid) if wins else weight - high)
            highs.append(high - (weight - bid) if wins else weight - low)
        return lows, lows if proved else highs

    @cached_property
    def optimum(self) -> Optimum:
        """With VCG prices. Where the winners are not known, nothing is known of those."""
        winners, weight, bound = self.best
        if not self.proved:
            return Optimum(winners, weight, ZERO, (ZERO,) * len(winners), bound, bound)
        lows, highs = self.thresholds(winners)
        most = None if highs is lows else sum(highs, ZERO)
        return Optimum(winners, weight, sum(lows, ZERO), tuple(lows), None, most)

    @property
    def weight(self) -> Fraction:
        """OPT; or the best found, with a warning."""
        return at_least(self.best.weight, "OPT", self.proved)


def at_least(amount: Fraction, name: str, proved: bool) -> Fraction:
    """A benchmark, with a warning if it is only a lower bound."""
    if not proved:
        warnings.warn(
            f"{name} for these bundles was not proved in time. A lower bound stands for it, so "
            "shares of it may be too high.",
            stacklevel=1,
        )
    return amount


def optimum(market: Market, engine: Engine) -> Optimum:
    if market.rules.bundles:
        return Packing(market).optimum
    allocation = engine.allocate(market.with_rules(OFFLINE))
    winners = np.flatnonzero(allocation.status == SURVIVOR)
    prices = allocation.survival.take(winners)
    weight = market.bids.take(winners).total()
    return Optimum(tuple(winners.tolist()), weight, prices.total(), tuple(prices))
