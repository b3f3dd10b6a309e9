"""Losers' thresholds from the few slots in which a replay differs from the real run.

A loser's replay, with its bid at infinity, starts as the real run. An arrival whose real search
read no slot that differs does the same in both. So the real run is traced once, and each replay
visits only the arrivals that read one of its own slots. A slot that agrees again is dropped.

Every search here visits all of a newcomer's rivals. That pays where they are few, as with windows
of days. A sample of the losers shows whether it does.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64, not_inlined
from sim.mechanism.kernel.arrivals import rejected_tie
from sim.mechanism.kernel.state import NONE, Book

_SAMPLE = 24
_STEPS_AN_ARRIVAL = 16
"""About so many steps here take as long as an arrival in a full replay."""
_MOST_STEPS = 6 * 10**7
"""In a trace. It bounds the memory, and the wait for Ctrl-C."""
_Numbers = NDArray[np.int64]


class Trace(NamedTuple):
    """The real run, as lists that are cut into ranges by their ``first_`` arrays."""

    readers: _Numbers
    """For each slot, the rows whose searches reached it."""
    first_reader: _Numbers
    changed: _Numbers
    """For each row, the seats that changed hands when it arrived."""
    first_changed: _Numbers
    times: _Numbers
    """For each seat, the rows at which it changed hands."""
    takers: _Numbers
    """Who then took it."""
    first_time: _Numbers


class Replay(NamedTuple):
    """One run. It holds its own bidders only in the slots that differ from the trace."""

    first_seat: _Numbers
    slot_of: _Numbers
    holders: _Numbers
    next_read: _Numbers
    """For a slot that differs, its place in ``Trace.readers``; else NONE."""
    differing: _Numbers
    seen: _Numbers
    movers: _Numbers
    """For a slot that a search reached, the seat whose holder would move there, or NONE."""
    queue: _Numbers
    counts: _Numbers
    """Searches, their steps, the lengths of ``queue`` and ``differing``, and the latest search
    that met the unbeatable bid."""


_SEARCHES, _STEPS, _QUEUED, _DIFFERING, _MET = range(5)


def trace_if_faster(
    book: Book, capacities: _Numbers, losses: _Numbers, arrivals: int
) -> tuple[Trace, Replay] | None:
    """The real run and room for replays; None if full ones, of so many arrivals, are faster."""
    budget = _STEPS_AN_ARRIVAL * arrivals
    if (traced := _traced(book, capacities, min(budget // 16, _MOST_STEPS))) is None:
        return None
    sample, counts = losses[:: len(losses) // _SAMPLE + 1], traced[1].counts
    counts[_STEPS] = 0
    for loss in sample:
        follow_unbeatable(book, *traced, loss[None], np.zeros((1, 3), np.int64))
        if counts[_STEPS] > budget * len(sample) // len(losses):
            return None
    return traced


def _traced(book: Book, capacities: _Numbers, most: int) -> tuple[Trace, Replay] | None:
    """None if that takes more than ``most`` steps."""
    count, slots = len(book.mid), len(capacities)
    slot_of = np.repeat(np.arange(slots), capacities)
    next_read, differing, seen, movers, queue = np.zeros((5, slots), np.int64)
    replay = Replay(
        *(np.append(0, np.cumsum(capacities)), slot_of, np.full(len(slot_of), NONE), next_read),
        *(differing, seen, movers, queue, np.zeros(5, np.int64)),
    )
    read, (changed, takers) = np.empty(most // 2, np.int32), np.empty((2, most // 8), np.int64)
    first_read, first_changed = np.zeros((2, count + 1), np.int64)
    if not _record(book, replay, most, read, first_read, changed, takers, first_changed):
        return None
    readers, first_reader, _ = _transposed(read, first_read, slots)
    times, first_time, order = _transposed(changed, first_changed, len(slot_of))
    next_read[:] = NONE
    trace = Trace(readers, first_reader, changed, first_changed, times, takers[order], first_time)
    return trace, replay


def _transposed(places: NDArray[Any], first: _Numbers, count: int) -> tuple[_Numbers, ...]:
    """From places by row: rising rows by place, their ranges, and where each entry came from."""
    order = np.argsort(places[: first[-1]], kind="stable")
    rows = np.repeat(np.arange(len(first) - 1), np.diff(first))
    return rows[order], np.searchsorted(places[order], np.arange(count + 1)), order


@inlined
def _first_from(rows: _Numbers, first: int, stop: int, row: int) -> int:
    while first < stop:
        middle = (first + stop) >> 1
        first, stop = (middle + 1, stop) if rows[middle] < row else (first, middle)
    return first


@inlined
def _real_holder(trace: Trace, seat: int, row: int) -> int:
    """Who holds a seat just before a row arrives."""
    first = trace.first_time[seat]
    place = _first_from(trace.times, first, trace.first_time[seat + 1], row)
    return int64(trace.takers[place - 1] if place > first else NONE)


@inlined
def _reach(book: Book, replay: Replay, bidder: int, mover: int) -> None:
    counts = replay.counts
    counts[_STEPS] += book.starts[bidder + 1] - book.starts[bidder]
    for edge in range(book.starts[bidder], book.starts[bidder + 1]):
        slot = book.choices[edge]
        if replay.seen[slot] != counts[_SEARCHES]:
            replay.seen[slot], replay.movers[slot] = counts[_SEARCHES], mover
            replay.queue[counts[_QUEUED]] = slot
            counts[_QUEUED] += 1


@not_inlined
def _search(book: Book, trace: Trace, replay: Replay, row: int, locked: int) -> int:
    """An empty seat within reach, or else the cheapest rival's; NONE if only ``locked`` is one."""
    replay.counts[_SEARCHES] += 1
    replay.counts[_QUEUED] = done = lowest = tie = 0
    _reach(book, replay, row, int64(NONE))
    best = int64(NONE)
    while done < replay.counts[_QUEUED]:
        slot = replay.queue[done]
        for seat in range(replay.first_seat[slot], replay.first_seat[slot + 1]):
            if replay.next_read[slot] == NONE:
                replay.holders[seat] = _real_holder(trace, seat, row)
        for seat in range(replay.first_seat[slot], replay.first_seat[slot + 1]):
            holder = replay.holders[seat]
            if holder == NONE:
                return seat
            key = book.mid[holder], book.tie_order * holder
            if holder == locked:
                replay.counts[_MET] = replay.counts[_SEARCHES]
            elif best == NONE or key < (lowest, tie):
                best, (lowest, tie) = seat, key
            _reach(book, replay, holder, seat)
        done += 1
    return best


