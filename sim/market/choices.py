"""Many choice sets in two flat arrays, as the compiled kernel reads them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

BLOCK = 1 << 20
"""Slots handled at a time, since their positions take more room than they do."""


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    """Row ``i`` names the slots numbered ``slots[starts[i]:starts[i + 1]]``."""

    starts: NDArray[np.int64]
    slots: NDArray[np.int32]

    def __post_init__(self) -> None:
        self.starts.flags.writeable = False
        self.slots.flags.writeable = False

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> ChoiceSets:
        sizes = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls.from_sizes(sizes, np.fromiter(chain.from_iterable(rows), np.int32))

    @classmethod
    def from_sizes(cls, sizes: NDArray[Any], slots: NDArray[Any]) -> ChoiceSets:
        starts = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=starts[1:])
        return cls(starts, np.array(slots, dtype=np.int32))

    @classmethod
    def from_runs(cls, pool: NDArray[Any], firsts: NDArray[Any], sizes: NDArray[Any]) -> ChoiceSets:
        """Row ``i`` is ``sizes[i]`` slots of the pool, from ``firsts[i]`` on."""
        starts = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=starts[1:])
        slots, shifts = np.empty(starts[-1], np.int32), firsts - starts[:-1]
        cuts = [int(starts.searchsorted(at)) for at in range(BLOCK, len(slots), BLOCK)]
        for first, last in pairwise([0, *cuts, len(sizes)]):
            places = np.repeat(shifts[first:last], sizes[first:last])
            places += np.arange(starts[first], starts[last])
            slots[starts[first] : starts[last]] = pool[places]
        return cls(starts, slots)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> NDArray[np.int32]:
        return self.slots[self.starts[row] : self.starts[row + 1]]

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    def named(self, names: Sequence[str]) -> Iterable[tuple[str, ...]]:
        """Every row as a tuple of slot names."""
        flat = [names[slot] for slot in self.slots.tolist()]
        starts = self.starts.tolist()
        return (tuple(flat[starts[row] : starts[row + 1]]) for row in range(len(self)))

    def take(self, rows: NDArray[Any]) -> ChoiceSets:
        return ChoiceSets.from_runs(self.slots, self.starts[rows], self.sizes[rows])

    def joined(self, *others: ChoiceSets) -> ChoiceSets:
        parts = (self, *others)
        sizes = np.concatenate([part.sizes for part in parts])
        return ChoiceSets.from_sizes(sizes, np.concatenate([part.slots for part in parts]))

    def components(self) -> NDArray[np.int32]:
        """A label for each row, shared by rows that a chain of common slots joins."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        first, count = self.slots[self.starts[:-1]], int(self.slots.max(initial=0)) + 1
        links = np.repeat(first, self.sizes), self.slots
        graph = coo_array((np.ones(len(self.slots)), links), shape=(count, count))
        return np.asarray(connected_components(graph, directed=False)[1][first], np.int32)

    def within(self, other: ChoiceSets) -> NDArray[np.bool_]:
        """Row by row, whether this set is a subset of the other."""
        mine, theirs = (
            (np.repeat(np.arange(len(sets), dtype=np.int64), sets.sizes) << 32) + sets.slots
            for sets in (self, other)
        )
        inside = np.ones(len(self), np.bool_)
        inside[mine[~np.isin(mine, theirs)] >> 32] = False
        return inside
