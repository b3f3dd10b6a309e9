"""OPT for any bundles, which is an integer programme.

A few bids are searched whole. For more, HiGHS proposes a price for each slot. Any prices give a
bound, which is worked out in whole numbers, so floats never decide what is proved.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import ZERO
from sim.market.market import Market

FEW_BIDS = 12
WORK = 10_000_000
"""About how many microseconds a search may take. It is counted, so no machine changes an answer."""
_FINE = 1 << 24
"""Prices are whole numbers of so many parts of the bids' unit."""
_Rows = NDArray[np.int64]


class Packed(NamedTuple):
    """The heaviest bundles found that fit together, and a weight that none exceed."""

    winners: tuple[int, ...]
    weight: Fraction
    bound: Fraction


class Packer:
    """Packs some of a market's bundles, again and again, until its ``work`` is spent.

    Args:
        market: The bids and the capacities.
    """

    def __init__(self, market: Market, work: int = WORK) -> None:
        self._market, self.work = market, work
        self._sets = [sorted(set(market.choices[row].tolist())) for row in range(len(market))]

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
        return Packed(tuple(sorted(winners)), weight, Fraction(bound, market.bids.denominator))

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
        return Packed(winners, weight, weight)

    def _greedy(self, rows: Iterable[int], seats: _Rows) -> list[int]:
        free, taken = seats.tolist(), []
        for row in rows:
            if all(map(free.__getitem__, self._sets[row])):
                taken.append(row)
                for slot in self._sets[row]:
                    free[slot] -= 1
        return taken

    def _branched(self, rows: _Rows, seats: _Rows, start: Iterable[int]) -> tuple[list[int], int]:
        """Branch and bound, with the most promising branch first."""
        from scipy.sparse import csr_array

        bids, sets, numbers = self._market.bids.numerators.astype(object), self._sets, count()
        layout = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
        needs = csr_array((np.ones(len(layout[0]), np.int64), *layout), (len(sets), len(seats)))
        allowed = set(rows.tolist())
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
            gains = bids[undecided] * _FINE - [sum(prices[sets[row]]) for row in undecided]
            bound = bids[taken].sum() * _FINE + prices @ free + gains[gains > 0].sum()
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

        self.work -= 3_000 + needs.nnz * (5 + min(len(free), len(bids)) // 10)
        if not len(bids):
            return np.zeros(0), np.zeros(len(free), object)
        unit = bids.max()
        found = linprog(-(bids / unit).astype(float), needs.T, free, bounds=(0, 1))
        if not found.success:
            return np.zeros(len(bids)), np.zeros(len(free), object)
        duals = np.maximum(-found.ineqlin.marginals, 0).tolist()
        return found.x, np.array([round(Fraction(dual) * unit * _FINE) for dual in duals], object)
