"""One auction, played while it is open.

Moment k comes just before the market's bidder k arrives, and the last follows the last bidder.
In a moment the sealed offers come first. Then the live speculators take turns until all pass, and
the advertisers that asked to be woken bid, in their order of arrival. Then bidder k arrives. A live
advertiser that is bumped answers at once, before anything else happens. Where a bundle bumps
several, they answer in the order of their bids.

A sealed speculator may be made to take turns too. It then places its offers one a turn.
"""

from __future__ import annotations

import warnings
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import cycle
from random import Random
from typing import Any

import numpy as np

from sim.errors import InputError, check_whole
from sim.limits import LIVE_BIDS, LIVE_BIDS_A_BIDDER, MAX_DIGITS, MAX_EXPONENT
from sim.market.amounts import ZERO, Amounts, amount
from sim.market.bid import ChoiceSet, choice_set
from sim.market.market import Market
from sim.mechanism.auction import Receipt
from sim.model.agents import Bidder, SeatAgent, TeamAgent, returned
from sim.model.bookings import Bookings
from sim.model.events import Event, EventLog
from sim.model.lineup import (
    AFTER,
    ARRIVAL,
    BEFORE,
    NO_VALUE,
    Lineup,
    OfferRow,
    Offers,
    Options,
    arrival_order,
    checked_slots,
    identity,
    line_up,
    merged,
    options_of,
)
from sim.model.strategy import Offer

_Bid = tuple[Fraction, ChoiceSet, bool, Options]
"""A live agent's amount and choice set, whether the bid carries its value, and its options."""
_Steps = Iterator[Bidder | None]
_LARGEST, _MOST_BITS = 10**MAX_EXPONENT, 3 * MAX_DIGITS