@inlined
def _is_accepted(book: Book, replay: Replay, row: int, seat: int) -> bool:
    if seat == NONE:
        return False
    rival = replay.holders[seat]
    return bool(rival == NONE or book.mid[rival] <= book.low[row] - book.strict)


@inlined
def _shift(replay: Replay, row: int, seat: int) -> int:
    """Fill a seat from the one before it on the path that was found, and return that one."""
    origin = replay.movers[replay.slot_of[seat]]
    replay.holders[seat] = row if origin == NONE else replay.holders[origin]
    return int64(origin)


@compiled
def _record(
    book: Book,
    replay: Replay,
    most: int,
    read: NDArray[np.int32],
    first_read: _Numbers,
    changed: _Numbers,
    takers: _Numbers,
    first_changed: _Numbers,
) -> bool:
    """Run the auction, and list what each row reads and changes. False if that is too much."""
    unused = Trace(takers, takers, takers, takers, takers, takers, takers)  # every slot is its own
    reads = changes = 0
    for row in range(len(book.mid)):
        if book.mid[row]:
            seat = _search(book, unused, replay, row, int64(NONE))
            room = min(len(read) - reads, len(changed) - changes)
            if replay.counts[_STEPS] > most or replay.counts[_QUEUED] > room:
                return False
            for index in range(replay.counts[_QUEUED]):
                read[reads], reads = replay.queue[index], reads + 1
            accepted = _is_accepted(book, replay, row, seat)
            while accepted and seat != NONE:
                origin = _shift(replay, row, seat)
                changed[changes], takers[changes] = seat, replay.holders[seat]
                seat, changes = origin, changes + 1
        first_read[row + 1], first_changed[row + 1] = reads, changes
    return True


