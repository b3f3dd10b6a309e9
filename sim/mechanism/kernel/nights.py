"""The auction for bundles, compiled. Amounts are whole numbers here, since they are added up.

For stays a table holds, for each run of nights, the weakest holder that has all of them. The
cheapest cover of a newcomer's full nights is a shortest path through that table, whatever the
number of rooms. For *scattered* bundles the path runs through the subsets of its full slots.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64, not_inlined

NONE = -1
"""No row; or an amount that no bid reaches."""
OUT, HELD, LEFT = -2, -3, -4
"""A row's fate, unless that is the row which bumped it."""
_Whole = NDArray[np.int64]


class Guests(NamedTuple):
    """The bids.

    Attributes:
        gone: In order, pairs of the first row to arrive after a withdrawal and the row that left.
        cells: The run from night p to night q has the cell ``cells[p] + q``.
        reach: A run from night p has a cell if it ends before ``reach[p]``.
        named: Empty for stays. Otherwise a row's slots are ``named[first:end]``, and the holders of
            slot p are in ``Hotel.own``, from ``cells[p]`` up to ``reach[p]``.
    """

    first: _Whole
    end: _Whole
    offer: NDArray[Any]
    strength: NDArray[Any]
    gone: _Whole
    cells: _Whole
    reach: _Whole
    named: _Whole
    strict: int
    tie_order: int


class Hotel(NamedTuple):
    """Who holds what.

    Attributes:
        free: Each night's free rooms.
        own: For each run, the weakest holder of just those nights.
        weakest: For each run, the weakest holder of at least those nights.
        following: For each holder, the next weakest of the same nights.
    """

    free: _Whole
    own: _Whole
    weakest: _Whole
    following: _Whole
    fate: _Whole


class Path(NamedTuple):
    """The latest cover. Step j covers the first j full nights: step ``back[j]``, and a holder."""

    full: _Whole
    cost: NDArray[Any]
    holder: _Whole
    back: _Whole


@inlined
def _weaker(guests: Guests, row: int, other: int) -> int:
    if row == NONE or other == NONE:
        return max(row, other)
    mine, theirs = guests.strength[row], guests.strength[other]
    gives_way = mine < theirs or (mine == theirs and guests.tie_order * (row - other) < 0)
    return row if gives_way else other


@inlined
def _weakest(guests: Guests, hotel: Hotel, first: int, last: int) -> int:
    if first < 0 or last >= guests.reach[first]:
        return NONE
    return int64(hotel.weakest[guests.cells[first] + last])


@inlined
def _swap(guests: Guests, hotel: Hotel, row: int, old: int, new: int, freed: int) -> None:
    """On each slot of a scattered bundle, put one holder in the place of another."""
    for at in range(guests.first[row], guests.end[row]):
        slot = guests.named[at]
        hotel.free[slot] += freed
        for seat in range(guests.cells[slot], guests.reach[slot]):
            if hotel.own[seat] == old:
                hotel.own[seat] = new
                break


@inlined
def _seat(guests: Guests, hotel: Hotel, row: int, listed: int) -> None:
    first, end = guests.first[row], guests.end[row]
    hotel.fate[row] = HELD
    if len(guests.named):
        _swap(guests, hotel, row, int64(NONE), row if listed else int64(NONE), int64(-1))
        return
    for night in range(first, end):
        hotel.free[night] -= 1
    if not listed:
        return
    own = guests.cells[first] + end - 1
    before, after = int64(NONE), hotel.own[own]
    while _weaker(guests, row, after) != row:
        before, after = after, hotel.following[after]
    hotel.following[row] = after
    if before != NONE:
        hotel.following[before] = row
        return
    hotel.own[own] = row
    for night in range(first, end):
        for cell in range(guests.cells[night] + end - 1, guests.cells[night] + night - 1, -1):
            if _weaker(guests, row, hotel.weakest[cell]) != row:
                break
            hotel.weakest[cell] = row