class LiveAuction:
    """The open auction, and the record of who bid what.

    Bids are *listed*: the market's bidders, then the sealed offers, then the further live bids.

    Args:
        market: The bidders, with their values.
        seats: Their agents.
        speculators: The speculators that take turns.
        bids: Each bidder's sealed bid.
        offers: The sealed offers, by agent.
        seed: Seeds the order of turns.
        log: Where events are kept, if anywhere.

    Attributes:
        moment: The moment being played.
        bids: Each bidder's latest bid with its value.
        listed: For each live agent with other bids than one at its arrival, where they are listed.
        steps: Plays the auction. It pauses after each bid, and around each call of a strategy.
        asking: After ``advance``, the live agent whose strategy is called next.
    """

    def __init__(
        self,
        market: Market,
        seats: Sequence[SeatAgent],
        speculators: Sequence[TeamAgent],
        bids: Sequence[Fraction],
        offers: Mapping[Bidder, Offers],
        seed: str,
        log: EventLog | None,
    ) -> None:
        self.moment, self.log, self.bids = 0, log, list(bids)
        self.listed: dict[Bidder, list[int]] = {}
        self._market, self._seats, self._speculators = market, seats, list(speculators)
        self._offers, self._seed = offers, seed
        self._queued: dict[tuple[Bidder, int], deque[tuple[int, OfferRow]]] = {}
        """By agent and moment, the sealed offers that wait for its turns."""
        self.bookings = Bookings(market, log)
        self._at_arrival = list(bids)
        self._first_further = len(market) + sum(len(group.names) for group in offers.values())
        self._further: list[OfferRow] = []
        self._order: dict[int, int] = {}
        """The moment of each listed bid, in the order made."""
        self._checked: dict[object, ChoiceSet] = {}
        self._wakes: dict[int, set[int]] = defaultdict(set)
        self.notes: dict[Bidder, dict[str, Any]] = defaultdict(dict)
        self._bids_left = LIVE_BIDS + LIVE_BIDS_A_BIDDER * len(market)
        self.steps = self._play()
        self.asking: Bidder | None = None

    @property
    def events(self) -> list[Event]:
        return [] if self.log is None else self.log.events

    def advance(self) -> bool:
        """Play up to the next pause. False if the last bid is in."""
        paused = next(self.steps, self)
        self.asking = None if isinstance(paused, LiveAuction) else paused
        return paused is not self

    # What a view offers.

    def quote(self, agent: Bidder, slots: str | Iterable[str]) -> Fraction:
        return self.bookings.quote(agent, self._choices(slots))

    def wake(self, agent: Bidder, moment: int) -> None:
        if not isinstance(agent, SeatAgent):
            raise InputError(
                "view.wake is for advertisers. A speculator has turns in every moment."
            )
        if self.moment == len(self._market):
            raise InputError("view.wake needs a later moment, and this one is the last.")
        check_whole("the moment to wake at", moment, self.moment + 1, len(self._market))
        self._wakes[int(moment)].add(agent.number)

    def receipts(self, agent: Bidder) -> tuple[Receipt, ...]:
        return self.bookings.receipts(agent)

    # The order of play.

    def _play(self) -> _Steps:
        count, times = len(self._market), self._market.arrival_times or (ZERO,)
        sealed = self._sealed_offers()
        order = Random(self._seed) if len(self._speculators) > 1 else None
        for moment in range(count + 1):
            self.moment = moment
            if losers := self.bookings.move_to(moment, times[moment if moment < count else -1]):
                yield from self._after(losers)
            if 3 * moment + BEFORE in sealed:
                yield from self._play_sealed(sealed[3 * moment + BEFORE])
            if self._speculators:
                if order is not None:
                    order.shuffle(self._speculators)
                yield from self._take_turns()
            if moment in self._wakes:
                for agent in map(self._seats.__getitem__, sorted(self._wakes.pop(moment))):
                    yield from self._place([(agent, "bid")])
            if moment < count:
                yield from self._arrive(self._seats[moment], sealed.get(3 * moment + ARRIVAL))
            if 3 * moment + AFTER in sealed:
                yield from self._play_sealed(sealed[3 * moment + AFTER])
        self.bookings.move_to(count, None)

    def _sealed_offers(self) -> dict[int, list[tuple[int, OfferRow]]]:
        """By stage, the offers and where they are listed. Some stand in for a bidder."""
        if not self._offers:
            return {}
        count, groups = len(self._market), list(self._offers.values())
        rows: list[Any] = [row for group in groups for row in zip(*group[:7], strict=True)]
        staged: dict[int, list[tuple[int, OfferRow]]] = {
            3 * int(row[5]) + ARRIVAL: [] for row in rows if row[5] != NO_VALUE
        }
        agents = [agent for agent, group in self._offers.items() for _ in group.names]
        order, stages = arrival_order(count, groups)
        for listed, stage in zip(order.tolist(), stages.tolist(), strict=True):
            if listed < count:
                continue
            agent, offer = agents[listed - count], (listed, rows[listed - count])
            if agent in self._speculators:
                self._queued.setdefault((agent, stage // 3), deque()).append(offer)
            else:
                staged.setdefault(stage, []).append(offer)
        return staged

    def _play_sealed(self, offers: Iterable[tuple[int, OfferRow]]) -> _Steps:
        for listed, (bid, choices, _, name, owner, _, options) in offers:
            self._order[listed] = self.moment
            if bid:
                yield from self._after(self.bookings.submit(name, owner, bid, choices, options))

    def _arrive(self, agent: SeatAgent, offers: list[tuple[int, OfferRow]] | None) -> _Steps:
        if offers is not None:
            return self._play_sealed(offers)
        number = agent.number
        self._order[number] = number
        if agent.strategy.live is True and agent.plays:
            self.bids[number] = self._at_arrival[number] = ZERO
            return self._place([(agent, "bid")], arriving=True)
        if not self.bids[number]:
            return iter(())
        bid = self.bids[number], agent.seat.slots, options_of(self._market, number, number)
        return self._after(self.bookings.submit(agent.name, agent.owner, *bid))

    def _take_turns(self) -> _Steps:
        passes = 0
        for agent in cycle(self._speculators):
            passes += 1
            if agent.strategy.live is True:
                yield agent
                if bids := agent.ask(self._turn_of, agent):
                    passes = 0
                    yield from self._place([(agent, bid) for bid in bids])
            elif queued := self._queued.get((agent, self.moment)):
                passes = 0
                yield from self._play_sealed([queued.popleft()])
            if passes == len(self._speculators):
                return

    def _after(self, losers: list[Bidder]) -> _Steps:
        """What follows a sealed bid: the answers of any live advertisers that it bumped."""
        if losers:
            return self._place([(loser, "bumped") for loser in losers])
        return iter(() if self.log is None else (None,))

    def _place(self, moves: list[tuple[Bidder, _Bid | str]], arriving: bool = False) -> _Steps:
        """Place live agents' bids, and those of each advertiser that is bumped in turn.

        In place of a bid, a move may name the method of an advertiser that gives its bids.
        """
        waiting = moves[::-1]
        while waiting:
            agent, move = waiting.pop()
            if isinstance(move, str):
                yield agent
                waiting += [(agent, bid) for bid in agent.ask(self._bids_of, agent, move)[::-1]]
                pauses = move == "bumped"
            else:
                losers, arriving = self._submit_live(agent, *move, arriving), False
                waiting += [(loser, "bumped") for loser in losers[::-1]]
                pauses = not losers
            if pauses:
                yield None

    # Reading a strategy's answer.

    def _bids_of(self, agent: SeatAgent, method: str) -> list[_Bid]:
        seat = agent.seat
        answer = getattr(agent.strategy, method)(seat, agent.view)
        if answer is None and method == "bumped":
            return []
        if type(answer) in (Fraction, str) or not isinstance(returned(answer, method), Iterable):
            bid = _bounded(answer)
            options = options_of(self._market, self.moment, agent.number)
            return [(bid, seat.slots, True, options)] if bid else []
        offers = [answer] if isinstance(answer, Offer) else answer
        bids = []
        for place, offer in enumerate(offers):
            if place > self._bids_left:
                raise InputError(self._endless())
            bids += self._read(agent, offer, seat.slots, valued=not place)
        return bids

    def _turn_of(self, agent: TeamAgent) -> list[_Bid]:
        offer = agent.strategy.turn(agent.view)
        return [] if offer is None else self._read(agent, offer, None, valued=False)

    def _read(
        self, agent: Bidder, offer: object, usual: ChoiceSet | None, valued: bool
    ) -> list[_Bid]:
        """The offer as a bid, unless it abstains."""
        if not isinstance(offer, Offer):
            raise InputError(f"it returned {offer!r} where one Offer belongs.")
        if offer.before not in (None, self.moment):
            raise InputError("a live offer is placed at once, so it takes no before.")
        choices, bid = self._choices(offer.slots or usual or ()), _bounded(offer.amount)
        bid = bid if valued else agent.at_least_minimum(bid)
        options = options_of(self._market, self.moment, agent.number if valued else NO_VALUE, offer)
        return [(bid, choices, valued, options)] if bid else []

    def _choices(self, slots: str | Iterable[str]) -> ChoiceSet:
        key = slots if type(slots) in (str, tuple) else choice_set(slots)
        if key not in self._checked:
            self._checked[key] = checked_slots(key, self._market)
        return self._checked[key]

    # Bidding.

    def _submit_live(
        self,
        agent: Bidder,
        bid: Fraction,
        choices: ChoiceSet,
        valued: bool,
        options: Options,
        arriving: bool,
    ) -> list[Bidder]:
        self._bids_left -= 1
        if self._bids_left < 0:
            busiest = max(self.bookings.own, key=lambda one: len(self.bookings.own[one]))
            raise busiest.failure(self._endless())
        if valued and self.bookings.holds(agent):
            warnings.warn(
                f'strategy "{agent.strategy.label}" bid its value again while it held a slot. '
                "It wants only one, so that bid was not placed.",
                stacklevel=1,
            )
            return []
        as_logged = arriving and options == options_of(self._market, self.moment, agent.number)
        if as_logged and valued and choices == agent.seat.slots:
            name, self._at_arrival[agent.number] = agent.name, bid
        else:
            name = self._list(agent, bid, choices, valued, options)
        if valued:
            self.bids[agent.number] = bid
        self.bookings.claim_next(agent, valued)
        return self.bookings.submit(name, agent.owner, bid, choices, options)

    def _list(
        self, agent: Bidder, bid: Fraction, choices: ChoiceSet, valued: bool, options: Options
    ) -> str:
        """List a further bid, and return the name of its identity."""
        seated = isinstance(agent, SeatAgent)
        own = self.listed.setdefault(agent, [agent.number] if seated else [])
        if valued and not self.bids[agent.number]:
            # It abstained until now. Its first real bid takes its name, and the abstention goes.
            del self._order[own.pop(0)]
            name, place = agent.name, 0
        else:
            stem = agent.name if seated else agent.owner
            name, place = identity(stem, len(own) + 1, self._market), len(own)
        own.insert(place, self._first_further + len(self._further))
        self._order[own[place]] = self.moment
        carries = agent.number if valued else NO_VALUE
        self._further.append((bid, choices, 3 * self.moment, name, agent.owner, carries, options))
        return name

    def _endless(self) -> str:
        limit = LIVE_BIDS + LIVE_BIDS_A_BIDDER * len(self._market)
        return (
            f"it bids without end. This auction takes at most {limit:,} live bids. "
            "Return None to pass or to stay out."
        )

    # The close.

    def lineup(self) -> Lineup:
        """The bids in the order made."""
        seats = self._market.with_bids(Amounts.of(self._at_arrival))
        if not self._further and not self._offers:
            return line_up(seats, [])
        further = ([row[column] for row in self._further] for column in range(7))
        groups = [*self._offers.values(), Offers.of(self._market, *further)]
        order, moments = (
            np.fromiter(column, np.int64) for column in (self._order, self._order.values())
        )
        return merged(seats, groups, order, moments)


def _bounded(answer: Any) -> Fraction:
    """A live bid. Bids that answer one another could otherwise grow until memory runs out."""
    bid = amount(answer, "the bid")
    top, bottom = bid.as_integer_ratio()
    if top > _LARGEST and (top > _LARGEST * bottom or top.bit_length() > _MOST_BITS):
        raise InputError(
            f"its bid is above 1e{MAX_EXPONENT} or has thousands of digits, as when it bids "
            "without end. Return None to pass or to stay out."
        )
    return bid
