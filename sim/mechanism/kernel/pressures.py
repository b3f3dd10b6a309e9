"""The auction for bundles, compiled: each bid's fate, its quote and the pressure on it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64, not_inlined
from sim.mechanism.kernel.nights import (
    HELD,
    NONE,
    Guests,
    Hotel,
    Path,
    admit,
    cover,
    leave,
    meets,
    uses,
    weakest_of,
    without,
)

_Whole = NDArray[np.int64]


@compiled
def play(guests: Guests, hotel: Hotel, path: Path) -> None:
    """Run the auction for the fates alone."""
    done = int64(0)
    for row in range(len(guests.first)):
        done = leave(guests, hotel, row, done, int64(NONE))
        step = cover(guests, hotel, path, row, int64(NONE))
        if meets(guests, path, row, step):
            admit(guests, hotel, path, row, step, int64(True))


@compiled
def close(
    guests: Guests, hotel: Hotel, path: Path, notes: Any, table: Any, quotes: Any, pressures: Any
) -> None:
    """Run the auction, and find each survivor's quote and the highest pressure on it.

    For each full night, an arrival notes what it would pay less the cover of the nights before,
    and the cover of those after. Read from the last arrival back, the notes fill a ``table`` of
    the pressure on whoever holds each run of nights. A scattered bundle presses on each at once.
    """
    done, at, stays = int64(0), 0, int64(not len(guests.named))
    for row in range(len(guests.first)):
        done = leave(guests, hotel, row, done, int64(NONE))
        first, steps = guests.first[row], cover(guests, hotel, path, row, int64(NONE))
        for place in range(first, first if stays or steps <= 0 else guests.end[row]):
            slot, paid = guests.named[place], min(guests.offer[row], path.cost[steps])
            for seat in range(guests.cells[slot], guests.reach[slot] * (not hotel.free[slot])):
                holder = hotel.own[seat]
                if holder != NONE:
                    rest = path.cost[without(guests, path, steps, holder)]
                    pressures[holder] = max(pressures[holder], paid - rest)
        for step in range(steps * stays - 1, -1, -1):
            night, after = path.full[step], 0
            for last in range(step + 1, steps):
                holder = weakest_of(guests, hotel, path.full[step + 1], path.full[last])
                if holder == NONE:
                    break
                cost = guests.strength[holder] + notes[at + path.full[last] - first, 1]
                after = min(after, cost) if after else cost
            notes[at + night - first, 0] = (
                min(guests.offer[row], path.cost[steps]) - path.cost[step]
            )
            notes[at + night - first, 1] = after
        at += guests.end[row] - first
        if meets(guests, path, row, steps):
            quotes[row] = path.cost[steps]
            admit(guests, hotel, path, row, steps, int64(True))
    for row in range(len(guests.first) * stays - 1, -1, -1):
        first, end = guests.first[row], guests.end[row]
        at -= end - first
        for night in range(first, end):
            for last in range(night, end):
                cell, after = guests.cells[night] + last, notes[at + last - first, 1]
                pressures[row] = max(pressures[row], table[cell])
                if after != NONE and notes[at + night - first, 1] != NONE:
                    table[cell] = max(table[cell], notes[at + night - first, 0] - after)


@inlined
def _copy(source: _Whole, target: _Whole) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@not_inlined
def _press(guests: Guests, hotel: Hotel, path: Path, probed: int, done: int, records: Any) -> int:
    """Go on with a holder that is never bumped. Record each arrival that presses harder on it.

    The cover with the holder at a strength of 0 costs the ``rest``. That with the holder at the
    pressure tells who loses a tie. Each overwrites the path, so the true cover is found last.
    """
    count, most, loses_tie = 0, 0, True
    for row in range(probed + 1, len(guests.first)):
        done = leave(guests, hotel, row, done, probed)
        if hotel.fate[probed] != HELD:
            break
        overlaps = guests.first[row] < guests.end[probed] and guests.first[probed] < guests.end[row]
        step, rest = NONE, NONE
        if (overlaps or len(guests.named)) and guests.offer[row] >= max(1, most):
            guests.strength[probed] = 0
            step = cover(guests, hotel, path, row, probed)
            rest = NONE if step == NONE else path.cost[step]
        step = cover(guests, hotel, path, row, int64(NONE))
        if rest != NONE:
            paid = guests.offer[row] if step == NONE else min(guests.offer[row], path.cost[step])
            if paid - rest > most or (paid - rest == most and not loses_tie):
                guests.strength[probed] = most = paid - rest
                step = cover(guests, hotel, path, row, probed)
                loses_tie = meets(guests, path, row, step) and uses(path, step, probed)
                records[count, 0], records[count, 1], records[count, 2] = (
                    row,
                    most,
                    int64(loses_tie),
                )
                count += 1
                step = cover(guests, hotel, path, row, int64(NONE))
        if meets(guests, path, row, step):
            admit(guests, hotel, path, row, step, int64(True))
    return count


@compiled
def probe(
    guests: Guests, hotel: Hotel, twin: Hotel, path: Path, rows: _Whole, found: Any, records: Any
) -> int:
    """For rising rows, find the quote, the highest pressure, and whether an equal strength loses.

    Returns:
        How many ``records`` the last row has: who presses, how hard, and whether a tie is lost.
    """
    done, asked, count = int64(0), 0, 0
    for row in range(rows[len(rows) - 1] + 1):
        done = leave(guests, hotel, row, done, int64(NONE))
        step = cover(guests, hotel, path, row, int64(NONE))
        if row == rows[asked]:
            found[asked, 0], count = NONE if step == NONE else path.cost[step], 0
            if step != NONE:
                _copy(hotel.free, twin.free)
                _copy(hotel.own, twin.own)
                _copy(hotel.weakest, twin.weakest)
                _copy(hotel.following, twin.following)
                _copy(hotel.fate, twin.fate)
                _copy(hotel.counts, twin.counts)
                strength = guests.strength[row]
                admit(guests, twin, path, row, step, int64(False))
                count = _press(guests, twin, path, row, done, records)
                guests.strength[row] = strength
                step = cover(guests, hotel, path, row, int64(NONE))
            if count:
                found[asked, 1], found[asked, 2] = records[count - 1, 1], records[count - 1, 2]
            asked += 1
        if meets(guests, path, row, step):
            admit(guests, hotel, path, row, step, int64(True))
    return count
