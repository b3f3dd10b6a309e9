"""Thresholds from the final seating.

A loser's *pressure* is its bid if it was bumped, and its bid over 1 + γ if it was rejected. A
survivor's survival threshold is the larger of its acceptance threshold and the highest pressure
among the losers that could replace it at the close.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64
from sim.mechanism.kernel.arrivals import ASKING, arrive
from sim.mechanism.kernel.rivals import step_back
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state, find_cheapest_seat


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
                for link in range(state.seats[seat].start, state.seats[seat].end):
                    named = state.links[link].slot
                    if slots[named].forward != sweep:
                        slots[named].forward, stack[size] = sweep, named
                        size += 1


@inlined
def acceptance_at(book: Book, state: State, number: int) -> int:
    """The acceptance threshold of a newcomer whose cheapest rival is in this slot."""
    slot = state.slots[number]
    return int(book.high[state.seats[slot.cheapest].bidder]) if slot.bid else 0


@inlined
def pressure_on(state: State, bidder: int) -> Any:
    """The highest pressure that reaches one survivor, with its tie key."""
    state.clock[0].search += 1
    search = state.clock[0].search
    home = state.seats[state.seat_of[bidder]].slot
    state.slots[home].backward, state.behind[0] = search, home
    pressure = tie = done = 0
    queued = int64(1)
    while done < queued:
        slot = state.slots[state.behind[done]]
        if slot.pressure > pressure or (slot.pressure == pressure and slot.pressure_tie > tie):
            pressure, tie = slot.pressure, slot.pressure_tie
        queued = step_back(state, int64(state.behind[done]), queued, search, int64(0))
        done += 1
    return pressure, tie


@compiled
def replay_unbeatable(
    book: Book,
    state: State,
    spare: State,
    losses: NDArray[np.int64],
    later: NDArray[np.int64],
    found: NDArray[np.int64],
    arrived: int,
) -> None:
    """For each loser, find (acceptance, pressure, its tie key) at a bid of ∞.

    A row of ``losses`` holds a loser and the arrival at which it lost, in the order of those
    arrivals. Until then its bid made no difference, so all replays share that past. ``found``
    comes with the acceptance of the bumped. ``later[row]`` is the highest pressure that any arrival
    from that row on can cause; a replay stops where that no longer matters. ``state`` has seen
    the rows before ``arrived``, and is left just before the last loss.
    """
    for index in range(len(losses)):
        loser, moment = losses[index, 0], losses[index, 1]
        bid, rejected = book.mid[loser], loser == moment
        first = stop = moment + rejected
        book.mid[loser] = ASKING if rejected else bid
        rival, arrived = arrive(book, state, arrived, first), moment
        if rejected:
            found[index, 0] = 0 if rival == NONE else book.high[rival]
        while stop < len(later) and later[stop] >= max(found[index, 0], 1 if rejected else bid):
            stop += 1
        if stop > first:
            copy_state(state, spare)
            book.mid[loser] = INFINITY
            if not rejected:
                find_cheapest_seat(book, spare, int64(spare.seats[spare.seat_of[loser]].slot))
            arrive(book, spare, moment, stop)
            found[index, 1], found[index, 2] = pressure_on(spare, loser)
        book.mid[loser] = bid


def close(book: Book, state: State) -> None:
    """Run all arrivals, then the closing sweep."""
    arrive(book, state, 0, len(book.mid))
    order = np.lexsort((state.slots["pressure_tie"], state.slots["pressure"]))[::-1].copy()
    spread_pressure(book, state, order)


def acceptance_keys(book: Book, state: State, rows: NDArray[Any]) -> NDArray[np.int64]:
    """After ``close``: the acceptance threshold of those of the rows that bumped a bid."""
    bumped = (state.bumped_by != NONE).nonzero()[0]
    keys = np.zeros(len(book.mid), np.int64)
    keys[state.bumped_by[bumped]] = book.high[bumped]
    return keys.take(rows)
