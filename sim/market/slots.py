"""Slots with capacities, of which a bid needs any one in its choice set, or all in its bundle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_BUNDLE
from sim.market.bid import ChoiceSet
from sim.market.matroids import Matroid

_Seated = dict[str, list[int]]
_Trail = dict[str, tuple[int, str | None]]
"""For each slot reached: who would move into it, and from where."""


class Slots(Matroid):
    """Slots with capacities: the transversal matroid.

    Args:
        slots: Their names, or a mapping of names to capacities.
        capacity: How many bidders a slot holds, where only names are given.
    """

    def __init__(self, slots: Iterable[str] | Mapping[str, int], capacity: int = 1) -> None:
        given = slots if isinstance(slots, Mapping) else dict.fromkeys(slots, capacity)
        self.capacities: dict[str, int] = {str(name): size for name, size in given.items()}
        for name, size in self.capacities.items():
            check_whole(f'the capacity of slot "{name}"', size)
        self._latest: tuple[list[ChoiceSet], _Seated] = [], {}

    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        return self._seat_all(choices) is not None

    def rivals(self, held: Sequence[ChoiceSet], newcomer: ChoiceSet) -> list[int] | None:
        known, seated = self._latest
        if known != held:  # most bids are rejected, and leave the seating as it was
            seated = self._seat_all(held) or {}
            self._latest = list(held), seated
        room, trail = self._search([*held, newcomer], seated, len(held))
        if room is not None:
            return None
        return sorted(bidder for slot in trail for bidder in seated[slot])

    def seating(self, held: Sequence[ChoiceSet]) -> list[str | None]:
        seated = self._seat_all(held) or {}
        slot_of = {bidder: slot for slot, bidders in seated.items() for bidder in bidders}
        return [slot_of.get(bidder) for bidder in range(len(held))]

    def check(self, choices: ChoiceSet) -> None:
        for slot in choices:
            if slot not in self.capacities:
                raise unknown("slot", slot, self.capacities)

    def _seat_all(self, choices: Sequence[ChoiceSet]) -> _Seated | None:
        seated: _Seated = {}
        for bidder in range(len(choices)):
            slot, trail = self._search(choices, seated, bidder)
            if slot is None:
                return None
            while slot is not None:
                mover, origin = trail[slot]
                seated.setdefault(slot, []).append(mover)
                if origin is not None:
                    seated[origin].remove(mover)
                slot = origin
        return seated

    def _search(
        self, choices: Sequence[ChoiceSet], seated: _Seated, newcomer: int
    ) -> tuple[str | None, _Trail]:
        """Follow alternating paths from a newcomer, up to the first slot with room."""
        trail: _Trail = {}
        movers: list[tuple[int, str | None]] = [(newcomer, None)]
        for mover, origin in movers:
            for slot in choices[mover]:
                if slot not in trail:
                    trail[slot] = (mover, origin)
                    if len(seated.get(slot, ())) < self.capacities[slot]:
                        return slot, trail
                    movers.extend((bidder, slot) for bidder in seated[slot])
        return None, trail

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.capacities})"


class Bundles(Slots):
    """The same slots, where a bid takes a seat in each one that it names. It is no matroid."""

    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        taken = Counter(slot for bundle in choices for slot in set(bundle))
        return all(count <= self.capacities[slot] for slot, count in taken.items())

    def rivals(self, held: Sequence[ChoiceSet], newcomer: ChoiceSet) -> list[int] | None:
        raise InputError("a bundle may have to replace several bids, so it has no single rivals.")

    def seating(self, held: Sequence[ChoiceSet]) -> list[str | None]:
        return Matroid.seating(self, held)

    def check(self, choices: ChoiceSet) -> None:
        super().check(choices)
        if len(choices) > MAX_BUNDLE:
            raise InputError(
                f"a bundle of {len(choices):,} slots is too long. Give at most {MAX_BUNDLE}."
            )
