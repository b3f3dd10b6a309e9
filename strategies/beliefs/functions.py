"""Bid functions: for each type of bidder, its bid by value, and perhaps by quote."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from sim import Seat, View
from sim.market.amounts import ZERO
from sim.mechanism.kernel import QuotePolicy, answer_quotes
from strategies.beliefs.draws import Draws, Floats
from strategies.beliefs.types import Types


@dataclass(frozen=True, eq=False)
class BidFunctions:
    """Markups over value. They are linear between the given values, and constant beyond them.

    Attributes:
        types: Who shares a function.
        unit: All amounts here are in this unit, and markups are rounded to it.
        policy: The markups. With one range of quotes they ignore the quote.
    """

    types: Types
    unit: Fraction
    policy: QuotePolicy

    @property
    def by_quote(self) -> bool:
        """Whether a bid depends on the quote."""
        return len(self.policy.typical) > 1

    def with_markups(self, markups: Floats) -> BidFunctions:
        """The same types and values with other markups."""
        return BidFunctions(self.types, self.unit, self.policy._replace(markups=markups))

    def bid(self, seat: Seat, view: View, quote: Fraction = ZERO) -> Fraction:
        """One bidder's bid, exactly its value where the markup is 0."""
        kind = self.types.of(seat.wants, seat.position, view.arrivals)
        if kind is None or not seat.value or not isinstance(quote, Fraction):
            return seat.value
        policy, unit, band, scale = self.policy, float(self.unit), 0, 1.0
        value, needed = float(seat.value) / unit, float(quote) / unit
        if quote and self.by_quote:
            band = 1 + bisect_right(policy.edges, needed)
            scale = needed / policy.typical[band]
        markup = scale * np.interp(value / scale, policy.values, policy.markups[kind, band])
        bid = max(ZERO, seat.value + round(markup) * self.unit) if markup else seat.value
        if quote and markup > 0 and value + markup >= needed - 0.5:
            return max(bid, quote + self.unit * (view.rules.boundary == "reject"))
        return bid

    def bids(
        self, draws: Draws, kinds: NDArray[np.int64], factors: Floats | float = 1.0
    ) -> NDArray[np.int64]:
        """The bids of all rows of drawn markets.

        Args:
            draws: The markets.
            kinds: Each row's type, or −1 for one that bids as in ``draws.truthful``.
            factors: Multiplies each bid.
        """
        if not self.types.listed:
            return draws.truthful
        if self.by_quote:
            rows = np.column_stack(np.broadcast_arrays(draws.values, kinds, factors))
            return answer_quotes(draws.stack, draws.size, draws.truthful, rows, self.policy)
        grid, markups = self.policy.values, self.policy.markups[:, 0]
        place = np.interp(draws.values, grid, np.arange(len(grid)))
        left = np.minimum(place.astype(np.int64), len(grid) - 2)
        low, high = markups[kinds, left], markups[kinds, left + 1]
        bids = np.rint((draws.values + low + (place - left) * (high - low)) * factors)
        return np.where(kinds < 0, draws.truthful, np.maximum(bids, 0).astype(np.int64))
