"""Auctions for the speculators' search. The first rows of a book are the ladders' top bids."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64
from sim.market.market import Market
from sim.mechanism.kernel.arrivals import arrive
from sim.mechanism.kernel.engine import open_book
from sim.mechanism.kernel.prices import pressure_on
from sim.mechanism.kernel.rivals import cheapest_rival
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state, empty_state


class LadderAuctions:
    """Runs one market many times, with other amounts for its first rows.

    Args:
        market: A placeholder bid for each ladder, and then the given bids.
        low: The key of w/(1+γ) for each given bid w.
        mid: The key of each given bid.
    """

    def __init__(self, market: Market, low: NDArray[np.int64], mid: NDArray[np.int64]) -> None:
        book, capacities, _ = open_book(market)
        tops = np.zeros(len(market) - len(mid), np.int64)
        book = book._replace(low=np.r_[tops, low], mid=np.r_[tops, mid])
        self._arrays = book, empty_state(book, capacities), empty_state(book, capacities)

    def run(
        self, tops: NDArray[np.int64], fates: NDArray[np.int64], alive: NDArray[np.bool_]
    ) -> None:
        """Fill in ``fates`` and ``alive`` for each row of ``tops``; see ``_run_tops``."""
        _run_tops(*self._arrays, tops, fates, alive)

    def raise_tops(self, tops: NDArray[np.int64], most: int) -> None:
        """Raise each top, in place, as far as changes no bid's status; see ``_raise_tops``."""
        _raise_tops(*self._arrays, tops, most)


def floor_changes(market: Market, sites: int, watched: list[int]) -> list[tuple[int, int, int]]:
    """Follow the cheapest rival of some of the market's first ``sites`` rows.

    Returns:
        For each change: the bidders so far, the watched row, and its rival's row.
    """
    book, capacities, _ = open_book(market)
    return _floor_changes(book, empty_state(book, capacities), sites, np.array(watched))


@compiled
def _run_tops(
    book: Book,
    empty: State,
    state: State,
    tops: NDArray[np.int64],
    fates: NDArray[np.int64],
    alive: NDArray[np.bool_],
) -> None:
    """One auction for each row of ``tops``.

    A top's fate is its own key if it is bumped, and minus its survival threshold's if it survives.
    ``alive`` marks the other bids that survive.
    """
    sites = tops.shape[1]
    for trial in range(len(tops)):
        copy_state(empty, state)
        for site in range(sites):
            book.low[site] = book.mid[site] = tops[trial, site]
        arrive(book, state, int64(0), len(book.mid))
        for site in range(sites):
            survives = state.seat_of[site] != NONE
            fates[trial, site] = -pressure_on(state, site)[0] if survives else tops[trial, site]
        for row in range(alive.shape[1]):
            alive[trial, row] = state.seat_of[sites + row] != NONE


@compiled
def _floor_changes(
    book: Book, state: State, sites: int, watched: NDArray[np.int64]
) -> list[tuple[int, int, int]]:
    changes = [(0, 0, 0)][:0]
    latest = [NONE for _ in range(sites)]
    arrive(book, state, int64(0), sites)
    for stop in range(sites, len(book.mid) + 1):
        if stop > sites:
            arrive(book, state, stop - 1, stop)
            if state.seat_of[stop - 1] == NONE:
                continue
        for site in watched:
            # The cheapest rival stays so until it is bumped.
            gone = latest[site] == NONE or state.seat_of[latest[site]] == NONE
            if gone and state.seat_of[site] != NONE:
                slot = state.slots[cheapest_rival(book, state, site, int64(INFINITY))]
                rival = int(state.seats[slot.cheapest].bidder) if slot.bid else NONE
                if rival != latest[site]:
                    latest[site] = rival
                    changes.append((stop - sites, site, rival))
    return changes


@inlined
def _bumped_before(book: Book, one: int, other: int) -> bool:
    return bool((book.mid[one], book.tie_order * one) < (book.mid[other], book.tie_order * other))


@compiled
def _raise_tops(book: Book, empty: State, state: State, tops: NDArray[np.int64], most: int) -> None:
    """Raise each top, in place, as far as leaves every bid's fate as it is.

    A top must stay low enough for its bumper, and below that bumper's other rivals. Those are
    bumped later or never, so the limits are applied from the last bump back. A top that is never
    bumped goes to ``most``. Keys stay two apart, which leaves room for one between them.
    """
    sites = len(tops)
    copy_state(empty, state)
    for site in range(sites):
        book.low[site] = book.mid[site] = tops[site]
        state.bumped_by[site] = NONE
        tops[site] = most if tops[site] else 0
    limits = [(0, 0)][:0]
    slots, queue, clock = state.slots, state.ahead, state.clock[0]
    arrive(book, state, int64(0), sites)
    for row in range(sites, len(book.mid)):
        arrive(book, state, row, row + 1)
        if state.seat_of[row] == NONE:
            continue
        bumped = int64(clock.bumped)
        if not (bumped < sites and state.bumped_by[bumped] == row):
            continue
        clock.search += 1
        limit = book.low[row]
        queue[0], size, done = state.seats[state.seat_of[row]].slot, 1, 0
        slots[queue[0]].forward = clock.search
        while done < size:
            slot = slots[queue[done]]
            done += 1
            lowest = NONE  # the other tops on this slot are bumped later, and so stay above it
            for seat in state.seats[slot.first_seat : slot.last_seat]:
                if seat.bidder < sites:
                    if lowest == NONE or _bumped_before(book, int(seat.bidder), lowest):
                        lowest = int(seat.bidder)
                    continue
                limit = min(limit, book.mid[seat.bidder])
                for link in range(seat.start, seat.end):
                    if slots[state.links[link].slot].forward != clock.search:
                        slots[state.links[link].slot].forward = clock.search
                        queue[size] = state.links[link].slot
                        size += 1
            if lowest != NONE:
                limits.append((bumped, lowest))
        tops[bumped] = limit - 2
    for index in range(len(limits) - 1, -1, -1):
        bumped, rival = limits[index]
        tops[bumped] = min(tops[bumped], tops[rival] - 2)
