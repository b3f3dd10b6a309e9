"""An inventory while its auction is open: who holds a place, and who would have to make room."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from typing import Self

from sim.limits import MAX_BIDS
from sim.market.bid import ChoiceSet
from sim.market.matroids import Matroid, no_matroid
from sim.market.slots import Slots
from sim.mechanism.terms import NEVER
from sim.tracing import Symbolic

Rivals = tuple[int, ...] | None
"""Who would have to leave: nobody where a newcomer fits, and None where nothing makes room."""
_Rank = tuple[float, Fraction, int, int]
"""A strength as the nearest float, which is quick to compare, and exactly; the tie key; the row."""
_FIRST_SEATS, _GROWTH = 16, 4
LOST = 2**40
"""From this row on, a holder stands for a lost seat."""


class Seating(ABC):
    """The holders of an inventory. They are known by their rows; the seller's own are below 0.

    Args:
        newest: Whether the newest of equally strong rivals is bumped first.

    Attributes:
        held: Each holder's choice set and strength.
    """

    def __init__(self, newest: bool) -> None:
        self._tie_order = -1 if newest else 1
        self.held: dict[int, tuple[ChoiceSet, Fraction]] = {}
        self._answers: dict[ChoiceSet, Rivals] = {}

    @abstractmethod
    def _search(self, slots: ChoiceSet) -> Rivals:
        """The cheapest set of holders whose leaving makes room for a newcomer."""

    def cheapest(self, slots: ChoiceSet) -> Rivals:
        """As ``_search``, whose answers hold until somebody comes or goes."""
        if slots not in self._answers:
            self._answers[slots] = self._search(slots)
        return self._answers[slots]

    def strength(self, row: int) -> Fraction:
        """What it takes to bump a holder."""
        return self.held[row][1]

    def _gives_way(self, row: int, other: int) -> bool:
        mine, theirs = self.held[row][1], self.held[other][1]
        if type(mine) is Fraction is type(theirs):  # whole numbers compare much faster
            (top, bottom), (their_top, their_bottom) = (
                mine.as_integer_ratio(),
                theirs.as_integer_ratio(),
            )
            return (top * their_bottom, self._tie_order * (row - other)) < (their_top * bottom, 0)
        return mine <= theirs if self._tie_order * (row - other) < 0 else mine < theirs

    def seat(self, row: int, slots: ChoiceSet, strength: Fraction, rivals: Sequence[int]) -> None:
        """Give a newcomer a place, and take theirs from the rivals that ``cheapest`` named."""
        for rival in rivals:
            self.free(rival)
        self.held[row] = slots, strength
        self._answers = {}

    def free(self, row: int) -> None:
        """Take a holder's place from it."""
        del self.held[row]
        self._answers = {}

    def lose(self, row: int, slots: ChoiceSet) -> Sequence[int]:
        """Give lost seats to a holder that bumps anyone and is never bumped. Return its rivals."""
        self.seat(row, slots, NEVER, rivals := self.cheapest(slots) or ())
        return rivals

    def places(self, matroid: Matroid, rows: Iterable[int]) -> list[str | None]:
        """The slot that each holder takes at the close, beside the seller's and the lost seats."""
        asked, others = list(rows), [row for row in self.held if not 0 <= row < LOST]
        return matroid.seating([self.held[row][0] for row in asked + others])[: len(asked)]

    def copy(self) -> Self:
        """The same holders, apart from these. The values of its dictionaries never change."""
        twin = copy(self)
        vars(twin).update(
            {name: dict(part) for name, part in vars(self).items() if type(part) is dict}
        )
        return twin


class MatroidSeating(Seating):
    """Any matroid. A newcomer that does not fit takes the place of a single rival.

    A traced strength is compared only with the weakest of the others, since each comparison may
    split a piece in two.
    """

    def __init__(self, matroid: Matroid, newest: bool) -> None:
        super().__init__(newest)
        self._matroid = matroid
        self._ranks: dict[int, _Rank] = {}
        self._traced: dict[int, None] = {}

    def _search(self, slots: ChoiceSet) -> Rivals:
        rows = list(self.held)
        places = self._matroid.rivals([named for named, _ in self.held.values()], slots)
        if places is None:
            return ()
        if not places:
            raise no_matroid(f'no single bid makes room for "{"|".join(slots)}"')
        rivals = [rows[place] for place in places]
        return self._weakest(
            map(self._ranks.get, rivals), filter(self._traced.__contains__, rivals)
        )

    def _weakest(self, ranks: Iterable[_Rank | None], traced: Iterable[int]) -> Rivals:
        least = min(filter(None, ranks), default=None)
        weakest = None if least is None else least[3]
        for row in traced:
            if weakest is None or self._gives_way(row, weakest):
                weakest = row
        return None if weakest is None else (weakest,)

    def seat(self, row: int, slots: ChoiceSet, strength: Fraction, rivals: Sequence[int]) -> None:
        super().seat(row, slots, strength, rivals)
        if type(strength) is not Fraction and isinstance(strength, Symbolic):
            self._traced[row] = None
        else:
            self._ranks[row] = nearest_float(strength), strength, self._tie_order * row, row

    def free(self, row: int) -> None:
        super().free(row)
        self._ranks.pop(row, None)
        self._traced.pop(row, None)


