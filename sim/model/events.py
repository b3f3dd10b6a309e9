"""What happens in an auction, one event at a time."""

from __future__ import annotations

from fractions import Fraction
from typing import Literal, NamedTuple

from sim.market.bid import ChoiceSet
from sim.mechanism.auction import Receipt


class Event(NamedTuple):
    """One thing that happened in an auction.

    Attributes:
        moment: Moment k comes just before the market's bidder k arrives, and includes its bid.
        event: A ``quote`` that an agent asked for, a ``bid``, the seller's answer ``accept`` or
            ``reject``, a ``bump``, a ``withdraw`` before the close, or the ``close``.
        owner: Who asked, bid or was bumped.
        bidder: The identity that bid or was bumped.
        amount: The bid; for a bump, the bump payment; otherwise the quote.
        slots: The choice set.
        by: The identity that bumped it; None where its seat was lost.
    """

    moment: int
    event: Literal["quote", "bid", "accept", "reject", "bump", "withdraw", "close"]
    owner: str | None = None
    bidder: str | None = None
    amount: Fraction | None = None
    slots: ChoiceSet = ()
    by: str | None = None


class EventLog:
    """The events of one auction, in order."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._accepted: dict[str, tuple[str, ChoiceSet]] = {}

    def add_bid(self, moment: int, owner: str, bidder: str, receipt: Receipt) -> None:
        """A bid, the seller's answer, and the bumps that it caused."""
        add, slots = self.events.append, receipt.slots
        add(Event(moment, "bid", owner, bidder, receipt.bid, slots))
        if not receipt.accepted:
            add(Event(moment, "reject", owner, bidder, receipt.acceptance, slots))
            return
        add(Event(moment, "accept", owner, bidder, receipt.acceptance, slots))
        self._accepted[bidder] = owner, slots
        for bumped, paid in receipt.bumps.items():
            self.add_bump(moment, bumped, paid, bidder)

    def add_bump(
        self, moment: int, bidder: str, paid: Fraction | None, by: str | None = None
    ) -> None:
        """An accepted bid is bumped by another, or by a lost seat."""
        owner, slots = self._accepted.pop(bidder)
        self.events.append(Event(moment, "bump", owner, bidder, paid, slots, by))

    def add_withdrawal(self, moment: int, bidder: str) -> None:
        """An accepted bid has left, just before this moment."""
        owner, slots = self._accepted.pop(bidder)
        self.events.append(Event(moment, "withdraw", owner, bidder, None, slots))
