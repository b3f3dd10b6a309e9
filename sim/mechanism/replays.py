"""Any mechanism's decisions, by running its own auction: on the bids, and then on a traced bid.

A run for another bid starts from a copy of the auction at that bid's arrival, and ends when the
bid is rejected, is bumped or leaves. The run for the next piece goes on from the latest copy that
is still true for it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

from sim.market.amounts import Amounts
from sim.market.bid import Bid, sealed_bid
from sim.market.market import Market
from sim.mechanism.auction import Auction
from sim.mechanism.engine import Allocation, Status, Thresholds
from sim.mechanism.fates import Fates, read_thresholds
from sim.mechanism.plain import allocation_of, sealed_bids
from sim.mechanism.scrutiny import doubt_about, is_data, shares_state
from sim.mechanism.searched import least_bid
from sim.mechanism.terms import NEVER, Terms
from sim.tracing import LEAST, Position, Traced, Untraceable, sweep

_STRIDE = 16
"""Arrivals from one copy to the next."""
_MOST_COPIES = 64
_CALLED = "quote", "submit"


class _Fate(NamedTuple):
    status: Status
    bumper: int = -1
    lost: int | None = None
    """Which lost seats bump it, where no bid does."""


class _Pieces:
    """The fates of one row's bids, from 0 up to ``end``. That is None once they are all known."""

    def __init__(self) -> None:
        self.starts: list[Position] = []
        self.fates: list[_Fate] = []
        self.end: Position | None = LEAST

    def at(self, bid: Fraction) -> _Fate:
        return self.fates[bisect_left(self.starts, True, key=lambda s: not s.reached_by(bid)) - 1]


class _Watched(Amounts):
    """Bids that tell whether they were read."""

    read = False

    def __getattribute__(self, name: str) -> Any:
        if name == "numerators" and "watching" in vars(self):
            vars(self)["read"] = True
        return super().__getattribute__(name)

    def __len__(self) -> int:
        return len(vars(self)["numerators"])


