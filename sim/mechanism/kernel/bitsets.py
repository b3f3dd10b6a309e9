"""Losers' thresholds where bidders share wide choice sets on few seats, as in a calendar.

A choice set is held as the bits of a few words, so a search takes it in one step. Whom a newcomer
bumps depends only on who is accepted, and not on who sits where. So this seating need not be that
of ``arrivals``, and two replays that lock the same choice set go on alike once they hold the same
other bids. The earlier of the two stops there.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64, not_inlined
from sim.mechanism.kernel.arrivals import rejected_tie
from sim.mechanism.kernel.state import INFINITY, NONE, Book, copy_items

_BITS, _NARROWEST, _FEWEST_LOSERS = 62, 6, 16
_Numbers = NDArray[np.int64]
_BIT_OF = np.zeros(67, np.int64)
"""The powers of 2 in a word leave different remainders modulo 67."""
_BIT_OF[[2**bit % 67 for bit in range(_BITS)]] = range(_BITS)


class _Seats(NamedTuple):
    """The choice sets as bits, and room for the searches."""

    bit_of: _Numbers
    slot_of: _Numbers
    bits: _Numbers
    """For each row, the seats that it may take."""
    words: _Numbers
    """For each row, the range of its words that are not 0."""
    seen: _Numbers
    queue: _Numbers
    movers: _Numbers
    """For a seat that a search reached, the seat whose holder would move there, or NONE."""
    lost: _Numbers
    """The bids that lost in a replay: the row, its pressure and its tie key."""


class _Run(NamedTuple):
    """An auction in progress."""

    holders: _Numbers
    floors: _Numbers
    """For each slot, a bid below which no rival will ever be reachable from there."""


class _Forks(NamedTuple):
    """For each loser, where its replay leaves the real run."""

    held_until: _Numbers
    """For each row of the book, the last arrival that finds it accepted in the real run."""
    losers: _Numbers
    firsts: _Numbers
    """The first row that the replay settles."""
    missing: _Numbers
    """The bid that the real run then holds in place of the locked one."""
    twins: _Numbers
    """The next loser with the same choice set, or NONE."""
    joined: _Numbers
    """The twin at whose fork the replay stopped, or NONE."""
    least: _Numbers
    """No lower pressure matters to it, or to a replay that joined it."""


def suits_bits(book: Book, capacities: _Numbers, losers: _Numbers) -> bool:
    """Whether the losers are many, their choice sets wide, and all rows' bits not too large."""
    words = int(capacities.sum()) // _BITS
    if len(losers) < _FEWEST_LOSERS or len(book.mid) * words > 8 * len(book.choices):
        return False
    named = int((book.starts[losers + 1] - book.starts[losers]).sum())
    return named >= max(_NARROWEST, words) * len(losers)


def replay_on_bits(
    book: Book,
    capacities: _Numbers,
    held_until: _Numbers,
    losses: _Numbers,
    found: _Numbers,
    batches: Sequence[slice],
) -> None:
    """Find what ``replay_unbeatable`` does, in calls for so many losses at a time."""
    rows, slot_of = len(book.mid), np.repeat(np.arange(len(capacities)), capacities)
    words = len(slot_of) // _BITS + 1
    shapes = (rows, words), (rows, 2), words, len(slot_of), len(slot_of), (rows, 3)
    seats = _Seats(_BIT_OF, slot_of, *(np.zeros(shape, np.int64) for shape in shapes))
    real, spare = (_Run(np.full(len(slot_of), NONE), np.zeros_like(capacities)) for _ in range(2))
    losers, moments = losses.T.copy()
    firsts = moments + (losers == moments)
    forks = _Forks(held_until, losers, firsts, *np.full((4, len(losers)), NONE))
    _write_bits(book, np.cumsum(capacities), seats)
    _find_forks(book, seats, spare, forks, found)
    sets = seats.bits[losers]
    order = np.lexsort((forks.firsts, *sets.T))
    alike = (sets[order[1:]] == sets[order[:-1]]).all(axis=1)
    forks.twins[order[:-1][alike]] = order[1:][alike]
    for batch in batches:
        _replay(book, seats, real, spare, forks, found, *batch.indices(len(losers))[:2])
    _pass_back(order, forks.joined, found)


