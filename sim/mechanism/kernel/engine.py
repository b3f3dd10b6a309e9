"""The compiled kernel behind the ``Engine`` interface."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.market.choices import ChoiceSets
from sim.market.market import Market
from sim.market.matroids import Partition, Uniform
from sim.mechanism.engine import (
    BUMPED,
    NOBODY,
    REJECTED,
    SURVIVOR,
    Allocation,
    Engine,
    ThresholdColumns,
    Thresholds,
)
from sim.mechanism.kernel.prices import acceptance_keys
from sim.mechanism.kernel.probe import pressures_on
from sim.mechanism.kernel.ranking import Ranking, rank
from sim.mechanism.kernel.state import NONE, Book, State
from sim.mechanism.kernel.thresholds import closed_state, threshold_keys

_MOST_KEPT = 5_000
_MANY_CHOICES = 1_000_000


def _as_slots(market: Market) -> tuple[ChoiceSets, Sequence[int]]:
    """Choice sets and capacities. A block is a slot, and a uniform matroid is a single one."""
    matroid, count = market.matroid, len(market)
    if market.rules.bundles:
        raise InputError("this engine gives each bid one slot, and so cannot settle bundles.")
    if isinstance(matroid, Uniform):
        any_seat = ChoiceSets.from_sizes(np.ones(count, np.int64), np.zeros(count))
        return any_seat, [min(matroid.rank, count + 1)]
    if isinstance(matroid, Partition):
        quotas = {block: quota for (block,), quota in matroid.quotas}
        return market.choices, [min(quotas.get(slot, 1), count + 1) for slot in market.slots]
    return _trimmed(market.choices), market.capacities


def _trimmed(choices: ChoiceSets) -> ChoiceSets:
    """Of n bids, one that names n slots always finds one of them empty. It needs no more."""
    count = len(choices)
    if len(choices.slots) <= _MANY_CHOICES or choices.sizes.max() <= count:
        return choices
    kept = [
        named[:count] if len(named) > count == len(np.unique(named[:count])) else named
        for named in map(choices.__getitem__, range(count))
    ]
    return ChoiceSets.from_sizes(np.array(list(map(len, kept))), np.concatenate(kept))


def open_book(
    market: Market, ranking: Ranking | None = None
) -> tuple[Book, NDArray[np.int64], Ranking]:
    """A market as the kernel reads it: the ranked bids, the capacities and the way back."""
    rules, (choices, seats) = market.rules, _as_slots(market)
    ranking = ranking or rank(market.bids, rules.gamma)
    strict, tie_order = int(rules.boundary == "reject"), -1 if rules.ties == "newest" else 1
    book = Book(choices.starts, choices.slots, *ranking[:3], strict, tie_order)
    capacities = np.array(seats, np.int64)
    if capacities.sum() > len(choices.slots) + len(capacities):
        # A slot needs no more seats than it has takers, and one over to show that it has room.
        takers = np.bincount(choices.slots, minlength=len(capacities))
        capacities = np.minimum(capacities, takers + 1)
    return book, capacities, ranking


class RankedAuction:
    """An auction on keys. A bid bumps the weakest rival if it reaches that rival's strength.

    Args:
        market: Gives the choice sets, the capacities and the rules for ties.
        bids: Each bid's key.
        strengths: The key of its strength.
        gone: The withdrawals, as ``pressures_on`` takes them.
    """

    def __init__(
        self,
        market: Market,
        bids: NDArray[np.int64],
        strengths: NDArray[np.int64],
        gone: NDArray[np.int64],
    ) -> None:
        self._market, self._gone = market, gone
        self._ranking = Ranking(bids, strengths, strengths.copy(), 1, None)
        self._book, self._capacities, _ = open_book(market, self._ranking)

    def allocate(self) -> Allocation:
        """Run it without the withdrawals. The allocation's thresholds mean nothing."""
        return KERNEL.allocate(self._market, self._ranking)

    def probe(self, row: int) -> tuple[int, list[tuple[int, int, bool]]]:
        """What ``pressures_on`` gives for a row."""
        return pressures_on(self._book, self._capacities, self._gone, row)

    def highest(self, rows: Sequence[int]) -> Sequence[tuple[int, int, bool] | None]:
        """Each row's rival and the highest pressure, from shared runs; None if it takes a probe."""
        book, asked = self._book, np.asarray(rows, np.int64)
        # Tie keys hold only where every strength is above its bid.
        if len(self._gone) or not len(rows) or ((book.low == book.mid) & (book.low > 0)).any():
            return [None] * len(rows)
        rival, pressure, tie = threshold_keys(book, self._capacities, asked).T
        loses_tie = (tie > book.tie_order * asked) & (pressure > 0)
        found = zip(rival.tolist(), pressure.tolist(), loses_tie.tolist(), strict=True)
        # The rival that a bid has bumped presses on it too, but no tie with that one is lost.
        return [None if faced[0] == faced[1] > 0 else faced for faced in found]


