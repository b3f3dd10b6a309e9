"""The rules of Algorithm 1, on ranked bids."""

from __future__ import annotations

from typing import Any

from sim.compiled import compiled_for_all, inlined, int64
from sim.mechanism.kernel.rivals import cheapest_rival
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, find_cheapest_seat, note_named

ASKING = INFINITY + 1
"""In place of a bid: the row only asks whom it would have to bump."""
_ABOVE_ALL_TIES = 2**31 - 1


@inlined
def rejected_tie(book: Book) -> int:
    """The tie key of a rejected bid's pressure. The boundary rule decides all its ties."""
    return -_ABOVE_ALL_TIES if book.strict else _ABOVE_ALL_TIES


@inlined
def _press(slot: Any, pressure: int, tie: int) -> None:
    """Record a loser's pressure on a slot that it named."""
    if pressure > slot.pressure or (pressure == slot.pressure and tie > slot.pressure_tie):
        slot.pressure, slot.pressure_tie = pressure, tie


@inlined
def _hold(state: State, seat: int, bidder: int, start: int, end: int) -> None:
    """Put a bidder, whose links run from ``start`` to ``end``, in a seat."""
    place = state.seats[seat]
    place.bidder, place.start, place.end, state.seat_of[bidder] = bidder, start, end, seat
    for link in range(start, end):
        state.links[link].seat, state.links[link].home = seat, place.slot
        note_named(state.slots[place.slot], int64(state.links[link].slot))


@inlined
def accept(book: Book, state: State, newcomer: int, number: int) -> None:
    """Free the cheapest seat of a slot, and shift bidders along the path that was found."""
    slots, seats, links, clock = state.slots, state.seats, state.links, state.clock[0]
    seat = int64(slots[number].cheapest)
    if seat == slots[number].last_seat:
        slots[number].last_seat += 1
        seats[seat].slot = number
    else:
        bumped = int64(seats[seat].bidder)
        state.seat_of[bumped], state.bumped_by[bumped], clock.bumped = NONE, newcomer, bumped
        for link in range(seats[seat].start, seats[seat].end):
            links[link].seat = NONE
            _press(slots[links[link].slot], slots[number].bid, book.tie_order * bumped)

    first_link = clock.links
    for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
        slot, new = slots[book.choices[edge]], links[clock.links]
        new.slot, new.next, slot.first_link = book.choices[edge], slot.first_link, clock.links
        clock.links += 1

    while seat != NONE:
        number = int64(seats[seat].slot)
        origin = int64(slots[number].mover)
        if origin == NONE:
            _hold(state, seat, newcomer, first_link, clock.links)
        else:
            mover = seats[origin]
            _hold(state, seat, int64(mover.bidder), int64(mover.start), int64(mover.end))
        find_cheapest_seat(book, state, number)
        seat = origin


@compiled_for_all
def arrive(book: Book, state: State, first: int, stop: int) -> int:
    """Accept or reject the bids in a range of rows. A bid of INFINITY bumps any other.

    A bid of ASKING ends the range, and its cheapest rival is returned: NONE if it would fit.
    One function does both, since every copy of the search takes long to compile.
    """
    slots = state.slots
    for newcomer in range(first, stop):
        bid = book.mid[newcomer]
        if bid == 0:
            continue
        # The highest bid that it can bump.
        limit = book.low[newcomer] - book.strict if bid < INFINITY else INFINITY
        pool_too_dear = state.tree[1] != NONE and slots[state.tree[1]].bid > limit
        hopeful = False
        for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
            slot = slots[book.choices[edge]]
            hopeful |= (slot.floor <= limit) & (not (slot.pooled & pool_too_dear))
        number = cheapest_rival(book, state, newcomer, limit) if hopeful else NONE
        if number == NONE:
            for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
                _press(slots[book.choices[edge]], book.low[newcomer], rejected_tie(book))
        elif bid != ASKING:
            accept(book, state, newcomer, number)
        elif slots[number].bid:
            return int64(state.seats[slots[number].cheapest].bidder)
        else:
            break
    return NONE
