"""A small market in a form that is cheap to change."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from sim import Bid, Market, Rules
from sim.market.bid import ChoiceSet

SLOT_NAMES = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ")


class Row(NamedTuple):
    """One bid. ``owner`` is the ``key`` of the advertiser whose shill it is."""

    key: int
    value: Fraction
    bid: Fraction
    slots: ChoiceSet
    owner: int | None = None

    def scaled(self, factor: Fraction) -> Row:
        return self._replace(bid=self.bid * factor, value=self.value * factor)


class Draft(NamedTuple):
    """The rules, and the bids in arrival order."""

    rules: Rules
    rows: tuple[Row, ...]

    @classmethod
    def of(cls, market: Market) -> Draft:
        owners = [None if bid.owner == bid.bidder else market.row(bid.owner) for bid in market]
        columns = range(len(market)), market.values, market.bids, market.choice_sets, owners
        return cls(market.rules, tuple(map(Row, *columns)))

    @property
    def edges(self) -> int:
        """How many slots the bids name, all together."""
        return sum(len(row.slots) for row in self.rows)

    def market(self) -> Market:
        """Bidders are named by arrival, and slots by first mention."""
        used = dict.fromkeys(slot for row in self.rows for slot in row.slots)
        slots = dict(zip(used, SLOT_NAMES, strict=False))
        names = {row.key: f"b{place + 1}" for place, row in enumerate(self.rows)}
        bids = [
            Bid(
                names[row.key],
                row.bid,
                sorted(slots[slot] for slot in row.slots),
                row.value,
                None if row.owner is None else names[row.owner],
            )
            for row in self.rows
        ]
        return Market.of(bids, self.rules)
