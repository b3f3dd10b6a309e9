"""The model's side of an open auction: who holds which bid, and what each agent is told.

Under the paper's mechanism a bid waits until somebody could notice it: by a quote, a receipt or a
bump. Bids that nobody notices are left to the batch that settles the auction at the close.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from sim.market.amounts import ZERO
from sim.market.bid import Bid, ChoiceSet, sealed_bid
from sim.market.market import Market
from sim.mechanism.accelerators import has_paper_rule
from sim.mechanism.auction import Receipt
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import open_auction
from sim.model.agents import Bidder
from sim.model.events import Event, EventLog
from sim.model.lineup import Options
from sim.model.strategy import Advertiser


class Bookings:
    """The bids of one auction. They are numbered in the order made.

    Args:
        market: Gives the inventory and the rules.
        log: Where events are kept, if anywhere.

    Attributes:
        own: Each live agent's bids.
    """

    def __init__(self, market: Market, log: EventLog | None) -> None:
        self._auction, self._log = open_auction(market), log
        self._ledger, self._as_paper = self._auction._core_ledger, has_paper_rule(market)
        self._may_wait = log is None and self._as_paper
        self._waiting: list[Bid] = []
        self._names: list[str] = []
        self._moment, self._time = 0, ZERO
        self.own: dict[Bidder, list[int]] = defaultdict(list)
        self._valued: dict[Bidder, int] = {}
        """Each live advertiser's latest bid with its value."""
        self._answering: dict[int, Bidder] = {}
        """The bids whose advertisers want to hear of a bump."""

    def move_to(self, moment: int, time: Fraction | None) -> list[Bidder]:
        """Begin a moment or, without a time, lose the seats that go after the last one.

        Returns:
            The advertisers that lost seats bump, and that may answer. Those who withdraw may not.
        """
        ledger, self._moment = self._ledger, moment
        withdrawn, unseated = len(ledger.withdrawn), len(ledger.unseated)
        if time is None:
            ledger.lose_rest()
        else:
            self._time = self._auction.time = time
            ledger.move_to(time)
        bumped = list(ledger.unseated)[unseated:] if len(ledger.unseated) > unseated else ()
        if self._log is not None:
            for row in ledger.withdrawn[withdrawn:]:
                self._log.add_withdrawal(moment, self._names[row])
            for row in bumped:
                self._log.add_bump(moment, self._names[row], self._auction._bump_payment(row))
        return [self._answering.pop(loser) for loser in bumped if loser in self._answering]

    def quote(self, agent: Bidder, choices: ChoiceSet) -> Fraction:
        """The acceptance threshold now."""
        if self._waiting:
            self._catch_up()
        quote = self._auction._exact_quote(choices)
        if self._log is not None:
            self._log.events.append(Event(self._moment, "quote", agent.owner, None, quote, choices))
        return quote

    def holds(self, agent: Bidder) -> bool:
        """Whether an advertiser holds a slot with its value."""
        if agent not in self._valued:
            return False
        self._catch_up()
        return self._valued[agent] in self._ledger.held

    def receipts(self, agent: Bidder) -> tuple[Receipt, ...]:
        """The answers to an agent's bids, without whom they bumped."""
        self._catch_up()
        return tuple(map(self._auction._receipt, self.own.get(agent, ())))

    def claim_next(self, agent: Bidder, valued: bool) -> None:
        """Note that the next bid is a live agent's, and whether it carries that agent's value."""
        self.own[agent].append(len(self._names))
        if valued:
            self._valued[agent] = len(self._names)
            if type(agent.strategy).bumped is not Advertiser.bumped:  # type: ignore[attr-defined]
                self._answering[len(self._names)] = agent

    def submit(
        self, name: str, owner: str, bid: Fraction, choices: ChoiceSet, options: Options
    ) -> list[Bidder]:
        """Place a checked bid. Return the advertisers that it bumped and that may answer."""
        row = len(self._names)
        self._names.append(name)
        self._waiting.append(sealed_bid(str(row), bid, choices, self._time, *options))
        if self._may_wait and not self._answering:
            return []
        bumped = self._catch_up()
        if self._log is not None:
            receipt = self._auction._receipt(row, bumped)
            names = map(self._names.__getitem__, bumped)
            bumps = dict(zip(names, receipt.bumps.values(), strict=True))
            self._log.add_bid(self._moment, owner, name, replace(receipt, bumps=bumps))
        if row not in self._ledger.held:
            self._answering.pop(row, None)
        return [self._answering.pop(loser) for loser in bumped if loser in self._answering]

    def _catch_up(self) -> list[int]:
        """Hand the waiting bids to the auction. Return the bids that the last one bumped."""
        bumped = []
        for entry in self._waiting:
            bumped = self._auction._hand_in(entry)
        self._waiting.clear()
        return bumped

    def check(self, outcome: Outcome) -> None:
        """Refuse a mechanism whose auction does not replay to what it told the agents."""
        auction = self._auction
        if not (self._as_paper or auction._provisional or auction._agrees(outcome)):
            raise auction._terms.failure(
                "it answered the same bids otherwise in a replay. It must not use chance, earlier "
                "auctions or later bids."
            )


def replayed_events(market: Market, moments: Sequence[int]) -> list[Event]:
    """The events of an auction that was settled in one batch. An abstention is none."""
    bookings = Bookings(market, log := EventLog())
    for bid, moment, time in zip(market, moments, market.arrival_times, strict=True):
        if bid.bid or market.lost_seats:
            bookings.move_to(moment, time)
        if bid.bid:
            options = bid.protection, bid.withdraw
            bookings.submit(bid.bidder, bid.owner, bid.bid, bid.slots, options)
    bookings.move_to(max(moments, default=-1) + 1, None)
    return log.events