@compiled
def _write_bits(book: Book, ends: _Numbers, seats: _Seats) -> None:
    for row in range(len(book.mid)):
        first, stop = len(seats.seen), 0
        for edge in range(book.starts[row], book.starts[row + 1]):
            slot = book.choices[edge]
            for seat in range(ends[slot - 1] if slot else 0, ends[slot]):
                word = seat // _BITS
                seats.bits[row, word] |= 1 << seat % _BITS
                first, stop = min(first, word), max(stop, word + 1)
        seats.words[row, 0], seats.words[row, 1] = first, stop


@not_inlined
def _search(book: Book, seats: _Seats, run: _Run, row: int, limit: int) -> int:
    """An empty seat within reach, or else the cheapest rival's; NONE if that exceeds ``limit``."""
    seen, queue, holders = seats.seen, seats.queue, run.holders
    for word in range(len(seen)):
        seen[word] = 0
    best = origin = int64(NONE)
    lowest = passed_over = INFINITY + 1
    bidder, tie, queued, done = row, 0, 0, 0
    while bidder != NONE:
        for word in range(seats.words[bidder, 0], seats.words[bidder, 1]):
            new = seats.bits[bidder, word] & ~seen[word]
            seen[word] |= new
            seat = word * _BITS - 1
            while new:
                step = 1 if new & 1 else seats.bit_of[(new & -new) % 67] + 1
                seat, new = seat + step, new >> step
                seats.movers[seat], holder = origin, holders[seat]
                if holder == NONE:
                    return int64(seat)
                floor = run.floors[seats.slot_of[seat]]
                if floor > min(lowest, limit):
                    passed_over = min(passed_over, floor)
                    continue
                queue[queued], queued, bid = seat, queued + 1, book.mid[holder]
                if bid < lowest or (bid == lowest and book.tie_order * holder < tie):
                    best, lowest, tie = seat, bid, book.tie_order * holder
        origin = queue[done] if done < queued else NONE
        bidder, done = NONE if origin == NONE else holders[origin], done + 1
    # The cheapest rival reachable from a slot never gets cheaper.
    for index in range(queued):
        slot = seats.slot_of[queue[index]]
        run.floors[slot] = max(run.floors[slot], min(lowest, passed_over))
    return best if lowest <= limit else NONE


@inlined
def _take(seats: _Seats, run: _Run, row: int, seat: int) -> None:
    """Shift the holders along the path that was found, and seat the row at its start."""
    while seat != NONE:
        origin = seats.movers[seat]
        run.holders[seat] = row if origin == NONE else run.holders[origin]
        seat = origin


@not_inlined
def _arrive(
    book: Book, seats: _Seats, run: _Run, first: int, stop: int, least: int, count: int
) -> int:
    """Settle a range of rows. Add the losers whose pressure reaches ``least`` to those listed."""
    for row in range(first, stop):
        if book.mid[row] == 0:
            continue
        limit, edge, end = book.low[row] - book.strict, book.starts[row], book.starts[row + 1]
        while edge < end and run.floors[book.choices[edge]] > limit:
            edge += 1
        seat = _search(book, seats, run, row, limit) if edge < end else NONE
        loser, pressure, tie = row, book.low[row], rejected_tie(book)
        if seat != NONE:
            loser = run.holders[seat]
            _take(seats, run, row, seat)
            pressure, tie = book.mid[loser], book.tie_order * loser
        if loser != NONE and pressure >= least:
            seats.lost[count, 0], seats.lost[count, 1], seats.lost[count, 2] = loser, pressure, tie
            count += 1
    return count


@inlined
def _reach_fork(book: Book, seats: _Seats, real: _Run, forks: _Forks, index: int) -> int:
    """Go on from the loss before. Return the seat that a rejected loser would have to take."""
    loser, first = forks.losers[index], forks.firsts[index]
    arrived = forks.firsts[index - 1] if index else 0
    _arrive(book, seats, real, arrived, first, int64(INFINITY), int64(0))
    if forks.held_until[loser] != NONE:
        return int64(NONE)
    return _search(book, seats, real, loser, int64(INFINITY))


