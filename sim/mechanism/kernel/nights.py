"""Who holds which bundle, and the cheapest cover, compiled.

Amounts are whole numbers here, since they are added up.
For stays a table holds, for each run of nights, the weakest holder that has all of them. The
cheapest cover of a newcomer's full nights is a shortest path through that table, whatever the
number of rooms. For *scattered* bundles the path runs through the subsets of its full slots.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import inlined, int64, not_inlined

NONE = -1
"""No row; or an amount that no bid reaches."""
OUT, HELD, LEFT = -2, -3, -4
"""A row's fate, unless that is the row which bumped it."""
_Whole = NDArray[np.int64]


class Guests(NamedTuple):
    """The bids.

    Attributes:
        gone: In order, pairs of the first row to arrive after a withdrawal and the row that left.
            Where a stay begins, and so cannot be bumped any more, its row is inverted.
        cells: The run from night p to night q has the cell ``cells[p] + q``.
        reach: A run from night p has a cell if it ends before ``reach[p]``.
        named: Empty for stays. Otherwise a row's slots are ``named[first:end]``, and the holders of
            slot p are in ``Hotel.own``, from ``cells[p]`` up to ``reach[p]``.
        prices: Empty, or what a free room costs, by line and by how many are free.
        line: A night's first line of prices. A row's ``period`` is added to it.
        most_bumped: Empty, or the top and bottom of the share of accepted bids that may be bumped.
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
    prices: NDArray[Any]
    line: _Whole
    period: _Whole
    most_bumped: _Whole


class Hotel(NamedTuple):
    """Who holds what.

    Attributes:
        free: Each night's free rooms.
        own: For each run, the weakest holder of just those nights.
        weakest: For each run, the weakest holder of at least those nights.
        following: For each holder, the next weakest of the same nights; ``OUT`` if it is unlisted.
        counts: How many bids have been accepted, and how many bumped.
    """

    free: _Whole
    own: _Whole
    weakest: _Whole
    following: _Whole
    fate: _Whole
    counts: _Whole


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
def weakest_of(guests: Guests, hotel: Hotel, first: int, last: int) -> int:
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
    if hotel.following[row] == OUT:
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
            earlier = weakest_of(guests, hotel, night - 1, last)
            longer = _weaker(guests, earlier, weakest_of(guests, hotel, night, last + 1))
            hotel.weakest[cell] = _weaker(guests, hotel.own[cell], longer)


@inlined
def uses(path: Path, step: int, row: int) -> bool:
    while step and path.holder[step] != row:
        step = path.back[step]
    return step > 0


@not_inlined
def _most_spared(guests: Guests, path: Path, step: int, other: int) -> int:
    """The highest tie key among the holders that one step uses and another does not."""
    most = -len(guests.first)
    while step:
        if not uses(path, other, path.holder[step]):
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
def without(guests: Guests, path: Path, step: int, holder: int) -> int:
    """A set of full slots less a holder's. The slot of bit b is ``path.full[b]``."""
    for at in range(guests.first[holder], guests.end[holder]):
        bit = 0
        while step >> bit:
            step &= ~(int64(path.full[bit] == guests.named[at]) << bit)
            bit += 1
    return step


@not_inlined
def _cover_scattered(guests: Guests, hotel: Hotel, path: Path, row: int, extra: int) -> int:
    """As ``cover``. Step j covers the full slots that are the bits of j."""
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
                back = step if holder == NONE else without(guests, path, step, holder)
                if not back >> bit:
                    _reach(guests, path, step, back, holder)
            if path.holder[step] == NONE:
                return NONE
        bit, covered = bit + 1, 2 * covered + 1
    return covered


@inlined
def _may_start(guests: Guests, hotel: Hotel, path: Path, row: int) -> bool:
    """Start the path at the price of the row's free rooms. False if it may not bump the rest."""
    path.cost[0], full, last = 0, 0, guests.prices.shape[1] - 1
    for at in range(guests.first[row], guests.end[row]):
        slot = guests.named[at] if len(guests.named) else at
        line = guests.line[slot] + guests.period[row]
        path.cost[0] += guests.prices[line, min(hotel.free[slot], last)]
        full += hotel.free[slot] == 0
    if not full or not len(guests.most_bumped):
        return True
    top, bottom = guests.most_bumped[0], guests.most_bumped[1]
    return bool((hotel.counts[1] + full) * bottom <= (hotel.counts[0] + 1) * top)


@not_inlined
def cover(guests: Guests, hotel: Hotel, path: Path, row: int, extra: int) -> int:
    """The last step of a row's cheapest cover, or NONE. ``extra`` is an unlisted holder."""
    if len(guests.prices) and not _may_start(guests, hotel, path, row):
        return NONE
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
            holder = weakest_of(guests, hotel, path.full[back], last)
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
def meets(guests: Guests, path: Path, row: int, step: int) -> bool:
    return bool(step != NONE and guests.offer[row] >= max(1, path.cost[step] + guests.strict))


@not_inlined
def admit(guests: Guests, hotel: Hotel, path: Path, row: int, step: int, listed: int) -> None:
    """Bump the latest cover, and seat a row. Unless it is ``listed``, no later cover finds it."""
    hotel.counts[0] += 1
    while step:
        hotel.counts[1] += 1
        _free(guests, hotel, path.holder[step], row)
        step = path.back[step]
    _seat(guests, hotel, row, int64(listed and guests.strength[row] != NONE))


@inlined
def leave(guests: Guests, hotel: Hotel, row: int, done: int, probed: int) -> int:
    """Let the events of ``gone`` happen before a row arrives, and return how many have by now."""
    while done < len(guests.gone) and guests.gone[done, 0] <= row:
        event = guests.gone[done, 1]
        leaver = max(event, ~event)
        if leaver == probed:
            hotel.fate[leaver] = LEFT
        elif hotel.fate[leaver] == HELD:
            _free(guests, hotel, leaver, int64(LEFT))
            if event < 0:
                hotel.following[leaver] = OUT
                _seat(guests, hotel, leaver, int64(False))
        done += 1
    return done
