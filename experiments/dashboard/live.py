"""One live auction, shown a bid at a time, in which the visitor may play a bidder.

The model plays the whole auction, with the visitor's answers so far. Its bids then go one by one
into a second, open auction, which gives the holders and the quotes at each step. That stops where
the visitor has yet to answer. An answer plays the model again: no agent knows the future, so the
bids before it stay the same.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import compress
from operator import ne
from typing import Any

from experiments.dashboard.choices import Setup
from experiments.dashboard.formulas import is_sealed, money
from experiments.dashboard.lists import UNFILTERED, Filter
from experiments.dashboard.results import results, visitor_result
from experiments.dashboard.story import Line, Narrator
from experiments.dashboard.visitor import Visitor
from experiments.matches.chance import seeded_globals
from sim import AuctionModel, Bid, InputError, Market, Status
from sim.errors import unknown
from sim.market.amounts import amount
from sim.market.stays import slot_order
from sim.mechanism.inspection import homes, open_to_watch
from strategies import Logged

_MOST_SLOTS, _MOST_HOLDERS = 24, 6


class LiveBoard:
    """An auction that has just opened.

    Args:
        setup: The market and the agents. A row without a value keeps its logged bid.
        seat: The name of the advertiser that the visitor plays; empty if it only watches.

    Attributes:
        model: The model, which has played the auction on show as its latest round.
        closed: Whether the close has been shown.
        asking: Whether the auction waits for the visitor's bid.
        story: What has happened in it so far.
    """

    closed: bool
    asking: bool

    def __init__(self, setup: Setup, seat: str = "") -> None:
        self._setup, self._seat = setup, seat
        self._values = {seat.bidder: seat.value for seat in setup.market.seats if seat.value}
        if seat and seat not in self._values:
            raise unknown("advertiser", seat, self._values)
        self._answers: tuple[tuple[Fraction, ...], ...] = ((),)
        self.model = self._played(self._answers)
        self._open()

    def step(self) -> None:
        """Show the next bid, withdrawal or close, unless the visitor is to bid."""
        if not (self.closed or self.asking):
            self._advance()

    def finish(self) -> None:
        """Go on until the close, or until the visitor is to bid."""
        while not (self.closed or self.asking):
            self._advance()

    def bid(self, text: str) -> None:
        """Place the visitor's bid, if one is asked for; 0 stays out. After an error it still is."""
        if not self.asking:
            return
        offered = amount(text, "your bid")
        answers = (*self._answers[:-1], (*self._answers[-1], offered))
        model = self._played(answers)
        if _first_bids(model.played[-1], self._shown) != _first_bids(self._bids, self._shown):
            raise InputError(
                "a strategy bid otherwise when this auction was played again with your bid. "
                "Have it draw from view.rng, and keep its state in view.memory."
            )
        self.model, self._answers, self.asking = model, answers, False
        if offered:
            self.step()
        else:
            self.story.append(self._narrator.stays_out())

    def next_round(self) -> None:
        """After the close, auction the market again. The agents remember the earlier rounds."""
        if not self.closed:
            return
        answers = (*self._answers, ())
        if self._seat:
            self.model = self._played(answers)
        else:
            with seeded_globals(self.model.seed + self.model.rounds, self._strategies()):
                self.model.step()
        self._answers = answers
        self._open()

    def log(self) -> Market:
        """The auction's bids, which ``bumpsim run`` replays."""
        return self._bids

    def state(self, shown: Filter = UNFILTERED) -> dict[str, Any]:
        """What the page shows, as plain data, with the visitor's question or the results."""
        where = "closed" if self.closed else f"bid {self._count}" if self._count else "open"
        seats, more_seats = shown.cut("seats", self._values, str)
        seats += [self._seat] if self._seat and self._seat not in seats else []
        lines, earlier = shown.cut("story", self.story[-2::-1], lambda line: line.what)
        state = {
            "status": f"Round {self.model.rounds}: {where}",
            "closed": self.closed,
            "seats": [[name, money(self._values[name])] for name in seats],
            "more_seats": more_seats,
            "slots": self._slots(),
            "more_slots": max(0, len(self._bids.slots) - _MOST_SLOTS),
            "latest": self.story[-1]._asdict() if self.story else None,
            "story": [line._asdict() for line in lines],
            "earlier": earlier,
        }
        if self.asking:
            seat = self._visitor.seat
            quote, again = self._auction.quote(seat.wants), bool(self._answers[-1])
            state["question"] = self._narrator.question(seat, quote, again)
        if self.closed and self._seat:
            state["yours"] = visitor_result(self.model, self._visitor)
        if self.closed:
            state |= results(self.model, self.model.bidders, shown)
        return state

    @property
    def _bids(self) -> Market:
        return self.model.played[-1]

    @property
    def _visitor(self) -> Any:
        return self.model.bidders[self._setup.market.row(self._seat)]

    def _strategies(self) -> list[Any]:
        return [*self._setup.strategies, *(team.strategy for team in self._setup.teams)]

    def _played(self, answers: tuple[tuple[Fraction, ...], ...]) -> AuctionModel:
        """A new model that has played a round for each tuple of the visitor's answers."""
        market, updates = self._setup.market, self._setup.updates
        field = [
            Visitor(answers) if seat.bidder == self._seat else strategy if seat.value else Logged()
            for seat, strategy in zip(market.seats, self._setup.strategies, strict=True)
        ]
        model = AuctionModel(
            market,
            field,
            self._setup.teams,
            seed=updates.seed,
            min_bid=updates.min_bid,
            increment=updates.increment,
            collect=False,
        )
        for _ in answers:
            with seeded_globals(model.seed + model.rounds, self._strategies()):
                model.step()
        return model

    def _open(self) -> None:
        self._auction, self._ledger = open_to_watch(self._bids)
        self._narrator = Narrator(self._setup.market, self._seat, is_sealed(self.model.outcome))
        self._shown = self._count = 0
        self._held: dict[str, Bid] = {}
        self._slot_of: dict[str, str | None] = {}
        self._homes: dict[int, str] = {}
        self.closed = self.asking = False
        self.story: list[Line] = []

    def _advance(self) -> None:
        bids = self._bids
        while self._shown < len(bids):
            bid, time = bids[self._shown], bids.arrival_times[self._shown]
            self._auction.time = time
            if self._tell_departures():
                return
            if bid.bidder == self._seat and not self._answers[-1]:
                self.asking = True
                return
            self._shown += 1
            if bid.bid:
                self._submit(bid, time)
                return
        self._close()

    def _close(self) -> None:
        outcome, self.closed = self.model.outcome, True
        for name, bid in list(self._held.items()):
            if (status := outcome.status(name)) is not Status.SURVIVOR:
                del self._held[name]
                if status is not Status.REJECTED:
                    self.story.append(self._narrator.departure(bid, outcome))
        if self._narrator.sealed:
            self._slot_of = {name: outcome[name].slot for name in self._held}
        self.story.append(self._narrator.close(outcome))

    def _tell_departures(self) -> bool:
        """Let the bids go that leave before the next one comes, and say whether any did."""
        self._ledger.move_to(self._auction.time)
        if len(self._ledger.held) == len(self._held):
            return False
        staying = {bid.bidder for bid in self._auction.held}
        gone = [self._held.pop(name) for name in list(self._held) if name not in staying]
        self.story += (self._narrator.departure(bid, self.model.outcome) for bid in gone)
        self._tell_moves()
        return bool(gone)

    def _submit(self, bid: Bid, time: Fraction) -> None:
        receipt = self._auction.submit(
            bid.bidder,
            bid.bid,
            bid.slots,
            time=time,
            protection=bid.protection,
            withdraw=bid.withdraw,
        )
        self._count += 1
        losers = list(map(self._held.pop, receipt.bumps))
        self.story.append(self._narrator.answer(bid, receipt, losers, self.model.outcome))
        if receipt.accepted:
            self._held[bid.bidder] = bid
            self._tell_moves()
        if losers and self._seat:
            own = [self._bids.bidders[row] for row in self._visitor.own_rows]
            self.asking = (
                bool(own) and own[-1] in receipt.bumps and len(own) == len(self._answers[-1])
            )

    def _tell_moves(self) -> None:
        now = homes(self._ledger)
        changed = list(compress(now.items(), map(ne, now.values(), map(self._homes.get, now))))
        self._homes.update(changed)
        for row, slot in sorted(changed, reverse=True):
            if row < 0 or self._narrator.sealed:  # the seller keeps some seats itself
                continue
            bid = self._held[self._ledger.bids[row].bidder]
            first, self._slot_of[bid.bidder] = bid.bidder not in self._slot_of, slot
            if len(bid.slots) > 1:
                self.story[-1] = self._narrator.with_move(self.story[-1], bid, slot, first)

    def _places(self, bid: Bid) -> tuple[str, ...]:
        """A bundle stands under all that it names, and so does a bid in another matroid."""
        slot = self._slot_of.get(bid.bidder)
        return (slot,) if slot else bid.slots

    def _slots(self) -> list[dict[str, Any]]:
        holders: dict[str, list[Bid]] = {slot: [] for slot in self._slots_on_show()}
        for bid in self._held.values() if self.closed or not self._narrator.sealed else ():
            for slot in holders.keys() & self._places(bid):
                holders[slot].append(bid)
        quoted = not (self.closed or self._narrator.sealed)
        return [
            {
                "name": slot,
                "holders": [self._narrator.holder(bid) for bid in bids[-_MOST_HOLDERS:]],
                "more": max(0, len(bids) - _MOST_HOLDERS),
                "quote": self._quote(slot) if quoted else None,
            }
            for slot, bids in holders.items()
        ]

    def _slots_on_show(self) -> list[str]:
        """All the slots of a small market. Of a large one, the visitor's and the latest bids'."""
        slots = list(self._bids.slots[: _MOST_SLOTS + 1])
        if len(slots) > _MOST_SLOTS:
            latest = [self._bids[row] for row in range(self._shown)[::-1][:_MOST_SLOTS]]
            latest[1:1] = (bid for bid in self._held.values() if bid.bidder == self._seat)
            wanted = self._visitor.seat.wants[: _MOST_SLOTS // 2] if self.asking else ()
            slots = [*wanted, *(slot for bid in latest for slot in self._places(bid)), *slots]
        slots = list(dict.fromkeys(slots))[:_MOST_SLOTS]
        if self._bids.rules.bundles:  # nights stand in their order
            order = [self._bids.slots[slot] for slot in slot_order(self._bids)]
            return sorted(slots, key=order.index)
        return slots

    def _quote(self, slot: str) -> str | None:
        try:
            return money(self._auction.quote(slot))
        except InputError:  # in a graph, for one, a single name is no choice set
            return None


def _first_bids(market: Market, count: int) -> list[Bid]:
    return [market[row] for row in range(min(count, len(market)))]