@compiled
def _find_forks(book: Book, seats: _Seats, real: _Run, forks: _Forks, found: _Numbers) -> None:
    for index in range(len(forks.losers)):
        seat, missing = _reach_fork(book, seats, real, forks, index), forks.losers[index]
        if seat != NONE:
            missing = real.holders[seat]  # an abstainer may find it empty
            found[index, 0] = 0 if missing == NONE else book.high[missing]
        forks.missing[index] = missing
        forks.least[index] = book.mid[missing] if seat == NONE else found[index, 0]


@inlined
def _starts_alike(run: _Run, locked: int, forks: _Forks, twin: int) -> bool:
    """Whether a run holds the bids that a twin's replay starts with. Both hold equally many."""
    for holder in run.holders:
        if holder not in (NONE, locked) and (
            holder == forks.missing[twin] or forks.held_until[holder] < forks.firsts[twin]
        ):
            return False
    return bool(forks.missing[twin] != NONE)


@inlined
def _meets_seen(seats: _Seats, row: int) -> bool:
    shared = 0
    for word in range(seats.words[row, 0], seats.words[row, 1]):
        shared |= seats.bits[row, word] & seats.seen[word]
    return shared != 0


@inlined
def _highest_pressure(seats: _Seats, run: _Run, locked: int, count: int) -> tuple[int, int]:
    """Among the listed losers that could replace the locked bid, with its tie key."""
    for word in range(len(seats.seen)):
        seats.seen[word] = 0
    left, before = 0, NONE
    for seat in range(len(run.holders)):
        seats.queue[left] = seat
        left += run.holders[seat] != NONE
    while left != before:  # mark the seats that lead to the locked bid
        before, left = left, 0
        for index in range(before):
            seat = seats.queue[index]
            if run.holders[seat] == locked or _meets_seen(seats, run.holders[seat]):
                seats.seen[seat // _BITS] |= 1 << seat % _BITS
            else:
                seats.queue[left], left = seat, left + 1
    highest = 0, 0
    for place in range(count):
        pressure = seats.lost[place, 1], seats.lost[place, 2]
        if pressure > highest and _meets_seen(seats, seats.lost[place, 0]):
            highest = pressure
    return highest


@compiled
def _replay(
    book: Book,
    seats: _Seats,
    real: _Run,
    spare: _Run,
    forks: _Forks,
    found: _Numbers,
    start: int,
    stop: int,
) -> None:
    for index in range(start, stop):
        seat, loser = _reach_fork(book, seats, real, forks, index), forks.losers[index]
        copy_items(real.holders, spare.holders, len(real.holders))
        copy_items(real.floors, spare.floors, len(real.floors))
        _take(seats, spare, loser, seat)
        bid, book.mid[loser] = book.mid[loser], INFINITY
        first, least, twin, count = forks.firsts[index], forks.least[index], index, int64(0)
        while twin != NONE:
            twin = forks.twins[twin]
            last = len(book.mid) if twin == NONE else forks.firsts[twin]
            count, first = _arrive(book, seats, spare, first, last, least, count), last
            if twin != NONE and _starts_alike(spare, loser, forks, twin):
                forks.least[twin] = min(forks.least[twin], least)
                break
        book.mid[loser], forks.joined[index] = bid, twin
        if count:
            found[index, 1], found[index, 2] = _highest_pressure(seats, spare, loser, count)


@compiled
def _pass_back(order: _Numbers, joined: _Numbers, found: _Numbers) -> None:
    """Add to each replay the pressure in the one that it joined."""
    for place in range(len(order) - 1, -1, -1):
        index = order[place]
        twin = joined[index]
        if twin != NONE and (found[twin, 1], found[twin, 2]) > (found[index, 1], found[index, 2]):
            found[index, 1], found[index, 2] = found[twin, 1], found[twin, 2]
