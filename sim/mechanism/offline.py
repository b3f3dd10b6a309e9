"""The offline benchmark: OPT and its VCG prices, on the seats that remain.

At α = γ = 0 the mechanism is the greedy exchange algorithm, which is optimal on a matroid, and
its survival thresholds are the VCG prices. Bundles have to be packed instead.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import ZERO
from sim.market.choices import ChoiceSets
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
        market = remaining(market)[0]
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


def remaining(market: Market) -> tuple[Market, NDArray[np.bool_]]:
    """The market of the seats that are never lost, and the rows that none of those can serve.

    Such rows abstain. An engine needs a seat in each slot, so one stays that nobody bids for.
    """
    if not market.lost_seats:
        return market, np.zeros(len(market), np.bool_)
    seats, sets = np.array(market.capacities), market.choices
    for lost in market.lost_seats:
        seats[[market.slot_numbers[slot] for slot in lost.slots]] -= lost.seats
    rows, left = np.repeat(np.arange(len(market)), sets.sizes), seats[sets.slots] > 0
    counts = np.bincount(rows[left], minlength=len(market))
    shut_out = counts < sets.sizes if market.rules.bundles else counts == 0
    sizes = np.where(shut_out, sets.sizes, counts)
    return replace(
        market,
        bids=market.bids._only(~shut_out),
        choices=ChoiceSets.from_sizes(sizes, sets.slots[left | shut_out[rows]]),
        capacities=tuple(seats.clip(1).tolist()),
        lost_seats=(),
    ), shut_out


def optimum(market: Market, engine: Engine) -> Optimum:
    """OPT and VCG in a matroid."""
    allocation = engine.allocate(remaining(market)[0].with_rules(OFFLINE))
    winners = np.flatnonzero(allocation.status == SURVIVOR)
    prices = allocation.survival.take(winners)
    weight = market.bids.take(winners).total()
    return Optimum(tuple(winners.tolist()), weight, prices.total(), tuple(prices))
