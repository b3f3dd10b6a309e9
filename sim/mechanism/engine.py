"""What an implementation of a mechanism answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import Amounts
from sim.market.market import Market


class Status(StrEnum):
    """What became of a bid."""

    REJECTED = "rejected"
    BUMPED = "bumped"
    SURVIVOR = "survivor"
    WITHDRAWN = "withdrawn"


STATUSES = tuple(Status)
REJECTED, BUMPED, SURVIVOR, WITHDRAWN = range(4)
"""The codes that arrays hold: positions in ``STATUSES``."""
NOBODY = -1


class Allocation(NamedTuple):
    """One auction's result in columns, with a cell for each bid.

    Attributes:
        status: Its fate, as a position in ``tuple(Status)``.
        bumped_by: The row that bumped it, or −1 if none did, as where its seat was lost.
        slot: The number of its slot, or −1.
        acceptance: A survivor's acceptance threshold; 0 for the others.
        survival: A survivor's survival threshold; 0 for the others.
    """

    status: NDArray[np.int8]
    bumped_by: NDArray[np.int32]
    slot: NDArray[np.int32]
    acceptance: Amounts
    survival: Amounts


class Thresholds(NamedTuple):
    """One bidder's thresholds, and the fate of a bid of exactly the survival threshold."""

    acceptance: Fraction
    survival: Fraction
    at_survival: Status

    def status(self, bid: Fraction, boundary: str) -> Status:
        """What becomes of a positive bid under this boundary rule."""
        if bid >= self.survival:
            return self.at_survival if bid == self.survival else Status.SURVIVOR
        accepted = bid >= self.acceptance if boundary == "accept" else bid > self.acceptance
        return Status.BUMPED if accepted else Status.REJECTED


class ThresholdColumns(NamedTuple):
    """``Thresholds`` for several bidders. The fates are positions in ``STATUSES``."""

    acceptance: Amounts
    survival: Amounts
    at_survival: NDArray[np.int64]

    def take(self, rows: NDArray[np.int64]) -> ThresholdColumns:
        """Those of some bidders."""
        return ThresholdColumns(
            self.acceptance.take(rows), self.survival.take(rows), self.at_survival[rows]
        )

    def listed(self) -> list[Thresholds]:
        """One for each bidder."""
        fates = [STATUSES[code] for code in self.at_survival.tolist()]
        return list(map(Thresholds, self.acceptance, self.survival, fates))


class Engine(ABC):
    """An implementation of the mechanism."""

    @abstractmethod
    def allocate(self, market: Market) -> Allocation:
        """Run the auction.

        Args:
            market: The bids and the rules.

        Returns:
            Each bid's fate, and the survivors' thresholds.
        """

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        """The thresholds of any bidders, whatever became of them.

        While a bidder is alive the auction runs as if it had bid infinity, so one run with an
        unbeatable bid gives both thresholds.

        Args:
            market: The bids and the rules.
            rows: The bidders' positions.
        """
        unbeatable = (1 + market.rules.gamma) * market.bids.total() + 1
        found = []
        for row in rows:
            run = self.allocate(market.with_bid(row, unbeatable))
            fate = self.allocate(market.with_bid(row, run.survival[row])).status[row]
            found.append(Thresholds(run.acceptance[row], run.survival[row], STATUSES[fate]))
        return found

    def _threshold_columns(self, market: Market, rows: Sequence[int]) -> ThresholdColumns:
        found = self.thresholds(market, rows)
        return ThresholdColumns(
            Amounts.of(faced.acceptance for faced in found),
            Amounts.of(faced.survival for faced in found),
            np.array([STATUSES.index(faced.at_survival) for faced in found], np.int64),
        )
