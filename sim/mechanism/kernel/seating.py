"""The kernel one bid at a time, for an auction whose later bids are not known yet.

Whether a bid is high enough is decided outside, in fractions. The kernel only orders the accepted
bids, so each gets an integer key between those of its neighbours in that order.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sim.compiled import for_fixed_types
from sim.market.bid import ChoiceSet
from sim.market.slots import Slots
from sim.mechanism.kernel.arrivals import ASKING, arrive
from sim.mechanism.kernel.state import NONE, Book, empty_state, read_only
from sim.mechanism.seating import Rivals, Seating, nearest_float

_GAP = 2**36
"""Between neighbouring keys when they are spread out. It leaves room for 2**25 of them."""
_arrive = for_fixed_types(arrive)


class KernelSeating(Seating):
    """``SlotSeating`` in compiled code. It takes no traced strengths, and is never copied."""

    _bids: list[int]
    """The bid in each row of the book."""
    _written: ChoiceSet
    _edges: int

    def __init__(self, slots: Slots, newest: bool) -> None:
        super().__init__(newest)
        self._numbers = {name: number for number, name in enumerate(slots.capacities)}
        self._capacities = np.array(list(slots.capacities.values()), np.int64)
        self._rebuild(0)

    def _search(self, slots: ChoiceSet) -> Rivals:
        self._write(slots)
        row = len(self._bids)
        found = _arrive(self._book, self._state, row, row + 1)
        return () if found == NONE else (self._bids[found],)

    def seat(self, row: int, slots: ChoiceSet, strength: Fraction, rivals: Sequence[int]) -> None:
        level = _level(strength)
        # The kernel's floors assume that the cheapest rival never gets cheaper.
        weaker = rivals and level < _level(self.held.pop(rivals[0])[1])
        super().seat(row, slots, strength, ())
        key = 0 if weaker else self._key(level)
        if key and len(self._bids) + 1 < len(self._book.mid) and self._fits(slots):
            self._seat(row, slots, key)
        else:
            self._rebuild(0)

    def free(self, row: int) -> None:
        super().free(row)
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

    def _fits(self, choices: ChoiceSet) -> bool:
        return self._edges + len(choices) <= len(self._book.choices)

    def _write(self, choices: ChoiceSet) -> None:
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

    def _seat(self, bid: int, choices: ChoiceSet, key: int) -> None:
        self._write(choices)
        row = len(self._bids)
        self._book.mid[row] = key
        _arrive(self._book, self._state, row, row + 1)
        self._bids.append(bid)
        self._edges += len(choices)
        self._written = ()

    def _rebuild(self, spare_edges: int) -> None:
        """Seat the held bids afresh, with keys spread out and room for as many bids again."""
        rows = 4 * len(self.held) + 2 * len(self._capacities) + 512
        edges = 4 * sum(len(choices) for choices, _ in self.held.values()) + 4 * rows
        starts, named = np.zeros(rows + 1, np.int64), np.zeros(edges + spare_edges, np.int32)
        self._sets, keys = (starts, named), np.full(rows, ASKING, np.int64)
        self._book = Book(read_only(starts), read_only(named), keys, keys, keys, 0, self._tie_order)
        self._state = empty_state(self._book, np.minimum(self._capacities, rows))
        levels = {bid: _level(strength) for bid, (_, strength) in self.held.items()}
        self._levels = sorted(levels.values())
        self._keys = list(range(_GAP, (len(self._levels) + 1) * _GAP, _GAP))
        self._bids, self._written, self._edges = [], (), 0
        for bid, (choices, _) in self.held.items():
            self._seat(bid, choices, self._keys[bisect_left(self._levels, levels[bid])])


def _level(strength: Fraction) -> tuple[float, Fraction]:
    return nearest_float(strength), strength
