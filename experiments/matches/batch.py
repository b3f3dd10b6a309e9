"""A match played on whole columns of bids, for strategies that need no agent of their own.

A steady advertiser that sees no more than its seat and the prior bids the same in every match, so
one match of the Mesa model gives its column. Myopic advertisers all respond at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Market, Outcome, Strategy
from sim.market.amounts import WORD, Amounts
from sim.mechanism.curves import myopic_bids
from sim.model.isolation import is_built_in


class Column(NamedTuple):
    """The rows that play one strategy, and for each round the market in which all do."""

    rows: NDArray[np.int64]
    markets: Sequence[Market]


def bids_alike_in_every_match(strategy: Strategy) -> bool:
    """Whether nothing that others do can change its bid."""
    blind = strategy.information in ("seat", "prior") and strategy.live is not True
    return strategy.steady and blind and is_built_in(strategy)


class SeatResult(NamedTuple):
    """What a measure reads of an agent with one bid."""

    outcome: Outcome
    row: int

    @property
    def own_rows(self) -> Sequence[int]:
        return (self.row,)

    @property
    def utility(self) -> Fraction:
        return self.outcome.utility(self.row)

    @property
    def regret(self) -> Fraction:
        return self.outcome.regret(self.row)


@dataclass(frozen=True)
class _Seats:
    outcome: Outcome

    def __getitem__(self, row: int) -> SeatResult:
        return SeatResult(self.outcome, row)


class BatchMatch:
    """What a measure reads of an ``AuctionModel`` without teams.

    Args:
        markets: The market of each round. The last one repeats.
        rounds: How many will be played.
        columns: The rows whose bids are known.
        myopic: The rows that respond to the round before.
        increment: How near a response goes to a supremum.
        settle: Settles each round's bids.
    """

    members: Sequence[Sequence[SeatResult]] = ()
    outcome: Outcome

    def __init__(
        self,
        markets: Sequence[Market],
        rounds: int,
        columns: Sequence[Column],
        myopic: NDArray[np.int64],
        increment: Fraction,
        settle: Callable[[Market], Outcome],
    ) -> None:
        self._markets, self._columns, self._myopic = markets, columns, myopic
        self._last, self._increment, self._settle = rounds - 1, increment, settle
        self._replies: list[tuple[NDArray[np.int64], Amounts]] = []
        self.market, self.rounds = markets[0], 0
        self.played: list[Market] = []

    @property
    def bidders(self) -> _Seats:
        return _Seats(self.outcome)

    def early_bidders(self) -> set[str]:
        return set()

    def step(self) -> None:
        """Play one auction."""
        repeated = self.rounds >= len(self._markets)
        if self._replies or not repeated:
            self.market = _in_round(self._markets, self.rounds)
            bids, self._replies = self._bids(), []
            if not repeated or bids != self.outcome.market.bids:
                self.outcome = self._settle(self.market.with_bids(bids))
                self._reply()
        self.played.append(self.outcome.market)
        self.rounds += 1

    def _reply(self) -> None:
        """Find next round's myopic bids now, so that a measure can use the same thresholds."""
        values = _in_round(self._markets, self.rounds + 1).values
        rows = self._myopic[values.positive[self._myopic]]
        if len(rows) and self.rounds < self._last:
            bids = myopic_bids(self.outcome, rows, values.take(rows), self._increment)
            self._replies = [(rows, bids)]

    def _bids(self) -> Amounts:
        market, parts = self.market, list(self._replies)
        for rows, markets in self._columns:
            parts.append((rows, _in_round(markets, self.rounds).bids.take(rows)))
        picked, start = np.arange(len(market)), len(market)
        for rows, _ in parts:
            picked[rows] = np.arange(start, start := start + len(rows))
        return _in_lowest_terms(market.bids.joined(*(bids for _, bids in parts)).take(picked))


def _in_round(markets: Sequence[Market], number: int) -> Market:
    return markets[min(number, len(markets) - 1)]


def _in_lowest_terms(bids: Amounts) -> Amounts:
    """Equal bids then share their auction, and responses do not pile up denominators."""
    if bids.numerators.dtype == object or bids.denominator >= WORD:
        return Amounts.of(bids)
    common = int(np.gcd.reduce(bids.numerators, initial=bids.denominator))
    return Amounts(bids.numerators // common, bids.denominator // common)
