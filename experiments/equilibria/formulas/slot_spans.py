"""Span diagrams for slots, from Hall's theorem.

The *surplus* of a set of slots is the number of bids that name only those, less their seats. Some
bids span another exactly if a set of the greatest surplus holds all of its slots. So count each
bid 2, each seat −2 and the other bid 1: it is spanned if the best score is odd.

Bids are taken in an order that keeps few slots *open*, named both by a bid taken and by one to
come. A state holds, for each set of open slots, the best score of a set that contains it. The
number of states depends on the open slots and their seats, and not on the number of bids.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.formulas.spans import ALWAYS, NEVER, Branch, Diagrams
from sim import Market

_MOST_OPEN = 12
_MOST_SCORES = 2 * 10**6
"""In all states together, which bounds both time and memory."""


class _Step(NamedTuple):
    """What one bid does to a state. The arrays are indexed by sets of open slots, as bit masks."""

    row: int
    cost: NDArray[np.int64]
    """Twice the seats in the slots that it opens."""
    joined: NDArray[np.int64]
    """The set with the bid's own slots added."""
    kept: NDArray[np.int64]
    """The set without the slots that it closes."""


class SlotSpans(Diagrams):
    """One diagram for each choice set, over all the market's rows."""

    def __init__(self, market: Market, deadline: Deadline) -> None:
        super().__init__(market, deadline)
        sets, seats = _merged_slots(market)
        self._steps = _steps(sets, seats)
        firsts: dict[frozenset[int], int] = {}
        places = {
            step.row: firsts.setdefault(sets[step.row], n) for n, step in enumerate(self._steps)
        }
        self._places = places
        self._after, self._scores = cache(self._advance), 0

    def diagram(self, row: int, others: Sequence[int]) -> int:
        """Return the node that says whether the other rows span this one."""
        return self._node(self._places[row], 0, bytes(self._steps[0].cost * 0))

    def _node(self, target: int | None, place: int, state: bytes) -> int:
        """``target`` is the place at which the bid in question counts, or None once it has."""
        if place == len(self._steps):
            return ALWAYS if np.frombuffer(state, np.int64)[0] else NEVER

        def build() -> int:
            here = place == target
            without, within = (
                self._node(
                    None if here else target, place + 1, self._after(place, state, here, member)
                )
                for member in (False, True)
            )
            return self._reduced(Branch(self._steps[place].row, without, within))

        return self._remembered((target, place, state), build)

    def _advance(self, place: int, state: bytes, target: bool, member: bool) -> bytes:
        self._deadline.enforce()
        step = self._steps[place]
        self._scores += max(len(step.cost), 16)
        if self._scores > _MOST_SCORES:
            raise LimitError("the bidders can be seated in too many ways")
        scores = np.frombuffer(state, np.int64) - step.cost
        scores = np.maximum(scores, scores[step.joined] + target + 2 * member)[step.kept]
        return bytes(scores - scores[0] // 2 * 2)


def _merged_slots(market: Market) -> tuple[list[frozenset[int]], Counter[int]]:
    """The choice sets and the seats, once slots that the same bids name have become one."""
    takers = defaultdict(list)
    for row in range(len(market)):
        for slot in set(market.choices[row].tolist()):
            takers[slot].append(row)
    firsts: dict[tuple[int, ...], int] = {}
    merged = {slot: firsts.setdefault(tuple(rows), slot) for slot, rows in sorted(takers.items())}
    seats: Counter[int] = Counter()
    for slot, first in merged.items():
        seats[first] += market.capacities[slot]
    return [
        frozenset(map(merged.__getitem__, market.choices[row].tolist()))
        for row in range(len(market))
    ], seats


def _order(sets: Sequence[frozenset[int]]) -> list[int]:
    """The rows, slot by slot. Next comes the slot whose bids leave the fewest slots open."""
    waiting, opened, order = set(sets), frozenset[int](), []

    def open_after(slot: int) -> tuple[int, int]:
        touched = opened.union(*(named for named in waiting if slot in named))
        return len(
            touched & frozenset().union(*(named for named in waiting if slot not in named))
        ), slot

    while waiting:
        slot = min(frozenset().union(*waiting), key=open_after)
        for kind in sorted(
            (named for named in waiting if slot in named),
            key=lambda named: (len(named - opened), sorted(named)),
        ):
            order += [row for row in reversed(range(len(sets))) if sets[row] == kind]
            waiting.remove(kind)
            opened |= kind
    return order


def _steps(sets: Sequence[frozenset[int]], seats: Counter[int]) -> list[_Step]:
    order = _order(sets)
    last = {slot: row for row in order for slot in sets[row]}
    bits: dict[int, int] = {}
    plan = []
    for row in order:
        opened = {}
        for slot in sorted(sets[row] - bits.keys()):
            bits[slot] = min({1 << bit for bit in range(len(bits) + 1)} - set(bits.values()))
            opened[bits[slot]] = seats[slot]
        if len(bits) > _MOST_OPEN:
            raise LimitError("the choice sets overlap in too many ways")
        own = sum(bits[slot] for slot in sets[row])
        plan.append(
            (row, opened, own, sum(bits.pop(slot) for slot in sets[row] if last[slot] == row))
        )
    masks = np.arange(1 << max(own for _, _, own, _ in plan).bit_length())
    return [
        _Step(
            row,
            sum((2 * count * (masks & bit > 0) for bit, count in opened.items()), 0 * masks),
            masks | own,
            masks & ~closed,
        )
        for row, opened, own, closed in plan
    ]