class _Run(NamedTuple):
    """A closed auction."""

    market: Market
    book: Book
    capacities: NDArray[np.int64]
    ranking: Ranking
    state: State


def _run(market: Market, ranking: Ranking | None = None) -> _Run:
    book, capacities, ranking = open_book(market, ranking)
    return _Run(market, book, capacities, ranking, closed_state(book, capacities))


def lone_names(market: Market) -> NDArray[np.int32]:
    """In another inventory, a bid takes what it names if that is one thing."""
    choices = market.choices
    return np.where(choices.sizes == 1, choices.slots[choices.starts[:-1]], NOBODY)


class KernelEngine(Engine):
    """Settles markets of slots in compiled code."""

    _latest: _Run | None = None
    """The latest small auction. Its thresholds are often asked for next."""

    def __getstate__(self) -> dict[str, object]:
        """Every outcome holds this engine, and must not carry another's market along."""
        return {name: part for name, part in vars(self).items() if name != "_latest"}

    def allocate(self, market: Market, ranking: Ranking | None = None) -> Allocation:
        """Return each bid's fate and the survivors' thresholds; see ``Engine.allocate``."""
        run = _run(market, ranking)
        self._latest = run if ranking is None and len(market) <= _MOST_KEPT else None
        _, book, _, ranking, state = run
        rows = np.flatnonzero(state.seat_of != NONE)
        slots = state.seats["slot"][state.seat_of[rows]]
        status = (state.bumped_by != NONE).view(np.int8)
        status[rows] = SURVIVOR
        seating = np.full(len(market), NOBODY, np.int32)
        seating[rows] = slots if market.matroid is None else lone_names(market)[rows]
        acceptance, survival = np.zeros((2, len(market)), np.int64)
        acceptance[rows] = acceptance_keys(book, state, rows)
        survival[rows] = np.maximum(acceptance[rows], state.slots["pressure"][slots])
        return Allocation(
            status, state.bumped_by, seating, ranking.amounts(acceptance), ranking.amounts(survival)
        )

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        """Return these rows' two thresholds; see ``Engine.thresholds``."""
        if not market.rules.gamma:
            # Tie keys stand for infinitesimal changes to the bids, which needs γ > 0 as room.
            return super().thresholds(market, rows)
        return self._threshold_columns(market, rows).listed()

    def _threshold_columns(self, market: Market, rows: Sequence[int]) -> ThresholdColumns:
        if not market.rules.gamma:
            return super()._threshold_columns(market, rows)
        run, asked = self._latest, np.asarray(rows, np.int64)
        if run is None or run.market is not market:
            run = _run(market)
        # A replay changes a bid for a while, and another thread may be reading this run.
        book, amounts = run.book._replace(mid=run.book.mid.copy()), run.ranking.amounts
        acceptance, pressure, tie = threshold_keys(book, run.capacities, asked, run.state).T
        survival = np.maximum(acceptance, pressure)
        fate = np.where((pressure == survival) & (tie > book.tie_order * asked), BUMPED, SURVIVOR)
        fate[(survival == 0) | ((survival == acceptance) & bool(book.strict))] = REJECTED
        return ThresholdColumns(amounts(acceptance.copy()), amounts(survival), fate)


KERNEL = KernelEngine()
