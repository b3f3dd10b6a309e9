"""All that one bid has to withstand, in an auction of strengths from which bids may withdraw.

While the bid holds its seat the auction runs as if it could not be bumped. In that run, a newcomer
that could replace it presses on it: as hard as the rival that it bumps in its place, or else as
its own bid. The first pressure that its strength does not withstand bumps it.

A slot's *floor* is an amount that no lower bid can do anything with there, so a search skips the
slot. Floors hold until somebody withdraws.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined
from sim.mechanism.kernel.arrivals import rejected_tie
from sim.mechanism.kernel.state import INFINITY, NONE, Book

_Numbers = NDArray[np.int64]


class _Room(NamedTuple):
    """By slot: its seats, and what searches note of it. By seat its holder; by row its place."""

    first: _Numbers
    last: _Numbers
    end: _Numbers
    floor: _Numbers
    floor_since: _Numbers
    seen: _Numbers
    mover: _Numbers
    queue: _Numbers
    holder: _Numbers
    seat: _Numbers
    home: _Numbers


def pressures_on(
    book: Book, capacities: _Numbers, gone: _Numbers, row: int
) -> tuple[int, list[tuple[int, int, bool]]]:
    """Play the auction for one row, whatever it bids.

    Args:
        book: Its ``low`` keys are the bids, and its ``mid`` keys their strengths.
        capacities: The seats of each slot.
        gone: Pairs of the first row to arrive after a bid has withdrawn and that bid, in order.
        row: The bid's position.

    Returns:
        The strength of the rival that it must bump, or 0. Then each pressure that is higher than
        all before: who presses, how hard, and whether an equal strength gives way.
    """
    ends, count = capacities.cumsum(), len(book.low)
    by_slot = np.zeros((5, len(ends)), np.int64)
    by_slot[2] = NONE
    seats, rows = np.empty(ends[-1], np.int64), np.full((2, count), NONE, np.int64)
    room = _Room._make([ends - capacities, ends - capacities, ends, *by_slot, seats, *rows])
    found = np.empty((count + 1, 3), np.int64)
    (_, rival, _), *pressures = found[: _probe(book, room, gone, row, found)].tolist()
    return rival, [(by, key, tie > book.tie_order * row) for by, key, tie in pressures]


@inlined
def _unseat(room: _Room, row: int) -> None:
    slot = room.home[row]
    room.last[slot] -= 1
    other = room.holder[room.last[slot]]
    room.holder[room.seat[row]], room.seat[other] = other, room.seat[row]
    room.home[row] = NONE


@inlined
def _reach(book: Book, room: _Room, row: int, newcomer: int, bid: int, left: int, size: int) -> int:
    """Add the slots that a row names to the newcomer's search. Return the queue's new size."""
    for edge in range(book.starts[row], book.starts[row + 1]):
        slot = book.choices[edge]
        skipped = room.floor_since[slot] == left and room.floor[slot] > bid
        if room.seen[slot] != newcomer and not skipped:
            room.seen[slot], room.mover[slot], room.queue[size] = newcomer, row, slot
            size += 1
    return size


@compiled
def _probe(book: Book, room: _Room, gone: _Numbers, probed: int, found: _Numbers) -> int:
    due = left = records = 0
    for newcomer in range(len(book.low)):
        while due < len(gone) and gone[due, 0] <= newcomer:
            if gone[due, 1] == probed:
                return records
            if room.home[gone[due, 1]] != NONE:
                _unseat(room, gone[due, 1])
                left += 1
            due += 1
        bid = INFINITY if newcomer == probed else book.low[newcomer]
        size = _reach(book, room, newcomer, newcomer, bid, left, 0) if bid else 0

        place, free, rival, meets = 0, NONE, NONE, False
        strength, tie = INFINITY, 0
        while place < size and free == NONE:
            slot = room.queue[place]
            place += 1
            if room.last[slot] < room.end[slot]:
                free = slot
                continue
            for seat in range(room.first[slot], room.end[slot]):
                holder = room.holder[seat]
                key, order = book.mid[holder], book.tie_order * holder
                if holder == probed:
                    meets = True
                elif key < strength or (key == strength and order < tie):
                    rival, strength, tie = holder, key, order
                size = _reach(book, room, holder, newcomer, bid, left, size)

        if newcomer == probed:
            found[0, 1], records = strength if free == NONE else 0, 1
        if free == NONE:
            if rival == NONE or strength > bid - book.strict:
                rival, strength, tie = NONE, bid, rejected_tie(book)
            key, order = (found[records - 1, 1], found[records - 1, 2]) if records > 1 else (0, 0)
            if meets and (strength > key or (strength == key and tie > order)):
                found[records, 0], found[records, 1], found[records, 2] = newcomer, strength, tie
                records += 1
            for place in range(size):
                slot = room.queue[place]
                if room.floor_since[slot] != left or room.floor[slot] < strength:
                    room.floor[slot], room.floor_since[slot] = strength, left
            if rival == NONE:
                continue
            free = room.home[rival]
            _unseat(room, rival)
        while free != NONE:
            mover = room.mover[free]
            origin = room.home[mover]
            if origin != NONE:
                _unseat(room, mover)
            room.holder[room.last[free]], room.seat[mover] = mover, room.last[free]
            room.home[mover] = free
            room.last[free] += 1
            free = origin
    return records