@not_inlined
def _free(guests: Guests, hotel: Hotel, row: int, fate: int) -> None:
    first, end = guests.first[row], guests.end[row]
    hotel.fate[row] = fate
    if len(guests.named):
        _swap(guests, hotel, row, row, int64(NONE), int64(1))
        return
    for night in range(first, end):
        hotel.free[night] += 1
    if guests.strength[row] == NONE:
        return
    own = guests.cells[first] + end - 1
    before = hotel.own[own]
    if before != row:
        while hotel.following[before] != row:
            before = hotel.following[before]
        hotel.following[before] = hotel.following[row]
        return
    hotel.own[own] = hotel.following[row]
    for night in range(first, end):
        for last in range(end - 1, night - 1, -1):
            cell = guests.cells[night] + last
            if hotel.weakest[cell] != row:
                break
            earlier = _weakest(guests, hotel, night - 1, last)
            longer = _weaker(guests, earlier, _weakest(guests, hotel, night, last + 1))
            hotel.weakest[cell] = _weaker(guests, hotel.own[cell], longer)


@inlined
def _uses(path: Path, step: int, row: int) -> bool:
    while step and path.holder[step] != row:
        step = path.back[step]
    return step > 0


@not_inlined
def _most_spared(guests: Guests, path: Path, step: int, other: int) -> int:
    """The highest tie key among the holders that one step uses and another does not."""
    most = -len(guests.first)
    while step:
        if not _uses(path, other, path.holder[step]):
            most = max(most, guests.tie_order * path.holder[step])
        step = path.back[step]
    return most


@inlined
def _reach(guests: Guests, path: Path, step: int, back: int, holder: int) -> None:
    """Reach a step from an earlier one with a holder, unless it has a better cover."""
    cost, trial = path.cost[back] + guests.strength[holder], step + 1
    if path.holder[step] != NONE and cost >= path.cost[step]:
        if cost > path.cost[step]:
            return
        path.holder[trial], path.back[trial] = holder, back
        if _most_spared(guests, path, trial, step) >= _most_spared(guests, path, step, trial):
            return
    path.cost[step], path.holder[step], path.back[step] = cost, holder, back


@inlined
def _without(guests: Guests, path: Path, step: int, holder: int) -> int:
    """A set of full slots less a holder's. The slot of bit b is ``path.full[b]``."""
    for at in range(guests.first[holder], guests.end[holder]):
        bit = 0
        while step >> bit:
            step &= ~(int64(path.full[bit] == guests.named[at]) << bit)
            bit += 1
    return step


@not_inlined
def _cover_scattered(guests: Guests, hotel: Hotel, path: Path, row: int, extra: int) -> int:
    """As ``_cover``. Step j covers the full slots that are the bits of j."""
    bit, covered = int64(0), int64(0)
    for at in range(guests.first[row], guests.end[row]):
        slot = guests.named[at]
        if hotel.free[slot]:
            continue
        path.full[bit] = slot
        for step in range(1 << bit, 2 << bit):
            path.holder[step] = NONE
            for seat in range(guests.cells[slot], guests.reach[slot] + 1):
                holder = hotel.own[seat] if seat < guests.reach[slot] else extra
                back = step if holder == NONE else _without(guests, path, step, holder)
                if not back >> bit:
                    _reach(guests, path, step, back, holder)
            if path.holder[step] == NONE:
                return NONE
        bit, covered = bit + 1, 2 * covered + 1
    return covered


@not_inlined
def _cover(guests: Guests, hotel: Hotel, path: Path, row: int, extra: int) -> int:
    """The last step of a row's cheapest cover, or NONE. ``extra`` is an unlisted holder."""
    if len(guests.named):
        return _cover_scattered(guests, hotel, path, row, extra)
    step = 0
    for last in range(guests.first[row], guests.end[row]):
        if hotel.free[last]:
            continue
        path.full[step] = last
        step += 1
        path.holder[step] = NONE
        for back in range(step - 1, -1, -1):
            holder = _weakest(guests, hotel, path.full[back], last)
            if (
                extra != NONE
                and guests.first[extra] <= path.full[back]
                and last < guests.end[extra]
            ):
                holder = _weaker(guests, holder, extra)
            if holder == NONE:
                break
            _reach(guests, path, step, back, holder)
        if path.holder[step] == NONE:
            return NONE
    return step


@inlined
def _meets(guests: Guests, path: Path, row: int, step: int) -> bool:
    return bool(step != NONE and guests.offer[row] >= max(1, path.cost[step] + guests.strict))


