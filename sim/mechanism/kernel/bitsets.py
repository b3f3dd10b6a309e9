"""Losers' thresholds where bidders share choice sets of many seats: wide ones, or large slots.

A choice set is held as the bits of a few words. A slot's seats are the leaves of a binary tree,
whose nodes each know the cheapest holder below them and all the slots that those holders name. So a
search takes a slot in one step, whatever its capacity.

Whom a newcomer bumps depends only on who is accepted, and not on who sits where. So this seating
need not be that of ``arrivals``, and two replays that lock the same choice set go on alike once
they hold the same other bids. The earlier of the two stops there.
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
    """The choice sets as bits, the slots' trees, and room for the searches."""

    bit_of: _Numbers
    leaves: int
    """How many seats there are. They are the first nodes, and the *inner* nodes follow."""
    roots: _Numbers
    parents: _Numbers
    children: _Numbers
    bits: _Numbers
    """Sets of slots: each row's, each inner node's in two runs, and an empty one for NONE."""
    words: _Numbers
    """For each set, a range outside which its words are 0."""
    seen: _Numbers
    queue: _Numbers
    movers: _Numbers
    """For a slot that a search reached, the slot from which a holder would move there, or NONE."""
    lost: _Numbers
    """The bids that lost in a replay: the row, its pressure and its tie key."""


