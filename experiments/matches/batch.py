"""A match played on whole columns of bids, for strategies that need no agent of their own.

A steady advertiser that sees no more than its seat and the prior bids the same in every match, so
one match of the Mesa model gives its column. Myopic advertisers all respond at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sim import Advertiser, AuctionModel, Curve, Market, Outcome
from sim.market.amounts import WORD, Amounts
from sim.mechanism.curves import myopic_bids
from sim.model.isolation import is_built_in
from strategies import Myopic, Truthful
from strategies.myopic import myopic_bid

_Rows = NDArray[np.int64]
_Kind = TypeVar("_Kind")


class _Column(NamedTuple):
    """One strategy, played by all.

    Attributes:
        strategy: It is kept so that its id stays its own.
        markets: The market of each round. The last one repeats.
        bids: The bids in each of those; none if it adds rows or alters them.
        increment: The model's.
    """

    strategy: Advertiser
    markets: list[Market]
    bids: list[Amounts]
    increment: Fraction


class Batches:
    """The matches of one repetition that need no agents.

    Args:
        rounds: The most that a match has.
        all_playing: Builds a model in which all advertisers play one strategy.
        settle: Settles each round's bids.
    """

    def __init__(
        self,
        rounds: int,
        all_playing: Callable[[Advertiser], AuctionModel],
        settle: Callable[[Market], Outcome],
    ) -> None:
        self._rounds, self._all_playing, self._settle = rounds, all_playing, settle
        self._columns: dict[object, _Column] = {}

    def match(self, field: Sequence[Advertiser], rounds: int) -> BatchMatch | None:
        """A match of so many rounds, with a strategy for each row; None if it needs agents."""
        kinds = np.fromiter(map(id, field), np.int64, len(field))
        strategies = dict(zip(kinds.tolist(), field, strict=True)).values()
        steady = [one for one in strategies if type(one) is not Myopic]
        if not all(map(_bids_alike_in_every_match, steady)):
            return None
        known = [((kinds == id(one)).nonzero()[0], self._column(one).bids) for one in steady]
        responds = np.ones(len(field), np.bool_)
        for rows, _ in known:
            responds[rows] = False
        myopic = responds.nonzero()[0]
        _, markets, _, increment = self._column(steady[0] if steady else Truthful())
        searched = len(myopic) and markets[0].rules.mechanism != "paper"
        if searched or not all(bids for _, bids in known):
            return None
        return BatchMatch(markets, rounds, known, myopic, increment, self._settle)

    def alone(
        self, deviator: Advertiser, field: Advertiser, seats: Sequence[int]
    ) -> list[tuple[Curve, list[Fraction]]] | None:
        """For each seat that deviates alone, its curve and its bid in each round.

        Where the market repeats and the field is steady, that one curve holds in every round and
        for every deviator. Otherwise the answer is None.
        """
        myopic = type(deviator) is Myopic
        if not all(map(_bids_alike_in_every_match, [field] if myopic else [field, deviator])):
            return None
        _, (market, *fresh), others, step = self._column(field)
        own = [market.bids] if myopic else self._column(deviator).bids
        if fresh or market.rules.mechanism != "paper" or not (others and own):
            return None
        curves, found = self._settle(market.with_bids(others[0])).curves(seats), []
        for curve, first in zip(curves, map(own[0].__getitem__, seats), strict=True):
            later = myopic_bid(curve, first, step) if myopic else first
            found.append((curve, [first, *[later] * (self._rounds - 1)]))
        return found

    def _column(self, strategy: Advertiser) -> _Column:
        key = id(strategy) if vars(strategy) else type(strategy)
        if key not in self._columns:
            model = self._all_playing(strategy)
            markets = [model.run(1).market for _ in range(self._rounds if model.fresh else 1)]
            pairs = zip(model.played, markets, strict=True)
            plain = all(played.choices is market.choices for played, market in pairs)
            bids = [played.bids for played in model.played] if plain else []
            self._columns[key] = _Column(strategy, markets, bids, model.increment)
        return self._columns[key]


def _bids_alike_in_every_match(strategy: Advertiser) -> bool:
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
        columns: The rows whose bids are known, with all rows' bids in each round.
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
        columns: Sequence[tuple[_Rows, Sequence[Amounts]]],
        myopic: _Rows,
        increment: Fraction,
        settle: Callable[[Market], Outcome],
    ) -> None:
        self._markets, self._columns, self._myopic = markets, columns, myopic
        self._last, self._increment, self._settle = rounds - 1, increment, settle
        self._replies: list[tuple[_Rows, Amounts]] = []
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
        parts += [(rows, _in_round(bids, self.rounds).take(rows)) for rows, bids in self._columns]
        picked, start = np.arange(len(market)), len(market)
        for rows, _ in parts:
            picked[rows] = np.arange(start, start := start + len(rows))
        return _in_lowest_terms(market.bids.joined(*(bids for _, bids in parts)).take(picked))


def _in_round(rounds: Sequence[_Kind], number: int) -> _Kind:
    return rounds[min(number, len(rounds) - 1)]


def _in_lowest_terms(bids: Amounts) -> Amounts:
    """Equal bids then share their auction, and responses do not pile up denominators."""
    if bids.numerators.dtype == object or bids.denominator >= WORD:
        return Amounts.of(bids)
    common = int(np.gcd.reduce(bids.numerators, initial=bids.denominator))
    return Amounts(bids.numerators // common, bids.denominator // common)