@not_inlined
def _admit(guests: Guests, hotel: Hotel, path: Path, row: int, step: int, listed: int) -> None:
    """Bump the latest cover, and seat a row. Unless it is ``listed``, no later cover finds it."""
    while step:
        _free(guests, hotel, path.holder[step], row)
        step = path.back[step]
    _seat(guests, hotel, row, int64(listed and guests.strength[row] != NONE))


@inlined
def _leave(guests: Guests, hotel: Hotel, row: int, done: int, probed: int) -> int:
    """Let those go who withdraw before a row arrives, and return how many have by now."""
    while done < len(guests.gone) and guests.gone[done, 0] <= row:
        leaver = guests.gone[done, 1]
        if leaver == probed:
            hotel.fate[leaver] = LEFT
        elif hotel.fate[leaver] == HELD:
            _free(guests, hotel, leaver, int64(LEFT))
        done += 1
    return done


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
        done = _leave(guests, hotel, row, done, int64(NONE))
        first, steps = guests.first[row], _cover(guests, hotel, path, row, int64(NONE))
        for place in range(first, first if stays or steps <= 0 else guests.end[row]):
            slot, paid = guests.named[place], min(guests.offer[row], path.cost[steps])
            for seat in range(guests.cells[slot], guests.reach[slot] * (not hotel.free[slot])):
                holder = hotel.own[seat]
                if holder != NONE:
                    rest = path.cost[_without(guests, path, steps, holder)]
                    pressures[holder] = max(pressures[holder], paid - rest)
        for step in range(steps * stays - 1, -1, -1):
            night, after = path.full[step], 0
            for last in range(step + 1, steps):
                holder = _weakest(guests, hotel, path.full[step + 1], path.full[last])
                if holder == NONE:
                    break
                cost = guests.strength[holder] + notes[at + path.full[last] - first, 1]
                after = min(after, cost) if after else cost
            notes[at + night - first, 0] = (
                min(guests.offer[row], path.cost[steps]) - path.cost[step]
            )
            notes[at + night - first, 1] = after
        at += guests.end[row] - first
        if _meets(guests, path, row, steps):
            quotes[row] = path.cost[steps]
            _admit(guests, hotel, path, row, steps, int64(True))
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
        done = _leave(guests, hotel, row, done, probed)
        if hotel.fate[probed] != HELD:
            break
        overlaps = guests.first[row] < guests.end[probed] and guests.first[probed] < guests.end[row]
        step, rest = NONE, NONE
        if (overlaps or len(guests.named)) and guests.offer[row] >= max(1, most):
            guests.strength[probed] = 0
            step = _cover(guests, hotel, path, row, probed)
            rest = NONE if step == NONE else path.cost[step]
        step = _cover(guests, hotel, path, row, int64(NONE))
        if rest != NONE:
            paid = guests.offer[row] if step == NONE else min(guests.offer[row], path.cost[step])
            if paid - rest > most or (paid - rest == most and not loses_tie):
                guests.strength[probed] = most = paid - rest
                step = _cover(guests, hotel, path, row, probed)
                loses_tie = _meets(guests, path, row, step) and _uses(path, step, probed)
                records[count, 0], records[count, 1], records[count, 2] = (
                    row,
                    most,
                    int64(loses_tie),
                )
                count += 1
                step = _cover(guests, hotel, path, row, int64(NONE))
        if _meets(guests, path, row, step):
            _admit(guests, hotel, path, row, step, int64(True))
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
        done = _leave(guests, hotel, row, done, int64(NONE))
        step = _cover(guests, hotel, path, row, int64(NONE))
        if row == rows[asked]:
            found[asked, 0], count = NONE if step == NONE else path.cost[step], 0
            if step != NONE:
                _copy(hotel.free, twin.free)
                _copy(hotel.own, twin.own)
                _copy(hotel.weakest, twin.weakest)
                _copy(hotel.following, twin.following)
                _copy(hotel.fate, twin.fate)
                strength = guests.strength[row]
                _admit(guests, twin, path, row, step, int64(False))
                count = _press(guests, twin, path, row, done, records)
                guests.strength[row] = strength
                step = _cover(guests, hotel, path, row, int64(NONE))
            if count:
                found[asked, 1], found[asked, 2] = records[count - 1, 1], records[count - 1, 2]
            asked += 1
        if _meets(guests, path, row, step):
            _admit(guests, hotel, path, row, step, int64(True))
    return count
