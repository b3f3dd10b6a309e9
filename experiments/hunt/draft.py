"""A small market in a form that is cheap to change."""

from __future__ import annotations

from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from sim import Bid, Market, Rules
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet

SLOT_NAMES = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ")


class Row(NamedTuple):
    """One bid.

    Attributes:
        owner: The ``key`` of the advertiser whose shill it is.
        wait: The time since the bid before it.
        protection: The protection that it buys.
        stay: The time after which it withdraws; None if it stays.
    """

    key: int
    value: Fraction
    bid: Fraction
    slots: ChoiceSet
    owner: int | None = None
    wait: Fraction = Fraction(1)
    protection: Fraction = ZERO
    stay: Fraction | None = None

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
        times = market.arrival_times
        rows = (
            row._replace(
                wait=times[at] - times[at - 1] if at else row.wait,
                protection=bid.protection,
                stay=None if bid.withdraw is None else bid.withdraw - times[at],
            )
            for at, (row, bid) in enumerate(zip(map(Row, *columns), market, strict=True))
        )
        return cls(market.rules, tuple(rows))

    @property
    def edges(self) -> int:
        """How many slots the bids name, all together."""
        return sum(len(row.slots) for row in self.rows)

    def market(self, timed: bool = False) -> Market:
        """Bidders are named by arrival, and slots by first mention. It has times if need be."""
        used = dict.fromkeys(slot for row in self.rows for slot in row.slots)
        slots = dict(zip(used, SLOT_NAMES, strict=False))
        names = {row.key: f"b{place + 1}" for place, row in enumerate(self.rows)}
        waits = [row.wait for row in self.rows[1:]]
        timed = timed or any(wait != 1 for wait in waits)
        timed = timed or any(row.stay is not None for row in self.rows)
        times = accumulate(waits, initial=ZERO) if timed else [ZERO] * len(self.rows)
        bids = [
            Bid(
                names[row.key],
                row.bid,
                sorted(slots[slot] for slot in row.slots),
                row.value,
                None if row.owner is None else names[row.owner],
                time=time if timed else None,
                protection=row.protection,
                withdraw=None if row.stay is None else time + row.stay,
            )
            for row, time in zip(self.rows, times, strict=False)
        ]
        return Market.of(bids, self.rules)