class _Run(NamedTuple):
    """An auction in progress."""

    holders: _Numbers
    """For each node, the cheapest holder below it; NONE if a seat there is empty."""
    floors: _Numbers
    """For each slot, a bid below which no rival will ever be reachable from there."""
    offset: int
    """An inner node's set is at this plus its number."""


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
    """Whether the losers are many, each names many seats, and all the bits are not too large."""
    if len(losers) < _FEWEST_LOSERS:
        return False
    words, seats = len(capacities) // _BITS, int(capacities.sum())
    lines, room = len(book.mid) + 2 * (seats - len(capacities)), 8 * len(book.choices)
    width = int((book.starts[losers + 1] - book.starts[losers]).sum()) // len(losers)
    if not book.strict and np.array_equal(book.low, book.mid):
        # At γ = 0 the ways of replaying differ in ties, so seeded estimates rest on this choice.
        return len(book.mid) * (seats // _BITS) <= room and width >= max(_NARROWEST, seats // _BITS)
    # A slot's further seats slow the other replays about a third as much as further slots do.
    thirds = np.add.reduceat((capacities + 2)[book.choices], book.starts[:-1])[losers]
    # Where losers name one slot, differences hardly spread, while a fork here copies every seat.
    least = max(_NARROWEST, words if width > 1 else seats // _BITS)
    return lines * words <= room and int(thirds.sum()) >= 3 * least * len(losers)


def replay_on_bits(
    book: Book,
    capacities: _Numbers,
    held_until: _Numbers,
    losses: _Numbers,
    found: _Numbers,
    batches: Sequence[slice],
) -> None:
    """Find what ``replay_unbeatable`` does, in calls for so many losses at a time."""
    rows, slots, leaves = len(book.mid), len(capacities), int(capacities.sum())
    words, inner = slots // _BITS + 1, leaves - slots
    nodes, lines = leaves + inner, rows + 2 * inner + 1
    shapes = slots, nodes, (nodes, 2), (lines, words), (lines, 2), words, slots, slots, (rows, 3)
    seats = _Seats._make([_BIT_OF, leaves, *(np.zeros(shape, np.int64) for shape in shapes)])
    seats.words[rows:-1, 1] = words
    real, spare = (
        _Run(np.full(nodes, NONE), np.zeros_like(capacities), first - leaves)
        for first in (rows, rows + inner)
    )
    losers, moments = losses.T.copy()
    firsts = moments + (losers == moments)
    forks = _Forks(held_until, losers, firsts, *np.full((4, len(losers)), NONE))
    _lay_out(book, capacities, seats)
    _find_forks(book, seats, spare, forks, found)
    sets = seats.bits[losers]
    order = np.lexsort((forks.firsts, *sets.T))
    alike = (sets[order[1:]] == sets[order[:-1]]).all(axis=1)
    forks.twins[order[:-1][alike]] = order[1:][alike]
    for batch in batches:
        _replay(book, seats, real, spare, forks, found, *batch.indices(len(losers))[:2])
    _pass_back(order, forks.joined, found)


@compiled
def _lay_out(book: Book, capacities: _Numbers, seats: _Seats) -> None:
    """Write the choice sets as bits, and join each slot's nodes in pairs until one is left."""
    for row in range(len(book.mid)):
        first, stop = len(seats.seen), 0
        for edge in range(book.starts[row], book.starts[row + 1]):
            word = book.choices[edge] // _BITS
            seats.bits[row, word] |= 1 << book.choices[edge] % _BITS
            first, stop = min(first, word), max(stop, word + 1)
        seats.words[row, 0], seats.words[row, 1] = first, stop
    first, inner = 0, seats.leaves
    for slot in range(len(capacities)):
        size = capacities[slot]
        for place in range(2 * size - 1):
            node = first + place if place < size else inner + place - size
            if place == 2 * size - 2:
                seats.roots[slot], seats.parents[node] = node, NONE
            else:
                seats.parents[node] = inner + place // 2
                seats.children[inner + place // 2, place % 2] = node
        first, inner = first + size, inner + size - 1


@inlined
def _named(seats: _Seats, run: _Run, node: int) -> int:
    """Which of the sets holds the slots that the holders below a node name."""
    return int64(run.holders[node] if node < seats.leaves else run.offset + node)


@inlined
def _hold(book: Book, seats: _Seats, run: _Run, seat: int, row: int) -> None:
    """Put a row in a seat, and refresh the nodes above it."""
    run.holders[seat], node = row, seats.parents[seat]
    while node != NONE:
        left, right = seats.children[node, 0], seats.children[node, 1]
        one, other = run.holders[left], run.holders[right]
        keys = (book.mid[one], book.tie_order * one), (book.mid[other], book.tie_order * other)
        cheaper = one if keys[0] < keys[1] else other
        run.holders[node] = NONE if min(one, other) == NONE else cheaper
        one, other = _named(seats, run, left), _named(seats, run, right)
        for word in range(len(seats.seen)):
            seats.bits[run.offset + node, word] = seats.bits[one, word] | seats.bits[other, word]
        node = seats.parents[node]


@inlined
def _cheapest_seat(seats: _Seats, run: _Run, slot: int) -> int:
    """An empty seat of a slot, or else its cheapest holder's."""
    node = seats.roots[slot]
    while node >= seats.leaves:
        node = seats.children[
            node, int64(run.holders[seats.children[node, 0]] != run.holders[node])
        ]
    return int64(node)


@inlined
def _mover_seat(seats: _Seats, run: _Run, slot: int, target: int) -> int:
    """A seat of a slot whose holder also names the target."""
    node = seats.roots[slot]
    while node >= seats.leaves:
        word = seats.bits[_named(seats, run, seats.children[node, 0]), target // _BITS]
        node = seats.children[node, 1 - (word >> target % _BITS & 1)]
    return int64(node)


@not_inlined
def _search(book: Book, seats: _Seats, run: _Run, row: int, limit: int) -> int:
    """A reachable slot with room, or else the cheapest rival's; NONE if that exceeds ``limit``."""
    seen, queue = seats.seen, seats.queue
    for word in range(len(seen)):
        seen[word] = 0
    best = origin = int64(NONE)
    lowest = passed_over = INFINITY + 1
    named, tie, queued, done = row, 0, 0, 0
    while named != NONE:
        for word in range(seats.words[named, 0], seats.words[named, 1]):
            new = seats.bits[named, word] & ~seen[word]
            seen[word] |= new
            slot = word * _BITS - 1
            while new:
                step = 1 if new & 1 else seats.bit_of[(new & -new) % 67] + 1
                slot, new = slot + step, new >> step
                seats.movers[slot], holder = origin, run.holders[seats.roots[slot]]
                if holder == NONE:
                    return int64(slot)
                if run.floors[slot] > min(lowest, limit):
                    passed_over = min(passed_over, run.floors[slot])
                    continue
                queue[queued], queued, bid = slot, queued + 1, book.mid[holder]
                if bid < lowest or (bid == lowest and book.tie_order * holder < tie):
                    best, lowest, tie = slot, bid, book.tie_order * holder
        origin = queue[done] if done < queued else NONE
        named, done = NONE if origin == NONE else _named(seats, run, seats.roots[origin]), done + 1
    # The cheapest rival reachable from a slot never gets cheaper.
    for index in range(queued):
        run.floors[queue[index]] = max(run.floors[queue[index]], min(lowest, passed_over))
    return best if lowest <= limit else NONE


@inlined
def _take(book: Book, seats: _Seats, run: _Run, row: int, slot: int) -> None:
    """Shift the holders along the path that was found to a slot, and seat the row at its start."""
    seat = _cheapest_seat(seats, run, slot)
    while slot != NONE:
        origin = seats.movers[slot]
        vacated = NONE if origin == NONE else _mover_seat(seats, run, origin, slot)
        _hold(book, seats, run, seat, row if origin == NONE else run.holders[vacated])
        slot, seat = origin, vacated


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
        slot = _search(book, seats, run, row, limit) if edge < end else NONE
        loser, pressure, tie = row, book.low[row], rejected_tie(book)
        if slot != NONE:
            loser = run.holders[seats.roots[slot]]
            _take(book, seats, run, row, slot)
            pressure, tie = book.mid[loser], book.tie_order * loser
        if loser != NONE and pressure >= least:
            seats.lost[count, 0], seats.lost[count, 1], seats.lost[count, 2] = loser, pressure, tie
            count += 1
    return count


@inlined
def _reach_fork(book: Book, seats: _Seats, real: _Run, forks: _Forks, index: int) -> int:
    """Go on from the loss before. Return the slot that a rejected loser would have to take."""
    loser, first = forks.losers[index], forks.firsts[index]
    arrived = forks.firsts[index - 1] if index else 0
    _arrive(book, seats, real, arrived, first, int64(INFINITY), int64(0))
    if forks.held_until[loser] != NONE:
        return int64(NONE)
    return _search(book, seats, real, loser, int64(INFINITY))


@compiled
def _find_forks(book: Book, seats: _Seats, real: _Run, forks: _Forks, found: _Numbers) -> None:
    for index in range(len(forks.losers)):
        slot, missing = _reach_fork(book, seats, real, forks, index), forks.losers[index]
        if slot != NONE:
            missing = real.holders[seats.roots[slot]]  # an abstainer may find it empty
            found[index, 0] = 0 if missing == NONE else book.high[missing]
        forks.missing[index] = missing
        forks.least[index] = book.mid[missing] if slot == NONE else found[index, 0]


@inlined
def _starts_alike(seats: _Seats, run: _Run, locked: int, forks: _Forks, twin: int) -> bool:
    """Whether a run holds the bids that a twin's replay starts with. Both hold equally many."""
    for holder in run.holders[: seats.leaves]:
        if holder not in (NONE, locked) and (
            holder == forks.missing[twin] or forks.held_until[holder] < forks.firsts[twin]
        ):
            return False
    return bool(forks.missing[twin] != NONE)


@inlined
def _meets_seen(seats: _Seats, named: int) -> bool:
    shared = 0
    for word in range(seats.words[named, 0], seats.words[named, 1]):
        shared |= seats.bits[named, word] & seats.seen[word]
    return shared != 0


@inlined
def _highest_pressure(seats: _Seats, run: _Run, locked: int, count: int) -> tuple[int, int]:
    """Among the listed losers that could replace the locked bid, with its tie key."""
    for word in range(len(seats.seen)):
        seats.seen[word] = 0
    home = 0
    while run.holders[home] != locked:
        home += 1
    while seats.parents[home] != NONE:
        home = seats.parents[home]
    left, before = len(seats.roots), NONE
    for slot in range(left):
        seats.queue[slot] = slot
    while left != before:  # mark the slots that lead to the locked bid
        before, left = left, 0
        for index in range(before):
            slot = seats.queue[index]
            root = seats.roots[slot]
            if root == home or _meets_seen(seats, _named(seats, run, root)):
                seats.seen[slot // _BITS] |= 1 << slot % _BITS
            else:
                seats.queue[left], left = slot, left + 1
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
        slot, loser = _reach_fork(book, seats, real, forks, index), forks.losers[index]
        copy_items(real.holders, spare.holders, len(real.holders))
        copy_items(real.floors, spare.floors, len(real.floors))
        for word in range(len(seats.seen)):
            for node in range(seats.leaves, len(real.holders)):
                seats.bits[spare.offset + node, word] = seats.bits[real.offset + node, word]
        bid, book.mid[loser] = book.mid[loser], INFINITY
        if slot == NONE:  # it is about to be bumped, so it is the cheapest in its slot
            slot = 0
            while spare.holders[seats.roots[slot]] != loser:
                slot += 1
            seats.movers[slot] = NONE
        _take(book, seats, spare, loser, slot)
        first, least, twin, count = forks.firsts[index], forks.least[index], index, int64(0)
        while twin != NONE:
            twin = forks.twins[twin]
            last = len(book.mid) if twin == NONE else forks.firsts[twin]
            count, first = _arrive(book, seats, spare, first, last, least, count), last
            if twin != NONE and _starts_alike(seats, spare, loser, forks, twin):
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
