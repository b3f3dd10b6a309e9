"""Bundles while their auction is open. To make room, holders must cover a newcomer's full slots."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

from sim.errors import InputError
from sim.limits import MAX_SCATTERED
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.market.slots import Bundles
from sim.market.stays import by_name
from sim.mechanism.seating import Rivals, Seating
from sim.mechanism.terms import NEVER

_Cover = tuple[Fraction, frozenset[int]]
"""The sum of some holders' strengths, and their rows."""
_MOST_COVERS = 2 << MAX_SCATTERED
_FEW_SLOTS = 8
"""Among more, it matters that slots are taken in an order in which bundles are runs."""


class _Covers:
    """The cheapest cover of any of a newcomer's full slots, which are the bits of a number.

    Some holder must leave the first slot that is uncovered. Where bundles are runs, that leaves a
    shorter run, so this is a shortest path. Otherwise it may meet every subset.

    Args:
        offers: For each set of full slots, the weakest holder that takes just those.
        tie_order: Times a row, how strongly that row is spared among equals.
    """

    def __init__(self, offers: dict[int, _Cover], tie_order: int) -> None:
        self._offers, self._tie_order = offers, tie_order
        self._known: dict[int, _Cover | None] = {0: (ZERO, frozenset())}

    def of(self, full: int) -> _Cover | None:
        if full in self._known:
            return self._known[full]
        if len(self._known) > _MOST_COVERS:
            raise InputError(
                "a bundle's full slots are held in too many combinations to find the cheapest. "
                f"Unless bundles are runs of slots in order, give each at most {MAX_SCATTERED}."
            )
        first, best = full & -full, None
        for taken, (strength, holder) in self._offers.items():
            if taken & first and (rest := self.of(full & ~taken)) is not None:
                cover = (strength + rest[0], holder | rest[1]) if rest[1] else (strength, holder)
                if best is None or self._beats(cover, best):
                    best = cover
        self._known[full] = best
        return best

    def _beats(self, cover: _Cover, other: _Cover) -> bool:
        """It compares the costs once, since on traced amounts that may split a piece."""
        spared = max(cover[1] ^ other[1], key=self._tie_order.__mul__, default=None)
        return cover[0] <= other[0] if spared in other[1] else cover[0] < other[0]


class BundleSeating(Seating):
    """Slots, where a holder has a seat in each one that it names."""

    def __init__(self, bundles: Bundles, newest: bool) -> None:
        super().__init__(newest)
        self._free = dict(bundles.capacities)
        self._alike: dict[ChoiceSet, tuple[int, ...]] = {}
        """Those holders of each bundle that can be bumped. They are in order, the weakest first."""
        self._bundles: dict[str, tuple[ChoiceSet, ...]] = {}
        """Which of those bundles take each slot."""

    def _search(self, slots: ChoiceSet) -> Rivals:
        full, _, covers = self._covers(slots)
        cover = covers.of(full)
        return None if cover is None else tuple(sorted(cover[1]))

    def rests(self, slots: ChoiceSet) -> Iterator[tuple[Fraction, tuple[int, ...]]]:
        """The holders in a newcomer's way, with the cost of the room that they cannot make."""
        full, taken, covers = self._covers(slots)
        for bundle, held in taken.items():
            if (rest := covers.of(full & ~held)) is not None:
                yield rest[0], self._alike[bundle]

    def _covers(self, slots: ChoiceSet) -> tuple[int, dict[ChoiceSet, int], _Covers]:
        """A newcomer's full slots, which of them each bundle takes, and their covers."""
        full = [slot for slot in dict.fromkeys(slots) if not self._free[slot]]
        taken = self._taken(full)
        # Adding its lowest bit to a run of bits leaves none of them.
        if len(full) > _FEW_SLOTS and any(
            held & (held + (held & -held)) for held in taken.values()
        ):
            taken = self._taken([full[place] for place in by_name(full)])
        weakest: dict[int, int] = {}
        for bundle, held in taken.items():
            row = self._alike[bundle][0]
            if held not in weakest or self._gives_way(row, weakest[held]):
                weakest[held] = row
        offers = {held: (self.strength(row), frozenset([row])) for held, row in weakest.items()}
        return (1 << len(full)) - 1, taken, _Covers(offers, self._tie_order)

    def _taken(self, full: Sequence[str]) -> dict[ChoiceSet, int]:
        taken: dict[ChoiceSet, int] = {}
        for bit, slot in enumerate(full):
            for bundle in self._bundles.get(slot, ()):
                taken[bundle] = taken.get(bundle, 0) | 1 << bit
        return taken

    def seat(self, row: int, slots: ChoiceSet, strength: Fraction, rivals: Sequence[int]) -> None:
        super().seat(row, slots, strength, rivals)
        for slot in set(slots):
            self._free[slot] -= 1
        if strength is NEVER:
            return
        if slots not in self._alike:
            for slot in set(slots):
                self._bundles[slot] = (*self._bundles.get(slot, ()), slots)
        alike = self._alike.get(slots, ())
        place = bisect_left(alike, True, key=partial(self._gives_way, row))
        self._alike[slots] = (*alike[:place], row, *alike[place:])

    def free(self, row: int) -> None:
        slots = self.held[row][0]
        super().free(row)
        for slot in set(slots):
            self._free[slot] += 1
        if row not in (alike := self._alike.get(slots, ())):
            return
        place = alike.index(row)
        self._alike[slots] = alike[:place] + alike[place + 1 :]
        if len(alike) == 1:
            del self._alike[slots]
            for slot in set(slots):
                self._bundles[slot] = tuple(held for held in self._bundles[slot] if held != slots)
