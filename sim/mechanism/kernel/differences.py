"""Losers' thresholds from the few bids in which a replay differs from the real run.

A loser's replay, with its bid at infinity, holds some *extra* bids, and as many of the real run's
are *missing*. An arrival has the same rivals in both runs unless a real rival is missing. It then
gains or loses only bids that could give way to a missing one. If its real pressure is below all of
those, the same bid loses in both runs. So the real run is traced once, and a replay visits only
the other arrivals. At each it builds its seating anew from the real one.

Every search here visits all of a newcomer's rivals. That pays unless most slots lead to most
others, or the differences spread far. A replay that costs more than a full one is given up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64, not_inlined
from sim.mechanism.kernel.arrivals import rejected_tie
from sim.mechanism.kernel.state import NONE, Book

_STEPS_AN_ARRIVAL, _STEPS_A_REPLAY = 8, 500
"""About so many steps here take as long as an arrival in a full replay, and as starting one."""
_MOST_STEPS = 6 * 10**7
"""In a trace. It bounds the memory, and the wait for Ctrl-C."""
_STEPS_A_CALL = 100_000
_GOLDEN = (5**0.5 - 1) / 2
_Numbers = NDArray[np.int64]


class Trace(NamedTuple):
    """The real run. Its lists are cut into ranges by their ``first_`` arrays."""

    lost: _Numbers
    """For each row, the bid that lost when it arrived, or NONE."""
    pressures: _Numbers
    """That bid's pressure."""
    readers: _Numbers
    """For each row, the arrivals that had it as a rival, if their pressure reached its ``low``.

    Once it has lost in a replay, no lower bid can give way to it. If the unbeatable bid can, that
    has already met such a pressure."""
    first_reader: _Numbers
    times: _Numbers
    """For each seat, the rows at which it changed hands."""
    takers: _Numbers
    """Who then took it."""
    first_time: _Numbers


class Replay(NamedTuple):
    """One run. A slot's holders are read from the trace when a search first needs them."""

    first_seat: _Numbers
    slot_of: _Numbers
    holders: _Numbers
    loaded: _Numbers
    """For each slot, the visit at which its holders were read."""
    seen: _Numbers
    movers: _Numbers
    """For a slot that a search reached, the seat whose holder would move there, or NONE."""
    queue: _Numbers
    sides: _Numbers
    """For each row, 1 if it is extra, −1 if it is missing, else 0."""
    floors: _Numbers
    """For a missing bid, the lowest among itself and the bids that could give way to it."""
    differing: _Numbers
    """The rows that are extra or missing."""
    counts: _Numbers
    """Searches, their steps, visits to arrivals, the lengths of ``queue`` and ``differing``, and
    the latest search that met the unbeatable bid."""


_SEARCHES, _STEPS, _VISITS, _QUEUED, _DIFFERING, _MET = range(6)


