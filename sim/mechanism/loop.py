"""The paper's Algorithm 1, for any inventory and any mechanism.

When a bid arrives:

1. The holders whose time to withdraw has passed leave, and the seats whose time has passed are
   lost, in order of time. Each goes to a stand-in that outbids anyone, and is never bumped.
2. The inventory names the cheapest set of holders whose leaving makes room. It is empty where the
   newcomer fits, and in a matroid it has at most one member.
3. The quote is the sum of their strengths, or the opening price if there are none.
4. A bid that meets the quote is accepted, and they are bumped. The mechanism sets its *strength*:
   what it takes to bump it in turn.

The loop only adds and compares amounts, and never asks what they are. So it runs on traced bids
as it does on fractions. Checks belong to ``Auction``, and payments to ``Outcome``.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from copy import copy
from fractions import Fraction
from functools import reduce
from operator import add

from sim.market.bid import Bid, ChoiceSet
from sim.market.lost_seats import LostSeats
from sim.mechanism.engine import NOBODY, Status
from sim.mechanism.seating import LOST, Seating, seat_all
from sim.mechanism.terms import NEVER, Terms


class Ledger:
    """All that has happened in one auction. Bids are known by their rows, from 0.

    Args:
        seating: The inventory, with nobody in it but the seller's own bids.
        terms: The mechanism.

    Attributes:
        bids: Every bid so far.
        quotes: The quote that each faced.
        held: The bids that hold a place, by row.
        bumped_by: For each bumped bid, its bumper; ``NOBODY`` if a lost seat bumped it.
        withdrawn: The bids that have left, in that order.
        lost_seats: All that are lost, in order of time. ``losses`` of them have happened.
        unseated: For each bid that lost seats bumped, their position in ``lost_seats``.
        empty: Makes another seating of the inventory. Only lost seats need it.
    """

    empty: Callable[[], Seating]

    def __init__(self, seating: Seating, terms: Terms) -> None:
        self.seating, self._terms = seating, terms
        self._opening_price = terms.least_bid()
        self._strict = terms.rules.boundary == "reject"
        self.bids: list[Bid] = []
        self.quotes: list[Fraction] = []
        self.held: dict[int, Bid] = {}
        self.bumped_by: dict[int, int] = {}
        self.withdrawn: list[int] = []
        self.lost_seats: tuple[LostSeats, ...] = ()
        self.losses, self._lost_row = 0, LOST
        self.unseated: dict[int, int] = {}
        self._departures: list[tuple[Fraction, int]] = []
        """A heap of the times at which accepted bids withdraw."""
        self.starts: list[tuple[int, int]] = []
        """A heap of the times from which no bid bumps a holder, as its stay has begun."""

    def move_to(self, time: Fraction | int) -> None:
        """Step 1. At one time the bids come first, then the withdrawals, then the lost seats."""
        while self.losses < len(self.lost_seats) and self.lost_seats[self.losses].time < time:
            self._lose_next()
        while self._departures and self._departures[0][0] < time:
            self._withdraw_next()
        self._begin_stays(time)

    def _begin_stays(self, time: Fraction | int) -> None:
        while self.starts and self.starts[0][0] <= time:
            if (row := heapq.heappop(self.starts)[1]) in self.held:
                self.seating.seat(row, self.held[row].slots, NEVER, [row])

    def lose_rest(self) -> None:
        """Seats that go after the last bid are lost all the same."""
        while self.losses < len(self.lost_seats):
            self._lose_next()

    def _withdraw_next(self) -> None:
        row = heapq.heappop(self._departures)[1]
        if self.held.pop(row, None) is not None:
            self.seating.free(row)
            self.withdrawn.append(row)

    def _lose_next(self) -> None:
        lost = self.lost_seats[self.losses]
        while self._departures and self._departures[0][0] <= lost.time:
            self._withdraw_next()
        self._begin_stays(lost.time)
        for slots in lost._one_by_one(self._terms.rules.bundles):
            for row in (firm := self._firm_rivals(slots)):
                self.seating.free(row)
            self._lost_row += 1
            for row in (*firm, *self.seating.lose(self._lost_row, slots)):
                if self.held.pop(row, None) is not None:
                    self.bumped_by[row], self.unseated[row] = NOBODY, self.losses
        self.losses += 1

    def _firm_rivals(self, slots: ChoiceSet) -> tuple[int, ...]:
        """Holders that no bid bumps go only where no others make room, the lowest bids first."""
        rivals = self.seating.cheapest(slots)
        if rivals is not None and NEVER not in map(self.seating.strength, rivals):
            return ()
        firm = {
            row: (named, self.held[row].bid if row < LOST else NEVER)
            for row, (named, strength) in self.seating.held.items()
            if strength == NEVER and not (self._terms.rules.bundles and {*named}.isdisjoint(slots))
        }
        return seat_all(self.empty(), firm).cheapest(slots) or ()

    def quote(self, slots: ChoiceSet) -> Fraction:
        """Steps 2 and 3."""
        rivals = self.seating.cheapest(slots)
        if rivals is None:
            return NEVER
        if not rivals:
            return self._terms.least_bid(slots) if self._terms.by_size else self._opening_price
        price: Fraction = reduce(add, map(self.seating.strength, rivals))
        only_the_sellers = max(rivals) < 0
        return max(price, self._opening_price) if only_the_sellers else price

    def offer(self, bid: Bid, time: Fraction | int, quote: Fraction) -> list[int]:
        """Step 4, against a quote that the mechanism may have changed. Return whom it bumps."""
        meets = bid.bid > quote if self._strict else bid.bid >= quote
        rivals = self.seating.cheapest(bid.slots) if meets and bid.bid else None
        if rivals is None:
            self.refuse(bid, quote)
            return []
        row = len(self.bids)
        strength = self._terms.bump_threshold(bid.bid, time, bid.protection, bid.slots)
        self.seating.seat(row, bid.slots, strength, rivals)
        self.bids.append(bid)
        self.quotes.append(quote)
        self.held[row] = bid
        if self._leaves(bid):
            heapq.heappush(self._departures, (bid.withdraw, row))  # type: ignore[misc]
        bumped = [rival for rival in rivals if rival >= 0]
        for rival in bumped:
            del self.held[rival]
            self.bumped_by[rival] = row
        return bumped

    def refuse(self, bid: Bid, quote: Fraction = NEVER) -> None:
        """Record a bid that changes nothing."""
        self.bids.append(bid)
        self.quotes.append(quote)

    def status(self, row: int) -> Status:
        """What becomes of a bid if the auction closes now."""
        if row in self.held:
            return Status.WITHDRAWN if self._leaves(self.held[row]) else Status.SURVIVOR
        if row in self.bumped_by:
            return Status.BUMPED
        left = self._leaves(self.bids[row]) and row in self.withdrawn
        return Status.WITHDRAWN if left else Status.REJECTED

    def copy(self) -> Ledger:
        """The same auction, to be continued apart from this one."""
        twin = copy(self)
        for name in ("seating", "bids", "quotes", "held", "bumped_by", "withdrawn", "_departures"):
            setattr(twin, name, getattr(self, name).copy())
        twin.unseated, twin.starts = dict(self.unseated), list(self.starts)
        return twin

    def _leaves(self, bid: Bid) -> bool:
        return bid.withdraw is not None and self._terms.allows_withdrawal