class SlotSeating(MatroidSeating):
    """Slots. The rivals sit in the full slots that alternating paths reach from a choice set."""

    def __init__(self, slots: Slots, newest: bool) -> None:
        super().__init__(slots, newest)
        self._slots = slots
        self._seated: dict[str, tuple[int, ...]] = {}
        self._home: dict[int, str] = {}
        self._onward: dict[str, dict[str, int]] = {}
        """For each full slot, the other slots that its holders name, each with one who does."""
        self._least: dict[str, _Rank | None] = {}

    def _search(self, slots: ChoiceSet) -> Rivals:
        room, reached = self._paths(slots)
        if room is not None:
            return ()
        traced = [row for row in self._traced if self._home[row] in reached]
        return self._weakest(map(self._least.get, reached), traced)

    def _paths(self, slots: ChoiceSet) -> tuple[str | None, dict[str, str | None]]:
        """The first slot with room, and for each slot reached the one that it was reached from."""
        reached: dict[str, str | None] = dict.fromkeys(slots)
        queue, onward = list(slots), self._onward
        for slot in queue:
            if slot not in onward:
                return slot, reached
            for following in onward[slot]:
                if following not in reached:
                    reached[following] = slot
                    queue.append(following)
        return None, reached

    def seat(self, row: int, slots: ChoiceSet, strength: Fraction, rivals: Sequence[int]) -> None:
        super().seat(row, slots, strength, rivals)
        slot, reached = self._paths(slots)
        leaver = None
        while slot is not None:
            origin = reached[slot]
            mover = row if origin is None else self._onward[origin][slot]
            self._swap(slot, leaver, mover)
            slot, leaver = origin, mover

    def free(self, row: int) -> None:
        self._swap(self._home.pop(row), row, None)
        super().free(row)

    def _swap(self, slot: str, leaver: int | None, comer: int | None) -> None:
        rows = self._seated.get(slot, ())
        if leaver is not None:
            rows = tuple(row for row in rows if row != leaver)
        if comer is not None:
            rows, self._home[comer] = (*rows, comer), slot
        self._seated[slot] = rows
        if len(rows) < self._slots.capacities[slot]:
            self._onward.pop(slot, None)
            return
        self._onward[slot] = {to: row for row in rows for to in self.held[row][0] if to != slot}
        self._least[slot] = min(filter(None, map(self._ranks.get, rows)), default=None)


class ReservedSeating(Seating):
    """Slots on whose every seat the seller has first placed a bid of its own.

    Those of one slot are all alike, so seats are opened only as the seller's bids are outbid.

    Args:
        slots: The inventory.
        reserves: What it takes to bump the seller from each slot.
        empty: Makes a seating of the seats that are open.
    """

    def __init__(
        self, slots: Slots, reserves: Mapping[str, Fraction], empty: Callable[[Slots], Seating]
    ) -> None:
        self._slots, self._reserves, self._empty = slots, reserves, empty
        self._open = {
            slot: min(seats, _FIRST_SEATS) if reserves[slot] else seats
            for slot, seats in slots.capacities.items()
        }
        self._own = {slot: seats for slot, seats in self._open.items() if reserves[slot]}
        """How many seats of each slot the seller holds."""
        self._reseat({})

    def _reseat(self, held: Mapping[int, tuple[ChoiceSet, Fraction]]) -> None:
        self._inner = inner = self._empty(Slots(self._open))
        for number, (slot, seats) in enumerate(self._own.items(), -len(self._own)):
            for seat in range(seats):
                inner.seat(number * MAX_BIDS + seat, (slot,), self._reserves[slot], ())
        seat_all(inner, {row: holder for row, holder in held.items() if row >= 0})
        self.held = inner.held

    def _search(self, slots: ChoiceSet) -> Rivals:
        return self._inner.cheapest(slots)

    cheapest = _search

    def seat(self, row: int, slots: ChoiceSet, strength: Fraction, rivals: Sequence[int]) -> None:
        outbid = [self.held[rival][0][0] for rival in rivals if rival < 0]
        self._inner.seat(row, slots, strength, rivals)
        self._give_up(outbid)

    def lose(self, row: int, slots: ChoiceSet) -> Sequence[int]:
        """An unsold seat of the slot goes first, even where a guest is as cheap."""
        for own, (named, _) in self.held.items():
            if own < 0 and named == slots:
                self._inner.free(own)
                self._inner.seat(row, slots, NEVER, ())
                self._give_up(slots)
                return ()
        return super().lose(row, slots)

    def _give_up(self, outbid: Iterable[str]) -> None:
        for slot in outbid:
            self._own[slot] -= 1
            if not self._own[slot] and self._open[slot] < self._slots.capacities[slot]:
                self._open_more()

    def _open_more(self) -> None:
        """Seating everyone again is dear, so every slot that is in demand gets more seats."""
        for slot, own in self._own.items():
            opened = self._open[slot]
            seats = min(max(opened, _GROWTH * (opened - own)), self._slots.capacities[slot])
            self._own[slot], self._open[slot] = own + seats - opened, seats
        self._reseat(self.held)

    def places(self, matroid: Matroid, rows: Iterable[int]) -> list[str | None]:
        return super().places(Slots(self._open), rows)

    def copy(self) -> Self:
        twin = super().copy()
        twin._inner = self._inner.copy()
        twin.held = twin._inner.held
        return twin

    def use(self, empty: Callable[[Slots], Seating]) -> None:
        """Go on with another kind of seating."""
        self._empty = empty
        self._reseat(self.held)


def seat_all(seating: Seating, held: Mapping[int, tuple[ChoiceSet, Fraction]]) -> Seating:
    """Seat holders that fit together."""
    for row, (slots, strength) in held.items():
        seating.seat(row, slots, strength, ())
    return seating


def nearest_float(strength: Fraction) -> float:
    """It never reverses an order, so comparing it first only saves time."""
    try:
        return strength.numerator / strength.denominator if type(strength) is Fraction else strength  # type: ignore[return-value]
    except OverflowError:
        return math.inf