class Replays(Fates):
    """The general method. It does not even assume that a higher bid never fares worse.

    Args:
        market: The bids, under the rules that ``terms`` applies.
        terms: The mechanism.
        open: Opens an empty auction for a market.
    """

    _latest: tuple[int, Auction] | None = None

    def __init__(self, market: Market, terms: Terms, open: Callable[[Market], Auction]) -> None:
        super().__init__(market, terms)
        self._open = open
        self._pieces: dict[int, _Pieces] = {}
        self._doubts: dict[int, str] = {}
        """Why some rows cannot be traced."""

    def __getstate__(self) -> dict[str, Any]:
        """A user's auction need not be one that can be pickled."""
        return {
            key: part
            for key, part in vars(self).items()
            if key not in ("_real", "_copies", "_latest")
        }

    @cached_property
    def _bids(self) -> list[Bid]:
        return sealed_bids(self.market)

    @cached_property
    def _real(self) -> tuple[Auction, bool]:
        """The closed auction, and whether it looked at bids before they came."""
        if self.market._traced:
            return _closed(_played(self._opened(), self._bids)), False
        bids = _Watched(self.market.bids.numerators, self.market.bids.denominator)
        vars(bids)["watching"] = True
        auction = _played(self._open(replace(self.market, bids=bids)), self._bids)
        return _closed(auction), bids.read

    def allocate(self) -> Allocation:
        auction = self._real[0]
        return allocation_of(auction._core_ledger, self.market, auction.matroid)

    def status(self, row: int, bid: Fraction) -> Status:
        return self._fate(row, bid).status

    def bumper(self, row: int, bid: Fraction) -> int:
        return self._fate(row, bid).bumper

    def bump_time(self, row: int, bid: Fraction) -> Fraction:
        _, bumper, lost = self._fate(row, bid)
        market = self.market
        return market.arrival_times[bumper] if lost is None else market.lost_seats[lost].time

    def unseated(self) -> dict[int, int]:
        return self._real[0]._core_ledger.unseated

    def _new_thresholds(self, rows: Sequence[int]) -> list[Thresholds]:
        found = []
        for row in rows:
            if pieces := self._traced(row, until=Status.SURVIVOR):
                statuses = [fate.status for fate in pieces.fates]
                found.append(read_thresholds(list(zip(pieces.starts, statuses, strict=True))))
            else:
                self.terms.note_search(self._doubts[row])
                found.append(self._searched(row))
        return found

    def _fate(self, row: int, bid: Fraction) -> _Fate:
        pieces = self._pieces.get(row)
        if pieces is None or (pieces.end is not None and pieces.end.reached_by(bid)):
            pieces = self._traced(row)
        if pieces is not None:
            return pieces.at(bid)
        if type(bid) is Traced:
            bid.trace.give_up(self._doubts[row])
        return self._replayed(row, bid)

    # Tracing.

    def _traced(self, row: int, until: Status | None = None) -> _Pieces | None:
        """The row's pieces, at least up to the first with this status; None if it gives up."""
        if row in self._doubts:
            return None
        pieces = self._pieces.setdefault(row, _Pieces())
        if pieces.end is None or any(fate.status is until for fate in pieces.fates):
            return pieces
        try:
            run = partial(self._run, row, [(row, self._before(row), None)])
            for start, end, fate in sweep(run, pieces.end):
                pieces.end = end
                if fate not in pieces.fates[-1:]:
                    pieces.starts.append(start)
                    pieces.fates.append(fate)
                if fate.status is until:
                    break
            bid = self._bids[row].bid
            known = bid and not (pieces.end and pieces.end.reached_by(bid))
            if known and pieces.at(bid) != _fate_in(self._real[0], row):
                raise Untraceable("it treats a traced bid otherwise than a fraction")
            # Its state may be of a kind that outlives an auction.
            if not (self._copies or self.market._traced):
                self._check(_played(self._opened(), self._bids))
        except Untraceable as reason:
            self._doubts[row] = str(reason)
            del self._pieces[row]
            return None
        return pieces

    def _run(
        self, row: int, copies: list[tuple[int, Auction | None, Position | None]], bid: Traced
    ) -> _Fate:
        """Each copy comes with its next row, and the position up to which it is true."""
        trace, bids = bid.trace, self._bids
        while (turn := copies[-1][2]) is not None and not trace.position.before(turn):
            copies.pop()
        first, kept, trace.turn = copies[-1]
        auction = _played(self._opened(), bids[:row]) if kept is None else kept._forked()
        held, enter = auction._core_ledger.held, auction._hand_in
        for later in range(first, len(bids)):
            due = kept is not None and later > first and not (later - first) % self._stride
            if due and _holds_data(auction):
                copies.append((later, auction._forked(), trace.turn))
            enter(_with_amount(bids[row], bid) if later == row else bids[later])
            if row not in held:
                break
        return _fate_in(auction, row)

    def _before(self, row: int) -> Auction | None:
        """The auction at a row's arrival; None if it has to be replayed from the start."""
        copies = self._copies
        if isinstance(copies, str):
            raise Untraceable(copies)
        if not copies:
            return None
        start = row - row % self._stride
        auction = copies[start // self._stride]
        if self._latest and start <= self._latest[0] <= row:  # rows are mostly asked for in order
            start, auction = self._latest
        auction = _played(auction._forked(), self._bids[start:row])
        self._latest = (row, auction) if _holds_data(auction) else None
        return self._latest and auction

    @cached_property
    def _stride(self) -> int:
        return max(_STRIDE, len(self.market) // _MOST_COPIES)

    @cached_property
    def _copies(self) -> list[Auction] | str:
        """Copies along the real run, if they hold all its state; or why it cannot be traced."""
        real, peeks = self._real
        if doubt := doubt_about(real, ("__init__", *_CALLED)) or self.terms.doubt:
            return doubt
        if peeks:
            return "its auction reads the bids before they come"
        if self.market._traced:  # a run on fractions makes the checks
            return []
        auction, copies, bids = self._opened(), [], self._bids
        copyable = not shares_state(type(real), _CALLED)
        for start in range(0, len(bids), self._stride):
            copyable = copyable and _holds_data(auction)
            copies += [auction._forked()] if copyable else []
            _played(auction, bids[start : start + self._stride])
        try:
            self._check(auction)
        except Untraceable as reason:
            return str(reason)
        return copies if copyable else []

    def _check(self, replay: Auction) -> None:
        if replay._core_ledger.quotes != self._real[0]._core_ledger.quotes:
            raise Untraceable("it answers the same bids otherwise in a replay")

    def _opened(self) -> Auction:
        auction = self._open(self.market)
        auction._may_compile = False
        return auction

    # Searching, where tracing has given up.

    def _replayed(self, row: int, bid: Fraction) -> _Fate:
        bids = list(self._bids)
        bids[row] = _with_amount(bids[row], bid)
        return _fate_in(_played(self._open(self.market.with_bid(row, bid)), bids), row)

    def _searched(self, row: int) -> Thresholds:
        """It takes for granted that a higher bid never fares worse."""
        market, entry = self.market, self._bids[row]
        auction = _played(self._open(market), self._bids[:row])
        auction.time = market.arrival_times[row]
        acceptance = survival = auction._exact_quote(entry.slots)
        if acceptance != NEVER:
            step = 1 + market.rules.gamma
            steps = {Fraction(1), step, *(step + bought for bought in market.protections or ())}
            factors = {high / low for high in steps for low in steps}
            hints = {bid * factor for bid in market.bids for factor in factors}
            survival = least_bid(
                lambda b: self.status(row, b) is Status.SURVIVOR, acceptance, hints
            )
        fate = Status.REJECTED if survival == NEVER else self._replayed(row, survival).status
        return Thresholds(acceptance, survival, fate)


def _played(auction: Auction, bids: Sequence[Bid]) -> Auction:
    for bid in bids:
        auction._hand_in(bid)
    return auction


def _closed(auction: Auction) -> Auction:
    auction._core_ledger.lose_rest()
    return auction


def _holds_data(auction: Auction) -> bool:
    return is_data(auction._own_state(), {id(auction)})


def _with_amount(entry: Bid, bid: Fraction) -> Bid:
    return sealed_bid(entry.bidder, bid, entry.slots, entry.time, entry.protection, entry.withdraw)


def _fate_in(auction: Auction, row: int) -> _Fate:
    """Its fate in an auction that has had every bid, or in which it holds no place."""
    ledger = auction._core_ledger
    if row in ledger.held:
        ledger.lose_rest()
    if (status := ledger.status(row)) is Status.BUMPED:
        return _Fate(status, ledger.bumped_by[row], ledger.unseated.get(row))
    return _Fate(status if status is Status.REJECTED else Status.SURVIVOR)
