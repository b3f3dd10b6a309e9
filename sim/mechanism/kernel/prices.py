"""Thresholds from the final seating.

A loser's *pressure* is its bid if it was bumped, and its bid over 1 + γ if it was rejected. A
survivor's survival threshold is the larger of its acceptance threshold and the highest pressure
among the losers that could replace it at the close.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inner
from sim.mechanism.kernel.arrivals import accept, arrive
from sim.mechanism.kernel.search import cheapest_rival, step_back
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state


@compiled
def run(book: Book, state: State) -> None:
    arrive(book, state, 0, len(book.mid))


@compiled
def spread_pressure(book: Book, state: State, order: NDArray[np.int64]) -> None:
    """Give each slot the highest pressure that reaches it, visiting no slot twice.

    ``order`` lists the slots by falling pressure.
    """
    slots, stack = state.slots, state.ahead
    state.clock[0].search += 1
    sweep = state.clock[0].search
    for source in order:
        if slots[source].forward == sweep:
            continue
        slots[source].forward = sweep
        stack[0], size = source, 1
        while size:
            size -= 1
            slot = slots[stack[size]]
            slot.pressure, slot.pressure_tie = slots[source].pressure, slots[source].pressure_tie
            for seat in range(slot.first_seat, slot.last_seat):
                for edge in range(state.seats[seat].start, state.seats[seat].end):
                    if slots[book.choices[edge]].forward != sweep:
                        slots[book.choices[edge]].forward = sweep
                        stack[size] = book.choices[edge]
                        size += 1


@inner
def pressure_on(state: State, bidder: int) -> Any:
    """The highest pressure that reaches one survivor, with its tie key."""
    state.clock[0].search += 1
    search = state.clock[0].search
    home = state.seats[state.seat_of[bidder]].slot
    state.slots[home].backward, state.behind[0] = search, home
    pressure = tie = done = 0
    queued = 1
    while done < queued:
        slot = state.slots[state.behind[done]]
        if slot.pressure > pressure or (slot.pressure == pressure and slot.pressure_tie > tie):
            pressure, tie = slot.pressure, slot.pressure_tie
        queued = step_back(state, int(state.behind[done]), queued, search, False)
        done += 1
    return pressure, tie


@compiled
def replay_unbeatable(
    book: Book,
    state: State,
    spare: State,
    rows: NDArray[np.int64],
    later: NDArray[np.int64],
    found: NDArray[np.int64],
) -> None:
    """For each of the rising ``rows``, find (acceptance, pressure, its tie key) at a bid of ∞.

    All replays share the arrivals before their bidder. ``later[row]`` is the highest pressure
    that any arrival from that row on can cause; a replay stops where that no longer matters.
    """
    arrived = 0
    for index in range(len(rows)):
        row = rows[index]
        arrive(book, state, arrived, row)
        arrived = row
        number = cheapest_rival(book, state, row, INFINITY)
        slot = state.slots[number]
        acceptance = book.high[state.seats[slot.cheapest].bidder] if slot.bid else 0
        found[index, 0] = acceptance
        stop = row + 1
        while stop < len(later) and later[stop] >= max(acceptance, 1):
            stop += 1
        if stop > row + 1:
            copy_state(state, spare)
            bid, book.mid[row] = book.mid[row], INFINITY
            accept(book, spare, row, number)
            arrive(book, spare, row + 1, stop)
            book.mid[row] = bid
            found[index, 1], found[index, 2] = pressure_on(spare, row)


def close(book: Book, state: State) -> None:
    """Run all arrivals, then the closing sweep."""
    run(book, state)
    order = np.lexsort((state.slots["pressure_tie"], state.slots["pressure"]))[::-1].copy()
    spread_pressure(book, state, order)


def survivors(book: Book, state: State) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """After ``close``: the survivors' rows, their slots and their acceptance keys by row."""
    rows = np.flatnonzero(state.seat_of != NONE)
    bumped = np.flatnonzero(state.bumped_by != NONE)
    bumped = bumped[state.seat_of[state.bumped_by[bumped]] != NONE]
    acceptance = np.zeros(len(book.mid), np.int64)
    acceptance[state.bumped_by[bumped]] = book.high[bumped]
    return rows, state.seats["slot"][state.seat_of[rows]], acceptance