def follow_differences(
    book: Book, capacities: _Numbers, losses: _Numbers, arrivals: _Numbers, found: _Numbers
) -> NDArray[np.bool_]:
    """Find what ``replay_unbeatable`` does where that is faster, and return which losses are left.

    ``arrivals`` says how many each would take in a full replay.
    """
    left, worth = np.ones(len(losses), bool), _STEPS_AN_ARRIVAL * arrivals + _STEPS_A_REPLAY
    if (traced := _traced(book, capacities, min(int(worth.sum()) // 8, _MOST_STEPS))) is None:
        return left
    order = np.argsort(np.arange(len(losses)) * _GOLDEN % 1)  # every stretch is an even sample
    counts, gain = traced[1].counts, _STEPS_AN_ARRIVAL * len(book.mid)
    while len(order) and gain > 0:
        counts[_STEPS] = 0
        done, order = np.split(order, [_follow(book, *traced, losses, worth, order, found, left)])
        gain += int(worth[done[~left[done]]].sum() - counts[_STEPS])
    return left


def _traced(book: Book, capacities: _Numbers, most: int) -> tuple[Trace, Replay] | None:
    """None if that takes more than ``most`` steps."""
    count, slots = len(book.mid), len(capacities)
    slot_of = np.repeat(np.arange(slots), capacities)
    replay = Replay(
        *(np.append(0, np.cumsum(capacities)), slot_of, np.full(len(slot_of), NONE)),
        *(*np.zeros((4, slots), np.int64), *np.zeros((3, count), np.int64), np.zeros(6, np.int64)),
    )
    read, (changed, takers) = np.empty(most // 2, np.int64), np.empty((2, most // 8), np.int64)
    first_read, first_changed = np.zeros((2, count + 1), np.int64)
    lost, pressures = np.full(count, NONE), np.zeros(count, np.int64)
    by_row = Trace(lost, pressures, read, first_read, changed, takers, first_changed)
    if not _record(book, by_row, replay, most):
        return None
    readers, first_reader, _ = _transposed(read, first_read, count)
    times, first_time, order = _transposed(changed, first_changed, len(slot_of))
    return Trace(lost, pressures, readers, first_reader, times, takers[order], first_time), replay


def _transposed(places: _Numbers, first: _Numbers, count: int) -> tuple[_Numbers, ...]:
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
def _load(trace: Trace, replay: Replay, slot: int, row: int) -> None:
    """Seat a slot as it really was just before a row arrived, without the missing bids."""
    replay.loaded[slot] = replay.counts[_VISITS]
    for seat in range(replay.first_seat[slot], replay.first_seat[slot + 1]):
        first = trace.first_time[seat]
        place = _first_from(trace.times, first, trace.first_time[seat + 1], row)
        held = place > first and replay.sides[trace.takers[place - 1]] >= 0
        replay.holders[seat] = trace.takers[place - 1] if held else NONE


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
def _search(book: Book, trace: Trace, replay: Replay, bidder: int, row: int, locked: int) -> int:
    """An empty seat within a bidder's reach when a row arrives, or else its cheapest rival's.

    NONE if ``locked`` is the only rival.
    """
    replay.counts[_SEARCHES] += 1
    replay.counts[_QUEUED] = done = lowest = tie = 0
    _reach(book, replay, bidder, int64(NONE))
    best = int64(NONE)
    while done < replay.counts[_QUEUED]:
        slot = replay.queue[done]
        if replay.loaded[slot] != replay.counts[_VISITS]:
            _load(trace, replay, slot, row)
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
def _holder(replay: Replay, seat: int) -> int:
    return int64(NONE if seat == NONE else replay.holders[seat])


@inlined
def _loss(book: Book, replay: Replay, row: int, seat: int) -> tuple[int, int, int]:
    """Who loses when a row's search ends at a seat, with its pressure and that one's tie key."""
    rival = _holder(replay, seat)
    if seat != NONE and rival == NONE:
        return NONE, 0, 0
    if seat != NONE and book.mid[rival] <= book.low[row] - book.strict:
        return rival, book.mid[rival], book.tie_order * rival
    return row, book.low[row], rejected_tie(book)


@inlined
def _take(replay: Replay, bidder: int, seat: int) -> None:
    """Shift the holders along the path that was found, and seat the bidder at its start."""
    while seat != NONE:
        origin = replay.movers[replay.slot_of[seat]]
        replay.holders[seat] = bidder if origin == NONE else replay.holders[origin]
        seat = origin


@compiled
def _record(book: Book, by_row: Trace, replay: Replay, most: int) -> bool:
    """Run the auction, and list each row's rivals and changed seats. False if that is too much.

    With no visit made yet, every slot counts as loaded.
    """
    reads = changes = 0
    for row in range(len(book.mid)):
        if book.mid[row]:
            seat = _search(book, by_row, replay, row, row, int64(NONE))
            queued = replay.counts[_QUEUED]
            if replay.counts[_STEPS] > most or changes + queued > len(by_row.times):
                return False
            loser, by_row.pressures[row], _ = _loss(book, replay, row, seat)
            by_row.lost[row] = loser
            for index in range(0 if loser == NONE else queued):
                slot = replay.queue[index]
                for held in range(replay.first_seat[slot], replay.first_seat[slot + 1]):
                    if reads == len(by_row.readers):
                        return False
                    rival = by_row.readers[reads] = replay.holders[held]
                    reads += by_row.pressures[row] >= book.low[rival]
            if loser != row:
                _take(replay, row, seat)
                while seat != NONE:
                    by_row.times[changes], by_row.takers[changes] = seat, replay.holders[seat]
                    seat, changes = replay.movers[replay.slot_of[seat]], changes + 1
        by_row.first_reader[row + 1], by_row.first_time[row + 1] = reads, changes
    return True


@inlined
def _note_loss(replay: Replay, bidder: int, side: int) -> None:
    """A bid has lost: in the real run if ``side`` is 1, in the replay if it is −1."""
    if bidder == NONE:
        return
    size = replay.counts[_DIFFERING]
    replay.sides[bidder] += side
    if replay.sides[bidder]:
        replay.differing[size], replay.counts[_DIFFERING] = bidder, size + 1
        return
    for index in range(size):
        if replay.differing[index] == bidder:
            replay.differing[index] = replay.differing[size - 1]
    replay.counts[_DIFFERING] = size - 1


@inlined
def _next_arrival(trace: Trace, replay: Replay, row: int, least: int) -> int:
    """The first arrival after a row that may go otherwise, or press with ``least`` or more."""
    earliest = len(trace.lost)
    for index in range(replay.counts[_DIFFERING]):
        bidder = replay.differing[index]
        if replay.sides[bidder] < 0:
            stop = trace.first_reader[bidder + 1]
            place = _first_from(trace.readers, trace.first_reader[bidder], stop, row + 1)
            floor = min(least, replay.floors[bidder])
            while place < stop and trace.pressures[trace.readers[place]] < floor:
                place += 1
                replay.counts[_STEPS] += 1
            if place < stop:
                earliest = min(earliest, trace.readers[place])
    return earliest


@inlined
def _crowded_at(book: Book, trace: Trace, replay: Replay, bidder: int) -> int:
    """The arrival after which an abstainer could reach no empty seat, or the number of bids."""
    first, stop = bidder, len(book.mid)
    while first < stop:
        middle = (first + stop) >> 1
        replay.counts[_VISITS] += 1
        seat = _search(book, trace, replay, bidder, middle + 1, int64(NONE))
        first, stop = (middle + 1, stop) if replay.holders[seat] == NONE else (first, middle)
    return first


@inlined
def _visit(book: Book, trace: Trace, replay: Replay, row: int, locked: int) -> tuple[int, int, int]:
    """Settle an arrival in a replay. Return who loses, and its pressure on the unbeatable bid."""
    replay.counts[_VISITS] += 1
    for place in range(replay.counts[_DIFFERING]):
        bidder = replay.differing[place]
        if replay.sides[bidder] > 0:
            _take(replay, bidder, _search(book, trace, replay, bidder, row, locked))
    seat = _search(book, trace, replay, row, row, locked)
    loser, pressure, tie = _loss(book, replay, row, seat)
    rival = _holder(replay, seat)
    if row == locked:
        loser = rival
    if loser != NONE:
        replay.floors[loser] = min(book.mid[loser], book.mid[loser if rival == NONE else rival])
    if loser != row:
        _take(replay, row, seat)
    _note_loss(replay, locked if row == locked else trace.lost[row], int64(1))
    _note_loss(replay, loser, int64(-1))
    if replay.counts[_MET] != replay.counts[_SEARCHES]:
        pressure = tie = 0
    return loser, pressure, tie


@compiled
def _follow(
    book: Book,
    trace: Trace,
    replay: Replay,
    losses: _Numbers,
    most: _Numbers,
    order: _Numbers,
    found: _Numbers,
    given_up: NDArray[np.bool_],
) -> int:
    """Replay the first losses in ``order``, each for its ``most`` steps. Return how many were.

    The pressure on a loser is the highest among the bids that lose while it is a rival.
    """
    done = 0
    while done < len(order) and replay.counts[_STEPS] < _STEPS_A_CALL:
        index, done = order[done], done + 1
        locked, row, highest = losses[index, 0], losses[index, 1], (0, 0)
        last_step = replay.counts[_STEPS] + most[index]
        while row < len(book.mid) and replay.counts[_STEPS] <= last_step:
            loser, pressure, tie = _visit(book, trace, replay, row, locked)
            if (pressure, tie) > highest:
                highest = pressure, tie
            if row == locked and loser == NONE:
                row = _crowded_at(book, trace, replay, locked)
                continue
            if row == locked:
                found[index, 0] = book.high[loser]
            row = _next_arrival(trace, replay, row, max(found[index, 0], highest[0]))
        found[index, 1], found[index, 2] = highest
        given_up[index] = row < len(book.mid)
        for place in range(replay.counts[_DIFFERING]):
            replay.sides[replay.differing[place]] = 0
        replay.counts[_DIFFERING] = 0
    return done
