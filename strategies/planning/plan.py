"""A coalition's offers, and what the auction makes of them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sim import Market, Offer, Outcome, settle
from sim.model.lineup import checked_offers, line_up, unused_name


def with_offers(market: Market, offers: Iterable[Offer]) -> tuple[Market, NDArray[np.int64]]:
    """The market with a coalition's offers among its bids, and where each bid and offer went."""
    return line_up(market, [checked_offers(offers, market, unused_name("coalition", market))])[:2]


@dataclass(frozen=True, eq=False)
class Plan:
    """An attack on a market. Its profit is always that of the auction, never an estimate.

    Attributes:
        market: The given bids.
        offers: The coalition's bids.
        tried: How many plans the search tried.
        finished: False where the search was told to stop early.
        family_bound: After a finished exact search, what no plan of its family exceeds.
    """

    market: Market
    offers: tuple[Offer, ...]
    tried: int = 0
    finished: bool = True
    family_bound: Fraction | None = None

    def __repr__(self) -> str:
        return f"<Plan of {len(self.offers):,} bids that earns {float(self.profit):g}>"

    @cached_property
    def _lined_up(self) -> tuple[Market, NDArray[np.int64]]:
        return with_offers(self.market, self.offers)

    @property
    def log(self) -> Market:
        """The given bids with the coalition's among them."""
        return self._lined_up[0]

    @cached_property
    def outcome(self) -> Outcome:
        """The auction of ``log``."""
        return settle(self.log)

    @cached_property
    def members(self) -> NDArray[np.bool_]:
        """Which rows of the log are the coalition's."""
        members = np.zeros(len(self.log), np.bool_)
        members[self._lined_up[1][len(self.market) :]] = True
        return members

    @cached_property
    def profit(self) -> Fraction:
        """What the coalition earns in that auction."""
        return self.outcome.totals.utility_of(self.members)

    @property
    def survivors(self) -> frozenset[int]:
        """The rows of ``market`` that survive."""
        given = self._lined_up[1][: len(self.market)]
        return frozenset(np.flatnonzero(np.isin(given, self.outcome.totals.survivor_rows)).tolist())

    @property
    def sacrifices(self) -> int:
        """How many of the coalition's bids survive."""
        return int(self.members[self.outcome.totals.survivor_rows].sum())