@not_inlined
def _split_off(trace: Trace, replay: Replay, slot: int, row: int) -> None:
    """Give the replay its own copy of a slot, as it was before a row arrived."""
    if replay.next_read[slot] == NONE:
        for seat in range(replay.first_seat[slot], replay.first_seat[slot + 1]):
            replay.holders[seat] = _real_holder(trace, seat, row)
        first, stop = trace.first_reader[slot], trace.first_reader[slot + 1]
        replay.next_read[slot] = _first_from(trace.readers, first, stop, row)
        replay.differing[replay.counts[_DIFFERING]] = slot
        replay.counts[_DIFFERING] += 1


@inlined
def _next_arrival(book: Book, trace: Trace, replay: Replay, row: int, floor: int) -> int:
    """The first arrival after a row that read a differing slot, or else the number of bids.

    Both runs reject alike a bid that is too low to bump a rival of ``floor``.
    """
    earliest = len(book.mid)
    for index in range(replay.counts[_DIFFERING]):
        slot = replay.differing[index]
        while replay.next_read[slot] < trace.first_reader[slot + 1]:
            reader = trace.readers[replay.next_read[slot]]
            accepted = trace.first_changed[reader] < trace.first_changed[reader + 1]
            if reader > row and (accepted or book.low[reader] >= floor):
                earliest = min(earliest, reader)
                break
            replay.next_read[slot] += 1
    return earliest


@inlined
def _settle_arrival(trace: Trace, replay: Replay, row: int, seat: int) -> None:
    """Free a seat for a row, unless that is NONE. Then note which slots differ afterwards."""
    while seat != NONE:
        _split_off(trace, replay, replay.slot_of[seat], row)
        seat = _shift(replay, row, seat)
    for change in range(trace.first_changed[row], trace.first_changed[row + 1]):
        _split_off(trace, replay, replay.slot_of[trace.changed[change]], row)
    size = 0
    for index in range(replay.counts[_DIFFERING]):
        slot, differs = replay.differing[index], False
        for seat in range(replay.first_seat[slot], replay.first_seat[slot + 1]):
            differs |= replay.holders[seat] != _real_holder(trace, seat, row + 1)
        if differs:
            replay.differing[size], size = slot, size + 1
        else:
            replay.next_read[slot] = NONE
    replay.counts[_DIFFERING] = size


@compiled
def follow_unbeatable(
    book: Book, trace: Trace, replay: Replay, losses: _Numbers, found: _Numbers
) -> None:
    """What ``replay_unbeatable`` finds, for losses in any order.

    The pressure on a loser is the highest among the bids that lose while it is a rival.
    """
    for index in range(len(losses)):
        loser, row = losses[index, 0], losses[index, 1]
        floor, highest = book.mid[loser], (0, 0)
        while row < len(book.mid):
            seat = _search(book, trace, replay, row, loser)
            rival = NONE if seat == NONE else replay.holders[seat]
            pressure = 0, 0
            if row == loser:
                floor = 0 if rival == NONE else book.mid[rival]
                found[index, 0] = 0 if rival == NONE else book.high[rival]
            elif not _is_accepted(book, replay, row, seat):
                seat, pressure = int64(NONE), (book.low[row], rejected_tie(book))
            elif rival != NONE:
                pressure = book.mid[rival], book.tie_order * rival
            if replay.counts[_MET] == replay.counts[_SEARCHES] and pressure > highest:
                highest = pressure
            _settle_arrival(trace, replay, row, seat)
            row = _next_arrival(book, trace, replay, row, floor)
        found[index, 1], found[index, 2] = highest
        for place in range(replay.counts[_DIFFERING]):
            replay.next_read[replay.differing[place]] = NONE
        replay.counts[_DIFFERING] = 0
