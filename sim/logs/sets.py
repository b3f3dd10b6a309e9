"""The choice sets of a sheet: lists of names, ``*``, and windows."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc

from sim.errors import InputError
from sim.limits import MAX_CHOICES, MAX_SLOTS
from sim.logs.sheet import BadRows, Column, Integers, Mask, Sheet, as_numpy, filled
from sim.logs.times import Calendar, Windows
from sim.market.choices import ChoiceSets

_Pairs = tuple[Integers, Integers]
"""Rows, and a slot that each names."""


class SetReader:
    """Reads ``slots`` and ``wants``, numbering the slots as they appear."""

    def __init__(self, sheet: Sheet, calendar: Calendar, declared: Iterable[str]) -> None:
        self._sheet, self._calendar = sheet, calendar
        self._file = sheet.places.file
        self.numbers: dict[str, int] = {}
        self._number(declared)

    def read(self) -> tuple[ChoiceSets, ChoiceSets | None]:
        """The sets that the rows name, and their true ones if the log has any."""
        sheet = self._sheet
        slots, wants = sheet["slots"], sheet["wants"]
        named, starred = self._listed(slots)
        windows = self._windows(~slots.filled)
        wanted, wants_starred = self._listed(wants)
        choices = self._collect(named, windows, self._everything(starred, slots))
        if not choices.sizes.all():
            raise self._empty(choices.sizes == 0)
        if not wants.filled.any():
            return choices, None
        honest = np.flatnonzero(~wants.filled)
        same = choices.take(honest)
        unchanged = np.repeat(honest, same.sizes), same.slots
        true = self._collect(wanted, unchanged, self._everything(wants_starred, wants))
        if not true.sizes.all():
            raise wants.bad(true.sizes == 0, "names no slot. Name one, or clear it.")
        return choices, true

    def _number(self, names: Iterable[str]) -> Integers:
        numbers = self.numbers
        found = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32)
        self._check(len(numbers), MAX_SLOTS, "slots")
        return found

    def _check(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(f"{self._file}: there are more than {most:,} {what}. Use fewer slots.")

    def _listed(self, column: Column) -> tuple[_Pairs, Mask]:
        """The slots that the cells name, and which cells hold a star."""
        starred = np.zeros(len(self._sheet), np.bool_)
        given = np.flatnonzero(column.filled).astype(np.int32)
        lists = pc.split_pattern(column.where(column.filled).cells, "|")
        names = pc.utf8_trim_whitespace(lists.flatten())
        self._check(len(names), MAX_CHOICES, "slots in all choice sets")
        rows = np.repeat(given, as_numpy(pc.list_value_length(lists)))
        stars = as_numpy(pc.equal(names, "*"))
        starred[rows[stars]] = True
        real = filled(names) & ~stars
        codes, slots = self._sheet.names(names if real.all() else names.filter(real))
        if "" in slots:
            nameless = np.isin(np.arange(len(starred)), rows[real][codes == slots.index("")])
            raise column.places.bad(nameless, "a slot has no name.")
        rows, numbers = rows[real], self._number(slots)[codes]
        if starred.any():  # a star covers what its cell names beside it
            rows, numbers = rows[~starred[rows]], numbers[~starred[rows]]
        return _without_repeats(rows, numbers), starred

    def _windows(self, needed: Mask) -> _Pairs:
        rows = np.flatnonzero(needed).astype(np.int32)
        if not len(rows):
            return rows, rows
        ends = [self._sheet[name] for name in ("from", self._sheet.window_end)]
        if (lacking := needed & ~(ends[0].filled & ends[1].filled)).any():
            raise self._empty(lacking)
        windows = self._calendar.windows(*(end.where(needed) for end in ends))
        sizes = windows.ends - windows.starts + 1
        self._check(int(sizes.sum()), MAX_CHOICES, "slots in all choice sets")
        covered = self._covered(windows)
        slots = self._number(map(windows.slot, covered.tolist()))
        return np.repeat(rows, sizes), slots[_runs(np.searchsorted(covered, windows.starts), sizes)]

    def _covered(self, windows: Windows) -> Integers:
        """The numbers that lie in some window, in order."""
        order = np.argsort(windows.starts)
        starts, reach = windows.starts[order], np.maximum.accumulate(windows.ends[order])
        starts[1:] = np.maximum(starts[1:], reach[:-1] + 1)
        sizes = reach - starts + 1
        self._check(int(sizes.sum()), MAX_SLOTS, "slots")
        return _runs(starts, sizes)

    def _everything(self, starred: Mask, column: Column) -> _Pairs:
        rows, count = np.flatnonzero(starred).astype(np.int32), len(self.numbers)
        if len(rows) and not count:
            raise column.places.error(
                rows[0], '"*" is every slot, but the log names none. Name them with --slots.'
            )
        self._check(len(rows) * count, MAX_CHOICES, "slots in all choice sets")
        return np.repeat(rows, count), np.tile(np.arange(count, dtype=np.int32), len(rows))

    def _collect(self, *parts: _Pairs) -> ChoiceSets:
        rows, slots = (np.concatenate(side, dtype=np.int32) for side in zip(*parts, strict=True))
        self._check(len(rows), MAX_CHOICES, "slots in all choice sets")
        return _by_row(rows, slots, len(self._sheet))

    def _empty(self, rows: Mask) -> BadRows:
        sheet, end = self._sheet, self._sheet.window_end

        def complaint(row: int) -> str:
            for one, other in (("from", end), (end, "from")):
                if sheet[one][row] and not sheet[other][row] and other in sheet.columns:
                    return f"{other} is missing. A window needs both its ends."
            return "the choice set is empty. Name its slots, as in front|sports, or remove the row."

        return sheet.places.bad(rows, complaint)


def grouped(rows: Integers, slots: Integers, count: int) -> ChoiceSets:
    """``count`` choice sets from pairs of a row and a slot. A repeated pair counts once."""
    return _by_row(*_without_repeats(rows, slots), count)


def _without_repeats(rows: Integers, slots: Integers) -> _Pairs:
    def pairs() -> Integers:
        return np.asarray(rows * np.int64(2**32) + slots)

    (ordered := pairs()).sort()
    if (ordered[1:] != ordered[:-1]).all():
        return rows, slots
    firsts = np.sort(np.unique(pairs(), return_index=True)[1])
    return rows[firsts], slots[firsts]


def _by_row(rows: Integers, slots: Integers, count: int) -> ChoiceSets:
    if (rows[1:] < rows[:-1]).any():
        slots = slots[np.argsort(rows, kind="stable")]
    return ChoiceSets.from_sizes(np.bincount(rows, minlength=count), slots)


def _runs(starts: Integers, sizes: Integers) -> Integers:
    """``start, start + 1, …`` for each size, end to end."""
    return np.asarray(np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum()))
