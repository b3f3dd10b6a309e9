"""What became of each bid of a market, and what would have become of any other bid in its place."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from sim.market.market import Market
from sim.mechanism.engine import Allocation, Engine, Status, Thresholds
from sim.mechanism.terms import NEVER, Terms
from sim.tracing import Position


class Fates(ABC):
    """A mechanism's decisions on one market. ``status`` and ``bumper`` also take a traced bid.

    Args:
        market: The bids, under the rules that ``terms`` applies.
        terms: The mechanism.
    """

    prices_survivors = False
    """Whether ``allocation`` holds the survivors' thresholds."""

    def __init__(self, market: Market, terms: Terms) -> None:
        self.market, self.terms = market, terms
        self.known: dict[int, Thresholds] = {}

    @abstractmethod
    def allocate(self) -> Allocation:
        """What becomes of the bids as they are."""

    @abstractmethod
    def status(self, row: int, bid: Fraction) -> Status:
        """What becomes of a positive bid in this row. A bid that is never bumped is a survivor."""

    @abstractmethod
    def bumper(self, row: int, bid: Fraction) -> int:
        """The row that bumps such a bid, given that one does."""

    def bump_time(self, row: int, bid: Fraction) -> Fraction:
        """When such a bid is bumped, given that it is."""
        return self.market.arrival_times[self.bumper(row, bid)]

    def unseated(self) -> dict[int, int]:
        """For each bid that lost seats bump, their position in the market's ``lost_seats``."""
        return {}

    @abstractmethod
    def _new_thresholds(self, rows: Sequence[int]) -> list[Thresholds]: ...

    @cached_property
    def allocation(self) -> Allocation:
        return self.allocate()

    def thresholds(self, rows: Sequence[int]) -> list[Thresholds]:
        """Each row's thresholds. One call for many may be faster."""
        if missing := [row for row in rows if row not in self.known]:
            self.known.update(zip(missing, self._new_thresholds(missing), strict=True))
        return [self.known[row] for row in rows]

    def thresholds_of(self, row: int) -> Thresholds:
        """One row's thresholds. Those of the rows that fared alike will likely be wanted too."""
        return self.known.get(row) or self.thresholds([row])[0]

    def _alike(self, row: int) -> list[int]:
        status = self.allocation.status
        rows: list[int] = np.flatnonzero(status == status[row]).tolist()
        return rows


def read_thresholds(pieces: Sequence[tuple[Position, Status]]) -> Thresholds:
    """The thresholds, from the fates of rising bids up to the first that survives."""
    acceptance, before = NEVER, Status.REJECTED
    for (point, above), status in pieces:
        if status is not Status.REJECTED:
            acceptance = min(acceptance, point)
        if status is Status.SURVIVOR:
            return Thresholds(acceptance, point, before if above else status)
        before = status
    return Thresholds(acceptance, NEVER, Status.REJECTED)


class ByEngine(Fates):
    """The shortcut for a rule under which two thresholds decide each fate, as in the paper.

    Args:
        general: Answers what the engine cannot.
        engine: Accepts and bumps as the mechanism does.
        thresholds: Whether the engine is also the quicker way to losers' thresholds.
    """

    prices_survivors = True

    def __init__(self, general: Fates, engine: Engine, thresholds: bool = True) -> None:
        super().__init__(general.market, general.terms)
        self._general, self._engine, self._asks_engine = general, engine, thresholds

    def allocate(self) -> Allocation:
        return self._engine.allocate(self.market)

    def status(self, row: int, bid: Fraction) -> Status:
        return self.thresholds_of(row).status(bid, self.market.rules.boundary)

    def bumper(self, row: int, bid: Fraction) -> int:
        return self._general.bumper(row, bid)

    def bump_time(self, row: int, bid: Fraction) -> Fraction:
        return self._general.bump_time(row, bid)

    def thresholds_of(self, row: int) -> Thresholds:
        if row not in self.known:
            self.thresholds(self._alike(row) if self._asks_engine else [row])
        return self.known[row]

    def _new_thresholds(self, rows: Sequence[int]) -> list[Thresholds]:
        if self._asks_engine:
            return self._engine.thresholds(self.market, rows)
        return self._general.thresholds(rows)
