"""Inventory that shrinks: seats that the seller turns out not to have."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import TypeAlias

from sim.errors import InputError, check_whole, counted, unknown
from sim.market.amounts import AmountLike, exact_text, signed_amount
from sim.market.bid import ChoiceSet, choice_set

_WRITTEN = re.compile(r"(.+?)(?::\s*(-?[0-9]{1,18}))?\s*")


@dataclass(frozen=True, init=False)
class LostSeats:
    """Seats that go for good. As text it is ``front@3``, or ``Fri|Sat:2@3`` for two of each.

    Attributes:
        slots: The slot that loses them; or several, such as the nights on which a room is shut.
        time: When they go, which is after any bids and withdrawals at that very time.
        seats: How many each of the slots loses.
    """

    slots: ChoiceSet
    time: Fraction
    seats: int

    def __init__(self, slots: str | Iterable[str], time: AmountLike, seats: int = 1) -> None:
        check_whole("the number of lost seats", seats)
        named, when = choice_set(slots, "what loses seats"), signed_amount(time, "time")
        self.__dict__.update(slots=named, time=when, seats=int(seats))

    def _one_by_one(self, bundles: bool) -> list[ChoiceSet]:
        """The seats in the order in which they go. Among bundles, one of each slot goes at once."""
        once: list[ChoiceSet] = [self.slots] if bundles else [(slot,) for slot in self.slots]
        return once * self.seats

    def __str__(self) -> str:
        return f"{'|'.join(self.slots)}:{self.seats}@{exact_text(self.time)}"


LostSeatsLike: TypeAlias = LostSeats | str | Iterable[LostSeats | str]


def checked_lost_seats(
    given: LostSeatsLike,
    capacities: Mapping[str, int] | None,
    clock: Callable[[str], AmountLike] = str,
) -> tuple[LostSeats, ...]:
    """The lost seats in order of time, and otherwise as given.

    Args:
        given: Each one, or its text. Blank text stands for none.
        capacities: The seats of each slot at the start; None for a matroid.
        clock: Reads a time that is given as text.
    """
    found, gone = [], Counter[str]()
    for item in [given] if isinstance(given, str | LostSeats) else given:
        if isinstance(item, str) and not item.strip():
            continue
        try:
            if capacities is None:
                raise InputError("only slots have seats, and this is a matroid. Use slots.")
            lost = item if isinstance(item, LostSeats) else _read(item, capacities, clock)
            for slot in lost.slots:
                if slot not in capacities:
                    raise unknown("slot", slot, capacities)
                gone[slot] += lost.seats
                if gone[slot] > capacities[slot]:
                    raise InputError(
                        f'slot "{slot}" has {counted(capacities[slot], "seat")}, and would lose '
                        f"{gone[slot]:,}. Lose fewer, or raise its capacity."
                    )
        except InputError as error:
            raise InputError(f'lost seats "{item}": {error}') from None
        found.append(copy(lost))  # one that is given twice is two events
    return tuple(sorted(found, key=attrgetter("time")))


def _read(text: object, known: Collection[str], clock: Callable[[str], AmountLike]) -> LostSeats:
    """A slot's own name may hold a colon or a bar, so the longest known name is taken."""
    place, _, time = (part.strip() for part in str(text).rpartition("@"))
    place = place if place in known else unicodedata.normalize("NFC", place)
    if not (isinstance(text, str) and time and (written := _WRITTEN.fullmatch(place))):
        raise InputError("write a slot and a time as in front@3, or front:2@3 for two seats.")
    for names, seats in ((place, None), written.groups()):
        slots = [names] if names in known else [name.strip() for name in names.split("|")]
        if all(slot in known for slot in slots):
            return LostSeats(slots, clock(time), int(seats or 1))
    if "@" in place:
        raise InputError("that is more than one. Give --lost-seats once for each time.")
    raise unknown("slot", next(slot for slot in slots if slot not in known), known)
