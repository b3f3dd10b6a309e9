"""The model's side of an open auction: who holds which bid, and what each agent is told.

Under the paper's mechanism a bid waits until somebody could notice it: by a quote, a receipt or a
bump. Bids that nobody notices are left to the batch that settles the auction at the close.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

import numpy as np

from sim.market.amounts import ZERO
from sim.market.bid import Bid, ChoiceSet
from sim.market.market import Market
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
        self._may_wait = log is None and self._auction._terms is None
        self._waiting: list[tuple[str, Fraction, ChoiceSet, Fraction, Options]] = []
        self._moment, self._time, self._count = 0, ZERO, 0
        self.own: dict[Bidder, list[int]] = defaultdict(list)
        self._valued: dict[Bidder, int] = {}
        """Each live advertiser's latest bid with its value."""
        self._answering: dict[int, Bidder] = {}
        """The bids whose advertisers want to hear of a bump."""

    def move_to(self, moment: int, time: Fraction) -> None:
        """Begin a moment. Bids that withdraw leave, and their agents are not asked to bid again."""
        auction = self._auction
        self._moment = moment
        self._time = auction.time = time
        if auction._departures:
            known = len(auction._withdrawn)
            auction._let_leave()
            for row in auction._withdrawn[known:] if self._log is not None else ():
                self._log.add_withdrawal(moment, auction._bids[row].bidder)  # type: ignore[union-attr]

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
        return self._valued[agent] in self._auction._strengths

    def receipts(self, agent: Bidder) -> tuple[Receipt, ...]:
        """The answers to an agent's bids, without whom they bumped."""
        self._catch_up()
        return tuple(map(self._auction._receipt, self.own.get(agent, ())))

    def claim_next(self, agent: Bidder, valued: bool) -> None:
        """Note that the next bid is a live agent's, and whether it carries that agent's value."""
        self.own[agent].append(self._count)
        if valued:
            self._valued[agent] = self._count
            if type(agent.strategy).bumped is not Advertiser.bumped:  # type: ignore[attr-defined]
                self._answering[self._count] = agent

    def submit(
        self, name: str, owner: str, bid: Fraction, choices: ChoiceSet, options: Options
    ) -> Bidder | None:
        """Place a checked bid. Return the advertiser that it bumped, if that one may answer."""
        row, auction = self._count, self._auction
        self._count += 1
        self._waiting.append((name, bid, choices, self._time, options))
        if self._may_wait and not self._answering:
            return None
        bumped = self._catch_up()
        if self._log is not None:
            self._log.add_bid(self._moment, owner, name, auction._receipt(row, bumped))
        if row not in auction._strengths:
            self._answering.pop(row, None)
        return None if bumped is None else self._answering.pop(bumped, None)

    def _catch_up(self) -> int | None:
        """Hand the waiting bids to the auction. Return the bid that the last one bumped."""
        bumped, take = None, self._auction._take
        for name, bid, choices, time, (protection, withdraw) in self._waiting:
            entry = object.__new__(Bid)  # every part of it has been checked
            vars(entry).update(
                bidder=name,
                bid=bid,
                slots=choices,
                value=bid,
                owner=name,
                wants=choices,
                time=time,
                protection=protection,
                withdraw=withdraw,
            )
            bumped = take(entry)
        self._waiting.clear()
        return bumped

    def check(self, outcome: Outcome) -> None:
        """Refuse a mechanism whose auction does not replay to what it told the agents."""
        auction = self._auction
        if auction._terms is None or auction._provisional:
            return
        replayed = outcome._fates.status[outcome.market.bids.positive]
        if not np.array_equal(auction._statuses(), replayed):
            raise auction._terms.failure(
                "it answered the same bids otherwise in a replay. It must not use chance, earlier "
                "auctions or later bids."
            )
