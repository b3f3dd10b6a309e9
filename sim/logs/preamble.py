"""The first line of a saved log: its format version, the rules, and what the seller has.

    # bumpsim 1 alpha=1/4 gamma=1 boundary=accept ties=newest capacity=1 slots=front:2|spare:1

A further word such as ``lost_seats=front:1@3|Fri+Sat:2@7`` gives slots, seats and times.
It holds no comma and no quote, so it comes back whole from a spreadsheet.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_BIDS
from sim.logs.cells import encoded, unescaped
from sim.market.amounts import exact_text
from sim.market.lost_seats import LostSeats
from sim.market.market import Market
from sim.market.matroids import Graphic, Laminar, Matroid, Partition, Uniform
from sim.market.reserves import BySlot
from sim.market.rules import DEFAULT_RULES, Rules
from sim.specs import in_full

VERSION = 1

_OPENING = re.compile(r"""[\s"',;]*#\s*bumpsim\s+(\d[^\s"',;]*)""", re.IGNORECASE)
_RULES = tuple(rule.name for rule in fields(Rules))
_KEYS = (*_RULES, "capacity", "slots", "matroid", "names", "lost_seats")


@dataclass(frozen=True)
class Preamble:
    """What a log says above its header.

    Attributes:
        rules: The seller's rules.
        capacity: Bidders that a slot seats, unless ``slots`` has it.
        slots: The slots that no row names or that seat another number, with their capacities.
        matroid: What can be served together, where that is not slots.
        escaped: Whether the names in the rows are percent-encoded.
        saved: Whether the log has this line at all.
        lost_seats: The seats that slots lose.
    """

    rules: Rules = DEFAULT_RULES
    capacity: int = 1
    slots: Mapping[str, int] = field(default_factory=dict)
    matroid: Matroid | None = None
    escaped: bool = False
    saved: bool = False
    lost_seats: tuple[LostSeats, ...] = ()

    @classmethod
    def of(cls, market: Market, *, escaped: bool) -> Preamble:
        usual = Counter(market.capacities or [1]).most_common(1)[0][0]
        named = np.zeros(len(market.slots), np.bool_)
        for sets in (market.choices, market.wants or market.choices):
            named[sets.slots] = True
        listed = zip(market.slots, market.capacities, named.tolist(), strict=True)
        slots = {slot: seats for slot, seats, seen in listed if seats != usual or not seen}
        return cls(market.rules, usual, slots, market.matroid, escaped, False, market.lost_seats)

    def __str__(self) -> str:
        rules, mechanism = self.rules, encoded(in_full(self.rules.mechanism), keep=":=/")
        written = str(rules).replace(f"mechanism={rules.mechanism}", f"mechanism={mechanism}")
        words = [f"# bumpsim {VERSION} {written} capacity={self.capacity}"]
        if isinstance(rules.reserve, BySlot):
            by_slot = f"reserve={_counts_text(rules.reserve.items())}"
            words[0] = words[0].replace(f"reserve={rules.reserve}", by_slot)
        if self.escaped:
            words.append("names=escaped")
        if self.matroid is not None:
            words.append(f"matroid={_matroid_text(self.matroid)}")
        if self.slots:
            words.append(f"slots={_counts_text(self.slots.items())}")
        if self.lost_seats:
            words.append(f"lost_seats={'|'.join(map(_lost_text, self.lost_seats))}")
        return " ".join(words)


def read_preamble(lines: Iterable[str], place: str, unit: str) -> Preamble:
    """The preamble among a file's first lines; the defaults if there is none."""
    for number, line in enumerate(lines, 1):
        if opening := _OPENING.match(line):
            try:
                return _parse(opening[1], line[opening.end() :].rstrip("\"',; \t\r\n"))
            except InputError as error:
                raise InputError(f"{place}, {unit} {number}: {error}") from None
    return Preamble()


def _parse(version: str, text: str) -> Preamble:
    if version != str(VERSION):
        raise InputError(
            f"this log has format version {version[:20]}, and this bumpsim reads version "
            f"{VERSION}. Upgrade bumpsim."
        )
    given: dict[str, Any] = {}
    for word in text.split():
        key, _, value = word.partition("=")
        if key not in _KEYS:
            raise unknown("setting", key[:40], _KEYS)
        if key in given:
            raise InputError(f"{key} is set twice. Keep one.")
        given[key] = value
    if given.get("names", "escaped") != "escaped":
        raise unknown("form of names", given["names"][:40], ["escaped"])
    rules: dict[str, Any] = {key: unescaped(given[key]) for key in _RULES if key in given}
    if ":" in given.get("reserve", ""):
        pairs = (item.partition(":") for item in given["reserve"].split("|"))
        rules["reserve"] = {unescaped(slot): reserve for slot, _, reserve in pairs}
    return Preamble(
        Rules(**rules),
        _count(given.get("capacity", "1"), "capacity"),
        _counts(given["slots"]) if "slots" in given else {},
        _matroid(given["matroid"]) if "matroid" in given else None,
        "names" in given,
        saved=True,
        lost_seats=tuple(map(_lost, filter(None, given.get("lost_seats", "").split("|")))),
    )


def _count(text: str, name: str) -> int:
    whole = re.fullmatch("[0-9]{1,18}", text)
    check_whole(name, int(text) if whole else f'"{text[:40]}"', most=MAX_BIDS)
    return int(text)


def _counts_text(counts: Iterable[tuple[str, object]]) -> str:
    return "|".join(f"{encoded(name)}:{count}" for name, count in counts)


def _counts(text: str) -> dict[str, int]:
    pairs = (item.partition(":") for item in text.split("|"))
    counts = {unescaped(name): _count(n, f'the count of "{name[:40]}"') for name, _, n in pairs}
    if "" in counts:
        raise InputError("a slot has no name. Write each like front:2.")
    return counts


def _lost_text(lost: LostSeats) -> str:
    return f"{'+'.join(map(encoded, lost.slots))}:{lost.seats}@{exact_text(lost.time)}"


def _lost(text: str) -> LostSeats:
    if not (written := re.fullmatch("([^:]+)(?::(.+))?@(.+)", text)):
        raise InputError(f'lost_seats has "{text[:40]}". Write each like front:2@3.')
    slots, seats, time = written.groups("1")
    return LostSeats(map(unescaped, slots.split("+")), time, _count(seats, "the lost seats"))


def _matroid_text(matroid: Matroid) -> str:
    # A subclass may have its own idea of independence, so only the exact types will do.
    if type(matroid) is Uniform:
        return f"uniform:{matroid.rank}"
    if type(matroid) is Graphic:
        return "graphic"
    if type(matroid) is Partition:
        return f"partition:{_counts_text((min(group), most) for group, most in matroid.quotas)}"
    if type(matroid) is Laminar:
        return "laminar:" + "|".join(
            f"{'+'.join(map(encoded, sorted(group)))}:{most}" for group, most in matroid.quotas
        )
    raise InputError(
        f"a matroid given as code ({type(matroid).__name__}) cannot be saved in a bid log. "
        "Use slots, Uniform, Partition, Laminar or Graphic."
    )


def _matroid(text: str) -> Matroid:
    kind, _, rest = text.partition(":")
    if kind == "uniform":
        return Uniform(_count(rest, "the rank"))
    if text == "graphic":
        return Graphic()
    if kind == "partition":
        return Partition(_counts(rest))
    if kind == "laminar":
        quotas = (item.partition(":") for item in rest.split("|"))
        return Laminar(
            (map(unescaped, group.split("+")), _count(most, "a quota")) for group, _, most in quotas
        )
    raise unknown("matroid", text[:40], ["uniform", "partition", "laminar", "graphic"])
