"""Bid functions: for each type of bidder, its bid by value, and perhaps by quote."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sim import Seat, View
from sim.market.amounts import ZERO
from sim.market.bid import sealed_bid
from sim.mechanism.accelerators import has_slots
from sim.mechanism.kernel.searches import QuotePolicy, answer_quotes
from sim.mechanism.plain import sealed_bids
from sim.mechanism.settle import open_auction
from strategies.beliefs.draws import Draws
from strategies.beliefs.prospects import Floats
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

    def to_data(self) -> dict[str, Any]:
        """Plain data, which ``from_data`` reads."""
        arrays = {
            name: np.rint(array).astype(int).tolist()
            for name, array in self.policy._asdict().items()
        }
        types = {name: getattr(self.types, name) for name in ("arrivals", "spans", "listed")}
        return {**types, "unit": str(self.unit), **arrays}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> BidFunctions:
        """The functions that ``to_data`` described."""
        listed = tuple((tuple(slots), span) for slots, span in data["listed"])
        policy = QuotePolicy(*(np.array(data[name], float) for name in QuotePolicy._fields))
        return cls(Types(data["arrivals"], data["spans"], listed), Fraction(data["unit"]), policy)

    def with_markups(self, markups: Floats) -> BidFunctions:
        """The same types and values with other markups."""
        return BidFunctions(self.types, self.unit, self.policy._replace(markups=markups))

    def bid(self, seat: Seat, view: View, quote: Fraction = ZERO) -> Fraction:
        """One bidder's bid, exactly its value where the markup is 0."""
        kind = self.types.of(seat.wants, seat.position, view.arrivals)
        return self._bid(kind, seat.value, quote, view.rules.boundary)

    def _bid(self, kind: int | None, own: Fraction, quote: Fraction, boundary: str) -> Fraction:
        if kind is None or type(quote) is not Fraction:
            return own
        unit, values, edges, typical = self._lists
        value, needed, band, scale = _float(own) / unit, _float(quote) / unit, 0, 1.0
        if needed and len(typical) > 1:
            band = 1 + bisect_right(edges, needed)
            scale = needed / typical[band]
        seen = min(max(value / scale, values[0]), values[-1])
        place = max(bisect_left(values, seen), 1)
        low, high = self.policy.markups[kind, band, place - 1 : place + 1].tolist()
        part = (seen - values[place - 1]) / (values[place] - values[place - 1])
        if not (markup := scale * (low + part * (high - low))) or not value:
            return own
        bid = own + round(markup) * self.unit if markup + value > 1 else ZERO
        if needed and markup > 0 and needed - 0.5 <= value + markup <= needed + 2:
            return max(bid, quote + self.unit * (boundary == "reject"))
        return bid

    @cached_property
    def _lists(self) -> tuple[float, list[float], list[float], list[float]]:
        policy = self.policy
        return (
            float(self.unit),
            policy.values.tolist(),
            policy.edges.tolist(),
            policy.typical.tolist(),
        )

    def bids(
        self, draws: Draws, kinds: NDArray[np.int64], given: NDArray[np.int64] | None = None
    ) -> NDArray[np.int64]:
        """The bids of all rows of drawn markets.

        Args:
            draws: The markets.
            kinds: Each row's type, or −1 for one whose bid is given.
            given: The bids of those rows; by default ``draws.truthful``.
        """
        given = draws.truthful if given is None else given
        if not self.types.listed:
            return given
        if self.by_quote and not (draws.in_kernel and has_slots(draws.stack)):
            return self._answers(draws, kinds, given)
        if self.by_quote:
            rows = np.column_stack([draws.values, kinds])
            reserve: Any = draws.stack.rules.reserve
            policy = self.policy, reserve / self.unit
            return answer_quotes(draws.stack, draws.size, given, rows, *policy)
        grid, markups = self.policy.values, self.policy.markups[:, 0]
        seen = draws.values.clip(grid[0], grid[-1])
        left = np.maximum(np.searchsorted(grid, seen), 1) - 1
        low, high = markups[kinds, left], markups[kinds, left + 1]
        part = (seen - grid[left]) / (grid[left + 1] - grid[left])
        bids = draws.values + np.rint(low + part * (high - low))
        return np.where(kinds < 0, given, np.maximum(bids, 0).astype(np.int64))

    def _answers(
        self, draws: Draws, kinds: NDArray[np.int64], given: NDArray[np.int64]
    ) -> NDArray[np.int64]:
        """Play each market in the mechanism's own auction, each bidder answering its quote."""
        bids, boundary = given.copy(), draws.stack.rules.boundary
        for number in range(draws.count):
            auction = open_auction(market := draws.market(number, given))
            for row, entry in enumerate(sealed_bids(market), number * draws.size):
                if kinds[row] >= 0:
                    auction.time = market.arrival_times[row % draws.size]
                    value, quote = int(draws.values[row]) * self.unit, auction.quote(entry.slots)
                    bids[row] = -(-self._bid(kinds[row], value, quote, boundary) // self.unit)
                made = int(bids[row]) * self.unit
                terms = entry.slots, entry.time, entry.protection, entry.withdraw
                auction._hand_in(sealed_bid(entry.bidder, made, *terms))  # noqa: SLF001
        return bids


def _float(amount: Fraction) -> float:
    return amount.numerator / amount.denominator


def functions_table(functions: BidFunctions) -> pd.DataFrame:
    """A row for each type, range of quotes and value, in the market's money.

    Positions count from 1. With choice sets, a row holds until that set's next position.
    """
    types, policy, unit = functions.types, functions.policy, float(functions.unit)
    # Positions that are told apart by choice set as well are too many to list: the first stands in.
    listed = slice(1 if types.by_choice_set else None)
    spans = [types.positions(span)[listed] for _, span in types.listed]
    owners = np.array([(kind, at + 1) for kind, span in enumerate(spans) for at in span], int)
    rows, bands, places = np.indices((len(owners), *policy.markups.shape[1:])).reshape(3, -1)
    kinds, positions = owners.reshape(-1, 2)[rows].T
    columns: dict[str, Any] = {"position": positions}
    if types.by_choice_set:
        columns["slots"] = [types.listed[kind][0] for kind in kinds]
    if functions.by_quote:
        columns["quote"] = policy.typical[bands] * unit
        columns["quotes_from"] = np.r_[0, 0, policy.edges][bands] * unit
    values = policy.values[places]
    columns |= {
        "value": values * unit,
        "bid": np.rint(values + policy.markups[kinds, bands, places]) * unit,
    }
    frame = pd.DataFrame(columns).round(12 - math.ceil(math.log10(policy.values[-1] * unit)))
    return frame.sort_values("position", kind="stable", ignore_index=True)
