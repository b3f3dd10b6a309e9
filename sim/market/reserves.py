"""Reserve prices: one for all slots, or one for each."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from typing import TypeAlias

from sim.errors import InputError, unknown
from sim.market.amounts import ZERO, AmountLike, amount, exact_text

OTHERS = "*"


class BySlot(Mapping[str, Fraction]):
    """A reserve for each slot that is named, and under ``*`` one for the others."""

    def __init__(self, reserves: Mapping[str, Fraction]) -> None:
        self._reserves = dict(sorted(reserves.items()))

    def __getitem__(self, slot: str) -> Fraction:
        return self._reserves[slot]

    def __iter__(self) -> Iterator[str]:
        return iter(self._reserves)

    def __len__(self) -> int:
        return len(self._reserves)

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        pairs = (f"{slot}={exact_text(reserve)}" for slot, reserve in self.items())
        return ",".join(pair.removeprefix(f"{OTHERS}=") for pair in pairs)

    def of(self, slots: Collection[str] | None) -> list[Fraction]:
        """The reserve of each of a market's slots. None stands for another matroid."""
        if slots is None:
            raise InputError("a reserve by slot needs slots, not a matroid. Give one number.")
        for slot in sorted(self.keys() - {OTHERS, *slots}):
            raise unknown("slot in the reserve", slot, slots)
        return [self.get(slot, self.get(OTHERS, ZERO)) for slot in slots]


Reserve: TypeAlias = Fraction | BySlot


def read_reserve(given: AmountLike | Mapping[str, AmountLike]) -> Reserve:
    """A reserve from a number, a mapping by slot, or text such as ``2,front=3``."""
    if isinstance(given, str) and "=" in given:
        items = [item.rpartition("=") for item in given.split("|" if "|" in given else ",")]
        pairs = [(slot.strip() or OTHERS, text) for slot, _, text in items]
        if len(dict(pairs)) < len(pairs):
            raise InputError(f'reserve is "{given}". Name each slot once, as in 2,front=3.')
        given = dict(pairs)
    if not isinstance(given, Mapping):
        return amount(given, "reserve")
    found = {str(slot): amount(least, f'the reserve of "{slot}"') for slot, least in given.items()}
    usual = found.get(OTHERS, ZERO)
    differing = {slot: least for slot, least in found.items() if least != usual}
    return BySlot(differing | ({OTHERS: usual} if usual else {})) if differing else usual


def scaled(reserve: Reserve, factor: Fraction) -> Reserve:
    """The reserve in another unit of money."""
    if isinstance(reserve, BySlot):
        return BySlot({slot: least * factor for slot, least in reserve.items()})
    return reserve * factor
