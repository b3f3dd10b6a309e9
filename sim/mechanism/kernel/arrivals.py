"""The rules of Algorithm 1, on ranked bids."""

from __future__ import annotations

from sim.compiled import inner
from sim.mechanism.kernel.search import cheapest_rival
from sim.mechanism.kernel.state import NONE, Book, State, find_cheapest_seat

_ABOVE_ALL_TIES = 2**31 - 1


@inner
def _press(book: Book, state: State, loser: int, pressure: int, tie: int) -> None:
    """Record a loser's pressure on the slots it named."""
    for edge in range(book.starts[loser], book.starts[loser + 1]):
        slot = state.slots[book.choices[edge]]
        if pressure > slot.pressure or (pressure == slot.pressure and tie > slot.pressure_tie):
            slot.pressure, slot.pressure_tie = pressure, tie


@inner
def accept(book: Book, state: State, newcomer: int, number: int) -> None:
    """Free the cheapest seat of a slot, and shift bidders along the path that was found."""
    slots, seats = state.slots, state.seats
    seat = slots[number].cheapest
    if seat == slots[number].last_seat:
        slots[number].last_seat += 1
        seats[seat].slot = number
    else:
        bumped = int(seats[seat].bidder)
        state.seat_of[bumped], state.bumped_by[bumped] = NONE, newcomer
        _press(book, state, bumped, book.mid[bumped], book.tie_order * bumped)

    while seat != NONE:
        number = seats[seat].slot
        origin = slots[number].mover
        bidder = newcomer if origin == NONE else seats[origin].bidder
        seats[seat].bidder, state.seat_of[bidder] = bidder, seat
        seats[seat].start, seats[seat].end = book.starts[bidder], book.starts[bidder + 1]
        find_cheapest_seat(book, state, number)
        seat = origin

    clock = state.clock[0]
    for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
        slot, link = slots[book.choices[edge]], state.links[clock.links]
        link.bidder, link.next = newcomer, slot.first_link
        slot.first_link = clock.links
        clock.links += 1


@inner
def arrive(book: Book, state: State, first: int, stop: int) -> None:
    """Accept or reject the bids in a range of rows."""
    slots = state.slots
    rejected_tie = -_ABOVE_ALL_TIES if book.strict else _ABOVE_ALL_TIES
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
            _press(book, state, newcomer, book.low[newcomer], rejected_tie)
        else:
            accept(book, state, newcomer, number)
