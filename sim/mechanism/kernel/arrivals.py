"""The rules of Algorithm 1, on ranked bids."""

from __future__ import annotations

from sim.compiled import inlined, int64, not_inlined
from sim.mechanism.kernel.search import cheapest_rival
from sim.mechanism.kernel.state import NONE, Book, State, find_cheapest_seat

_ABOVE_ALL_TIES = 2**31 - 1


@inlined
def rejected_tie(book: Book) -> int:
    """The tie key of a rejected bid's pressure. The boundary rule decides all its ties."""
    return -_ABOVE_ALL_TIES if book.strict else _ABOVE_ALL_TIES


@inlined
def _press(book: Book, state: State, loser: int, pressure: int, tie: int) -> None:
    """Record a loser's pressure on the slots it named."""
    for edge in range(book.starts[loser], book.starts[loser + 1]):
        slot = state.slots[book.choices[edge]]
        if pressure > slot.pressure or (pressure == slot.pressure and tie > slot.pressure_tie):
            slot.pressure, slot.pressure_tie = pressure, tie


@inlined
def _hold(state: State, seat: int, bidder: int, start: int, end: int) -> None:
    """Put a bidder, whose links run from ``start`` to ``end``, in a seat."""
    place = state.seats[seat]
    place.bidder, place.start, place.end, state.seat_of[bidder] = bidder, start, end, seat
    for link in range(start, end):
        state.links[link].seat, state.links[link].home = seat, place.slot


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
        _press(book, state, bumped, book.mid[bumped], book.tie_order * bumped)
        for link in range(seats[seat].start, seats[seat].end):
            links[link].seat = NONE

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


@not_inlined
def arrive(book: Book, state: State, first: int, stop: int) -> None:
    """Accept or reject the bids in a range of rows."""
    slots = state.slots
    for newcomer in range(first, stop):
        if book.mid[newcomer] == 0:
            continue
        limit = book.low[newcomer] - book.strict  # the highest bid that it can bump
        pool_too_dear = state.tree[1] != NONE and slots[state.tree[1]].bid > limit
        hopeful = False
        for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
            slot = slots[book.choices[edge]]
            hopeful |= (slot.floor <= limit) & (not (slot.pooled & pool_too_dear))
        number = cheapest_rival(book, state, newcomer, limit) if hopeful else NONE
        if number == NONE:
            _press(book, state, newcomer, book.low[newcomer], rejected_tie(book))
        else:
            accept(book, state, newcomer, number)
