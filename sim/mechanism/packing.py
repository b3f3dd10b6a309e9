"""OPT for any bundles, which is an integer programme.

A few bids are searched whole. For more, HiGHS proposes a price for each slot. Any prices give a
bound, which is worked out in whole numbers, so floats never decide what is proved.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import ZERO
from sim.market.market import Market

FEW_BIDS = 12
WORK = 10_000_000
"""About how many microseconds a search may take. It is counted, so a busy machine does as well."""
_FINE = 1 << 24
"""Prices are whole numbers of so many parts of the bids' unit."""
_Rows = NDArray[np.int64]


class Packed(NamedTuple):
    """The heaviest bundles found that fit together; unless that is proved, what none exceed."""

    winners: tuple[int, ...]
    weight: Fraction
    bound: Fraction | None = None


class Packer:
    """Packs some of a market's bundles, again and again, until its ``work`` is spent.

    Args:
        market: The bids and the capacities.
    """

    def __init__(self, market: Market, work: int | None = None) -> None:
        self._market, self.work = market, work or WORK
        self._sets = [sorted(set(market.choices[row].tolist())) for row in range(len(market))]
        self._first: tuple[int, NDArray[Any]] | None = None
        """The first bound of the first search, and its prices."""

    def most_without(self, row: int) -> Fraction:
        """A weight that no packing without this row exceeds. It takes no further search."""
        bids = self._market.bids
        if self._first is None:
            return bids.total()
        bound, prices = self._first
        gain = max(0, bids.numerators.item(row) * _FINE - sum(prices[self._sets[row]]))
        return Fraction((bound - gain) // _FINE, bids.denominator)

    def pack(self, start: Iterable[int] = (), without: int = -1, seated: bool = False) -> Packed:
        """The best packing that can be found.

        Args:
            start: Rows to try first.
            without: A row that is left out.
            seated: Whether that row keeps its seats.
        """
        market = self._market
        rows = [row for row in np.flatnonzero(market.bids.positive).tolist() if row != without]
        free = np.array(market.capacities, np.int64)
        free[self._sets[without] if seated else []] -= 1
        if market._traced or len(market) <= FEW_BIDS:
            return self._searched(rows, free)
        winners, bound = self._branched(np.array(rows, np.int64), free, start)
        weight = market.bids.take(np.array(winners, np.int64)).total()
        most = Fraction(bound, market.bids.denominator)
        return Packed(tuple(sorted(winners)), weight, most if most > weight else None)

    def _searched(self, rows: Sequence[int], seats: _Rows) -> Packed:
        """Of equal packings it finds the one with the earliest bids. The bids may be traced."""

        @cache
        def best(place: int, free: tuple[int, ...]) -> tuple[tuple[int, ...], Fraction]:
            if place == len(rows):
                return (), ZERO
            row, bundle = rows[place], self._sets[rows[place]]
            if not all(free[slot] for slot in bundle):
                return best(place + 1, free)
            left = tuple(seats - (slot in bundle) for slot, seats in enumerate(free))
            others, weight = best(place + 1, left)
            taken, passed = ((row, *others), weight + self._market.bids[row]), best(place + 1, free)
            return taken if others == passed[0] or taken[1] >= passed[1] else passed

        winners, weight = best(0, tuple(seats.tolist()))
        return Packed(winners, weight)

    def _greedy(self, rows: Iterable[int], seats: _Rows) -> list[int]:
        free, taken = seats.tolist(), []
        for row in rows:
            if all(map(free.__getitem__, self._sets[row])):
                taken.append(row)
                for slot in self._sets[row]:
                    free[slot] -= 1
        return taken

    @cached_property
    def _needs(self) -> Any:
        """A sparse table with a 1 where a row takes a slot."""
        from scipy.sparse import csr_array

        layout = np.concatenate(self._sets), np.cumsum([0, *map(len, self._sets)])
        shape = len(self._sets), len(self._market.slots)
        return csr_array((np.ones(len(layout[0]), np.int64), *layout), shape)

    def _branched(self, rows: _Rows, seats: _Rows, start: Iterable[int]) -> tuple[list[int], int]:
        """Branch and bound, with the most promising branch first."""
        bids, sets, needs = self._market.bids.numerators.astype(object), self._sets, self._needs
        allowed, numbers = set(rows.tolist()), count()
        best = self._greedy([row for row in start if row in allowed], seats)
        weight, branches = bids[best].sum(), [(-bids[rows].sum(), next(numbers), rows[:0], rows)]
        while branches and -branches[0][0] > weight and self.work > 0:
            ceiling, _, taken, undecided = heapq.heappop(branches)
            free = seats - needs[taken].sum(axis=0)
            if free.min() < 0:
                continue
            undecided = undecided[needs[undecided] @ (free == 0) == 0]
            shares, prices = self._relaxed(needs[undecided], bids[undecided], free)
            order = undecided[np.argsort(-shares, kind="stable")]
            found = [*taken.tolist(), *self._greedy(order.tolist(), free)]
            if bids[found].sum() > weight:
                best, weight = found, bids[found].sum()
            costs = np.array([sum(prices[sets[row]]) for row in undecided], object)
            gains = bids[undecided] * _FINE - costs
            bound = bids[taken].sum() * _FINE + prices @ free + gains[gains > 0].sum()
            self._first = self._first or (bound, prices)
            # A bid is decided where the other choice alone would lose the whole lead.
            decided = np.asarray(bound - abs(gains) < (weight + 1) * _FINE, np.bool_)
            taken = np.r_[taken, undecided[decided & (gains > 0)]]
            doubts = (np.minimum(shares, 1 - shares) * np.argsort(np.argsort(bids[undecided])))[
                ~decided
            ]
            undecided, ceiling = undecided[~decided], max(ceiling, -(bound // _FINE))
            if -ceiling > weight:
                pick = [int(doubts.argmax())] if len(doubts) else []
                for chosen in [np.r_[taken, undecided[pick]], taken][: 1 + len(pick)]:
                    branch = ceiling, next(numbers), chosen, np.delete(undecided, pick)
                    heapq.heappush(branches, branch)
        return best, max([weight, *(-branch[0] for branch in branches[:1])])

    def _relaxed(self, needs: Any, bids: NDArray[Any], free: _Rows) -> tuple[Any, NDArray[Any]]:
        """The share of each bid in the linear programme, and its prices."""
        from scipy.optimize import linprog

        self.work -= 2_500 + 7 * needs.nnz
        if not len(bids):
            return np.zeros(0), np.zeros(len(free), object)
        unit = bids.max()
        found = linprog(-(bids / unit).astype(float), needs.T, free, bounds=(0, 1))
        self.work -= found.nit * (10 + len(free) // 30 + needs.nnz // 200)
        if not found.success:
            return np.zeros(len(bids)), np.zeros(len(free), object)
        duals = np.maximum(-found.ineqlin.marginals, 0).tolist()
        return found.x, np.array([round(Fraction(dual) * unit * _FINE) for dual in duals], object)
