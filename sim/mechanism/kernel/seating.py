"""The kernel one bid at a time, for an auction whose later bids are not known yet.

Whether a bid is high enough is decided outside, in fractions. The kernel only orders the accepted
bids, so each gets an integer key between those of its neighbours in that order.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from sim.compiled import for_fixed_types
from sim.mechanism.kernel.arrivals import ASKING, arrive
from sim.mechanism.kernel.state import NONE, Book, empty_state, read_only

_GAP = 2**36
"""Between neighbouring keys when they are spread out. It leaves room for 2**25 of them."""
_arrive = for_fixed_types(arrive)


class SlotSeating:
    """The accepted bids on slots. A bid's *strength* is what it takes to bump it.

    Args:
        capacities: How many bidders each slot seats, by name.
        newest: Whether the newest of equally strong rivals is bumped first.
    """

    _bids: list[int]
    """The bid in each row of the book."""
    _rivals: dict[tuple[str, ...], int | None]
    """The answers since the latest change."""
    _written: tuple[str, ...]
    _edges: int

    def __init__(self, capacities: Mapping[str, int], newest: bool) -> None:
        self._numbers = {name: number for number, name in enumerate(capacities)}
        self._capacities = np.array(list(capacities.values()), np.int64)
        self._tie_order = -1 if newest else 1
        self._held: dict[int, tuple[tuple[str, ...], tuple[float, Fraction]]] = {}
        self._rebuild(0)

    def cheapest_rival(self, choices: tuple[str, ...]) -> int | None:
        """The accepted bid that a newcomer would have to bump; None if it fits."""
        if choices not in self._rivals:
            self._write(choices)
            row = len(self._bids)
            found = _arrive(self._book, self._state, row, row + 1)
            self._rivals[choices] = None if found == NONE else self._bids[found]
        return self._rivals[choices]

    def accept(self, bid: int, choices: tuple[str, ...], strength: Fraction) -> None:
        """Seat a bid, which is known by a rising number, in place of its cheapest rival."""
        level, rival = (_nearest_float(strength), strength), self.cheapest_rival(choices)
        # The kernel's floors assume that the cheapest rival never gets cheaper.
        weaker = rival is not None and level < self._held.pop(rival)[1]
        self._held[bid] = choices, level
        key = 0 if weaker else self._key(level)
        if key and len(self._bids) + 1 < len(self._book.mid) and self._fits(choices):
            self._seat(bid, choices, key)
        else:
            self._rebuild(0)

    def remove(self, bid: int) -> None:
        """Free the seat of an accepted bid."""
        del self._held[bid]
        self._rebuild(0)

    def _key(self, level: tuple[float, Fraction]) -> int:
        """The level's key; 0 where its neighbours leave no room for a new one."""
        levels, keys = self._levels, self._keys
        place = bisect_left(levels, level)
        if place < len(levels) and levels[place] == level:
            return keys[place]
        below = keys[place - 1] if place else 0
        above = keys[place] if place < len(keys) else below + 2 * _GAP
        # Ladders rise, so most of the room is left above.
        key = below + min(_GAP, (above - below) // (4 if above - below >= 4 else 2))
        if key == below:
            return 0
        levels.insert(place, level)
        keys.insert(place, key)
        return key

    def _fits(self, choices: tuple[str, ...]) -> bool:
        return self._edges + len(choices) <= len(self._book.choices)

    def _write(self, choices: tuple[str, ...]) -> None:
        """Make this the choice set of the book's next row."""
        if choices is not self._written:
            if not self._fits(choices):
                self._rebuild(len(choices))
            # A memory view writes a few cells much faster than NumPy does.
            edges, numbers = self._sets[1].data, self._numbers
            for edge, slot in enumerate(choices, self._edges):
                edges[edge] = numbers[slot]
            self._sets[0][len(self._bids) + 1] = self._edges + len(choices)
            self._written = choices

    def _seat(self, bid: int, choices: tuple[str, ...], key: int) -> None:
        self._write(choices)
        row = len(self._bids)
        self._book.mid[row] = key
        _arrive(self._book, self._state, row, row + 1)
        self._bids.append(bid)
        self._edges += len(choices)
        self._rivals, self._written = {}, ()

    def _rebuild(self, spare_edges: int) -> None:
        """Seat the held bids afresh, with keys spread out and room for as many bids again."""
        rows = 4 * len(self._held) + 2 * len(self._capacities) + 512
        edges = 4 * sum(len(choices) for choices, _ in self._held.values()) + 4 * rows
        starts, named = np.zeros(rows + 1, np.int64), np.zeros(edges + spare_edges, np.int32)
        self._sets, keys = (starts, named), np.full(rows, ASKING, np.int64)
        self._book = Book(read_only(starts), read_only(named), keys, keys, keys, 0, self._tie_order)
        self._state = empty_state(self._book, np.minimum(self._capacities, rows))
        self._levels = sorted(level for _, level in self._held.values())
        self._keys = list(range(_GAP, (len(self._levels) + 1) * _GAP, _GAP))
        self._bids, self._rivals, self._written, self._edges = [], {}, (), 0
        for bid, (choices, level) in self._held.items():
            self._seat(bid, choices, self._keys[bisect_left(self._levels, level)])


def _nearest_float(strength: Fraction) -> float:
    """It never reverses an order, so comparing it first only saves time."""
    try:
        return strength.numerator / strength.denominator if type(strength) is Fraction else strength  # type: ignore[return-value]
    except OverflowError:
        return math.inf
