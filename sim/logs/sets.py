"""The choice sets of a sheet: lists of names, ``*``, and windows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sim.errors import InputError
from sim.limits import MAX_BUNDLE, MAX_CHOICES, MAX_SLOTS
from sim.logs.sheet import BadRows, Column, Integers, Mask, Sheet, as_numpy, filled, first
from sim.logs.times import Calendar, Windows
from sim.market.choices import ChoiceSets

_Pairs = tuple[Integers, Integers]
"""Rows, and a slot that each names."""
_IN_ALL = MAX_CHOICES, "slots in all choice sets"


class _Runs(NamedTuple):
    """Each row's set as a run in the reader's pool of slots. So sets are counted, then built."""

    firsts: Integers
    sizes: Integers


class SetReader:
    """Reads ``slots`` and ``wants``, numbering the slots as they appear."""

    def __init__(self, sheet: Sheet, calendar: Calendar, declared: Iterable[str]) -> None:
        self._sheet, self._calendar = sheet, calendar
        self._file = sheet.places.file
        self.numbers: dict[str, int] = {}
        self._pool: list[Integers] = []
        self._number(declared)

    def read(self) -> tuple[ChoiceSets, ChoiceSets | None]:
        """The sets that the rows name, and their true ones if the log has any."""
        sheet = self._sheet
        slots, wants = sheet["slots"], sheet["wants"]
        runs, starred = self._listed(slots)
        self._place_windows(runs, ~slots.filled)
        wanted, wants_starred = self._listed(wants)
        self._place_everything(runs, starred, slots)
        if not runs.sizes.all():
            raise self._empty(runs.sizes == 0)
        if not wants.filled.any():
            return self._collect(runs), None
        honest = ~wants.filled
        wanted.firsts[honest], wanted.sizes[honest] = runs.firsts[honest], runs.sizes[honest]
        self._place_everything(wanted, wants_starred, wants)
        if not wanted.sizes.all():
            raise wants.bad(wanted.sizes == 0, "names no slot. Name one, or clear it.")
        return self._collect(runs), self._collect(wanted)

    def _pooled(self, slots: Integers) -> int:
        """Add slots to the pool, and return where they start."""
        self._pool.append(slots)
        return sum(map(len, self._pool[:-1]))

    def _number(self, names: Iterable[str]) -> Integers:
        numbers = self.numbers
        found = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32)
        self._check(len(numbers), MAX_SLOTS, "slots")
        return found

    def _check(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(f"{self._file}: there are more than {most:,} {what}. Use fewer slots.")

    def _listed(self, column: Column) -> tuple[_Runs, Mask]:
        """The slots that the cells name, and which cells hold a star."""
        starred = np.zeros(len(self._sheet), np.bool_)
        given = np.flatnonzero(column.filled).astype(np.int32)
        cells = column.where(column.filled).cells
        if cells.nbytes > MAX_CHOICES:
            self._check(len(cells) + pc.sum(pc.count_substring(cells, "|")).as_py(), *_IN_ALL)
        lists = pc.split_pattern(cells, "|")
        names = pc.utf8_trim_whitespace(lists.flatten())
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
        rows, numbers = _without_repeats(rows, numbers)
        sizes = np.bincount(rows, minlength=len(starred))
        return _Runs(self._pooled(numbers) + np.cumsum(sizes) - sizes, sizes), starred

    def _place_windows(self, runs: _Runs, needed: Mask) -> None:
        if not needed.any():
            return
        ends = [self._sheet[name] for name in ("from", self._sheet.window_end)]
        if (lacking := needed & ~(ends[0].filled & ends[1].filled)).any():
            raise self._empty(lacking)
        windows = self._calendar.windows(*(end.where(needed) for end in ends))
        covered = self._covered(windows)
        start = self._pooled(self._number(map(windows.slot, covered.tolist())))
        runs.firsts[needed] = start + np.searchsorted(covered, windows.starts)
        runs.sizes[needed] = windows.ends - windows.starts + 1

    def _covered(self, windows: Windows) -> Integers:
        """The numbers that lie in some window, in order."""
        order = np.argsort(windows.starts)
        starts, reach = windows.starts[order], np.maximum.accumulate(windows.ends[order])
        starts[1:] = np.maximum(starts[1:], reach[:-1] + 1)
        sizes = reach - starts + 1
        self._check(int(sizes.sum()), MAX_SLOTS, "slots")
        return _runs(starts, sizes)

    def _place_everything(self, runs: _Runs, starred: Mask, column: Column) -> None:
        if not starred.any():
            return
        if not (count := len(self.numbers)):
            raise column.places.error(
                first(starred), '"*" is every slot, but the log names none. Name them with --slots.'
            )
        runs.firsts[starred] = self._pooled(np.arange(count, dtype=np.int32))
        runs.sizes[starred] = count

    def _collect(self, runs: _Runs) -> ChoiceSets:
        if self._sheet.bundles and (runs.sizes > MAX_BUNDLE).any():
            complaint = f"the bundle has more than {MAX_BUNDLE} slots. Name fewer, or split it."
            raise self._sheet.places.bad(runs.sizes > MAX_BUNDLE, complaint)
        self._check(int(runs.sizes.sum()), *_IN_ALL)
        return ChoiceSets.from_runs(np.concatenate(self._pool), *runs)

    def _empty(self, rows: Mask) -> BadRows:
        sheet, end = self._sheet, self._sheet.window_end

        def complaint(row: int) -> str:
            for one, other in (("from", end), (end, "from")):
                if sheet[one][row] and not sheet[other][row] and other in sheet.columns:
                    if other == "nights":
                        return "nights is missing. Give the length of the stay, or remove the row."
                    remedy = " For those still open, give --open-end." * (other == end)
                    return f"{other} is missing. A window needs both its ends.{remedy}"
            what = "bundle" if sheet.bundles else "choice set"
            return f"the {what} is empty. Name its slots, as in front|sports, or remove the row."

        return sheet.places.bad(rows, complaint)


def grouped(rows: Integers, slots: Integers, count: int) -> ChoiceSets:
    """``count`` choice sets from pairs of a row and a slot. A repeated pair counts once."""
    rows, slots = _without_repeats(rows, slots)
    if (rows[1:] < rows[:-1]).any():
        slots = slots[np.argsort(rows, kind="stable")]
    return ChoiceSets.from_sizes(np.bincount(rows, minlength=count), slots)


def _without_repeats(rows: Integers, slots: Integers) -> _Pairs:
    def pairs() -> Integers:
        return np.asarray(rows * np.int64(2**32) + slots)

    (ordered := pairs()).sort()
    if (ordered[1:] != ordered[:-1]).all():
        return rows, slots
    firsts = np.sort(np.unique(pairs(), return_index=True)[1])
    return rows[firsts], slots[firsts]


def _runs(starts: Integers, sizes: Integers) -> Integers:
    """``start, start + 1, …`` for each size, end to end."""
    return np.asarray(np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum()))
