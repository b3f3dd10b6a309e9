"""Times, lead times and windows. A column holds numbers or dates, not both."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.limits import MAX_BUNDLE, MAX_WINDOW
from sim.logs.dates import ORDERS, TIME_OF_DAY, Moment, date_order, moment
from sim.logs.numbers import decimal_mark, is_number, read_numbers
from sim.logs.sheet import (
    MISSING,
    Column,
    Integers,
    Mask,
    Sheet,
    as_numpy,
    distinct,
    first,
    matching,
    quoted,
)
from sim.logs.text import warn
from sim.market.amounts import WORD, Times
from sim.market.choices import ChoiceSets

NOTHING = f"(?:{MISSING}|NA)?"
_COMPACT_DAY = "(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
_COUNT = re.compile("([0-9]{1,15})(?:[.,]0{1,2})?")
_FARTHEST = 10**15
_DAY = 86_400 * 10**9
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_EPOCH = (_EPOCH_DAY - 1) * _DAY
_NO_DAY = WORD
_SAMPLE = 25
"""Cells, spread over a column, that show whether it holds numbers or dates."""
_HOPELESS = 1_000
"""A column that opens with so many different cells that are no dates is not one of dates."""


class Windows(NamedTuple):
    """Each window's first and last number, and the name of the slot that a number stands for."""

    starts: Integers
    ends: Integers
    slot: Callable[[int], str]


@dataclass(frozen=True)
class Calendar:
    """Reads a sheet's times and windows.

    Attributes:
        sheet: The log.
        dates: The order of day, month and year that the user gave, or ``none``.
        decimal: The decimal mark that the user gave.
        shown_mark: The decimal mark that the amounts showed.
    """

    sheet: Sheet
    dates: str | None
    decimal: str | None
    shown_mark: str | None

    def times(self, choices: ChoiceSets, slots: Sequence[str]) -> Times | None:
        """The rows' times, with dates as days since 1970; None if no row has a time.

        A lead time may count back from the rows' ``choices``, which are positions in ``slots``.
        """
        whole = self.sheet["lead" if "lead" in self.sheet.columns else "time"]
        timed = whole.filled
        if not timed.any():
            return None
        column = whole.where(timed)
        if whole.name == "time":
            keys, unit = self._numbers(column) if _holds_numbers(column) else self._in_days(column)
        elif found := self._before(column, self._first_days(choices, slots)[timed]):
            keys, unit = found
        else:
            return None
        if timed.all():
            return Times(keys, unit)
        warn(
            f"{whole.places.file}, {whole.places.name(first(~timed))}: {whole.name} is empty in "
            f"{(~timed).sum():,} of {len(timed):,} rows. Such a row arrives with the row above "
            "it; give it a time if that is wrong."
        )
        return Times(np.concatenate([[keys.min()], keys])[np.cumsum(timed)], unit)

    def withdrawals(self, arrivals: Times | None) -> Sequence[Fraction]:
        """The filled cells of ``withdraw``, counted as the rows' ``arrivals`` are."""
        column = self.sheet["withdraw"]
        rows, column = np.flatnonzero(column.filled), column.where(column.filled)
        numbers, numbered = _holds_numbers(column), self._counts_in_numbers()
        if numbers != numbered:
            kind = "number" if numbered else "date"
            raise column.refuse(column[0], f"is no {kind}, as the bids' times are. Give a {kind}.")
        if numbers:
            return Times(*self._numbers(column)).fractions
        calendar = replace(self, dates=date_order([*self._dated, column], self.dates))
        leaving = Times(*calendar._in_days(column))
        found = list(leaving)
        if arrivals is not None:
            # A day without a time of day, if it is the day of the bid, means just after the bid.
            written, arrivals = self.sheet["time"], arrivals.take(rows)
            for at in np.flatnonzero(leaving.compare(arrivals) < 0).tolist():
                day = _day_number(moment(written[rows[at]], self._order))
                # Day 0 is that of times without a date, where 00:00 is no day.
                if found[at] and found[at] == (math.floor(arrivals[at]) if day == _NO_DAY else day):
                    found[at] = arrivals[at]
        return found

    def time_of(self, text: str, timed: bool) -> Fraction | str:
        """A time that the user gave, on the rows' clock. They are counted unless ``timed``."""
        if not timed or self._counts_in_numbers():
            if is_number(text):
                return text
            clock = "times are numbers" if timed else "rows have no times, and count from 0"
            raise InputError(f"the log's {clock}. Give a number after the @.")
        given = Column("time", pa.array([text]), np.zeros(1, np.bool_), self.sheet.places)
        times = self.sheet["time"].where(self.sheet["time"].filled)
        like = times[0] if len(times.cells) else "2018-10-09"
        with suppress(InputError):  # its date may be read in two ways, or in none
            order = date_order([*self._dated, given], self.dates)
            found, usual = moment(text, order), moment(like, order)
            if found and usual and found.clock == usual.clock and not is_number(text):
                return Times(*replace(self, dates=order)._in_days(given))[0]
        raise InputError(f"the log's times are like {like}. Write this one the same way.")

    def _counts_in_numbers(self) -> bool:
        """Whether the rows' times are numbers, and not dates."""
        if "lead" not in self.sheet.columns:
            times = self.sheet["time"]
            return not times.filled.any() or _holds_numbers(times.where(times.filled))
        starts, ends = self.sheet["from"], self.sheet[self.sheet.window_end]
        starts, ends = starts.where(starts.filled), ends.where(ends.filled)
        return len(starts.cells) > 0 and self._numbered(starts, ends)

    def measured(self, column: Column, bound: Fraction | date) -> tuple[Integers, int]:
        """A column's numbers or days as written, and a bound on them, in one whole unit."""
        if isinstance(bound, date):
            calendar = replace(self, dates=date_order([*self._dated, column], self.dates))
            return calendar._days(column), bound.toordinal()
        numerators, unit = self._numbers(column)
        return numerators.astype(object) * bound.denominator, bound.numerator * unit

    def windows(self, starts: Column, ends: Column) -> Windows:
        numbered, counted = self._numbered(starts, ends), ends.name == "nights"
        read = self._whole if numbered else self._days
        firsts, most = read(starts), MAX_BUNDLE if self.sheet.bundles else MAX_WINDOW
        lasts = firsts + _nights(ends, most) if counted else read(ends)
        found = Windows(firsts, lasts - (ends.name != "to"), str if numbered else _day_name)
        sizes = found.ends - found.starts + 1

        def refuse(wrong: Mask, complaint: str) -> None:
            if wrong.any():
                row = first(wrong)
                window = f"the window from {quoted(starts[row])} {ends.name} {quoted(ends[row])}"
                raise starts.places.bad(wrong, f"{window} {complaint}")

        refuse(lasts < firsts, f"ends before it starts. Swap from and {ends.name}.")
        refuse(sizes < 1, "is empty, since until is the first day that is not included.")
        remedy = "Shorten or split the stay." if self.sheet.bundles else "Use a coarser unit."
        refuse(sizes > most, f"has more than {most:,} slots. {remedy}")
        refuse((found.ends > date.max.toordinal()) & (not numbered), "ends after 9999. Mend it.")
        return found

    def _numbered(self, starts: Column, *ends: Column) -> bool:
        """Whether these ends of windows are numbers, and not days."""
        if not _holds_numbers(starts):
            return False
        # Cells that are no numbers at all are bad rows under either reading.
        compact = self.dates != "none" and all(
            not any(map(is_number, pc.unique(rest).to_pylist()))
            for rest in (
                edge.cells.filter(~matching(edge.cells, _COMPACT_DAY))
                for edge in (starts, *ends)
                if edge.name != "nights"
            )
        )
        if compact and self.dates is None:
            end = self.sheet.window_end
            edges = "from was" if end == "nights" else f"from and {end} were"
            warn(
                f"{starts.places.file}: {edges} read as days, "
                f"{starts[0]} being year, month and day. Confirm that with --dates ymd, or use "
                "--dates none for numbers."
            )
        return not compact

    def _first_days(self, choices: ChoiceSets, slots: Sequence[str]) -> Integers:
        """Each row's ``from``, or else its earliest slot that is a date, or else ``_NO_DAY``."""
        given = self.sheet["from"].filled
        days = np.full(len(given), _NO_DAY, np.int64)
        if given.any():
            starts, ends = self.sheet["from"].where(given), self.sheet[self.sheet.window_end]
            if self._numbered(starts, ends.where(ends.filled)):
                days[given] = self._whole(starts)
                return days
            days[given] = self._days(starts) - _EPOCH_DAY
        if not given.all():
            used, at = np.unique(choices.slots, return_index=True)
            places = self.sheet.places.take(np.searchsorted(choices.starts, at, "right") - 1)
            names = [slots[slot] for slot in used.tolist()]
            column = Column("slot", pa.array(names, pa.string()), used < 0, places)
            order = date_order([*self._dated, column], self.dates)
            by_slot = np.full(len(slots), _NO_DAY, np.int64)
            by_slot[used] = [_day_number(moment(name, order)) for name in names]
            earliest = np.minimum.reduceat(by_slot[choices.slots], choices.starts[:-1])
            days[~given] = earliest[~given]
        return days

    def _before(self, leads: Column, days: Integers) -> tuple[Integers, int] | None:
        """So many days before each of ``days``; None if a column only happens to be called lead."""
        dayless = days == _NO_DAY
        remedy = "Give from, or slots that are dates."
        if "lead" not in self.sheet.mapped and (dayless.all() or not _holds_numbers(leads)):
            warn(
                f'{leads.places.file}: the column "lead" was not read, since it needs numbers and '
                f"a day to count back from. {remedy} Or leave it out with --columns lead="
            )
            return None
        if dayless.any():
            raise leads.bad(dayless, f"has no day to count back from. {remedy}")
        numerators, unit = self._numbers(leads)
        if (numerators < 0).any():
            raise leads.bad(numerators < 0, "is negative. Give the days from booking to arrival.")
        if (int(abs(days).max()) + 1) * unit + int(numerators.max()) >= WORD:
            days, numerators = days.astype(object), numerators.astype(object)
        return days * unit - numerators, unit

    def _numbers(self, column: Column) -> tuple[Integers, int]:
        european = self.sheet.maybe_european
        mark = decimal_mark(
            [column], self.decimal, maybe_european=european, otherwise=self.shown_mark
        )
        return read_numbers(column, mark, signed=True)

    def _whole(self, column: Column) -> Integers:
        numerators, denominator = self._numbers(column)
        exact = numerators if denominator == 1 else numerators.astype(object)
        wrong = (exact % denominator != 0) | (abs(exact // denominator) >= _FARTHEST)
        if wrong.any():
            raise column.bad(wrong, "is no slot's number. Give a whole one of at most 15 digits.")
        return np.asarray(exact // denominator, np.int64)

    def _in_days(self, column: Column) -> tuple[Integers, int]:
        """Days since 1970, as numerators and their least common denominator."""
        instants = self._instants(column)
        common = math.gcd(int(np.gcd.reduce(instants)), _DAY)
        days = instants // common
        return days.astype(np.int64 if abs(days).max() < WORD else object), _DAY // common

    def _instants(self, column: Column) -> Integers:
        """Nanoseconds since 1970, or since midnight where the times have no date."""
        # Arrow reads ISO 8601 in bulk, if every time has an offset or none has. Before version 23
        # it wraps round a year whose nanoseconds do not fit 64 bits.
        least, most = pc.min_max(column.cells).as_py().values()
        for zone in (None, "UTC") if least >= "1678" and most < "2262" else ():
            with suppress(pa.ArrowInvalid):
                column.cells[:1].cast(kind := pa.timestamp("ns", zone))  # fails sooner
                return as_numpy(column.cells.cast(kind).cast(pa.int64()))
        codes, moments = self._moments(column)
        for code, parsed in enumerate(moments):
            if parsed.clock != moments[0].clock:
                raise column.refuse(
                    column[first(codes == code)],
                    f"cannot be compared with {quoted(column[0])}. "
                    "Give every time a date and an offset such as +02:00, or none an offset.",
                )
        origin = _EPOCH
        if moments[0].clock == TIME_OF_DAY:
            origin = moments[0].instant // _DAY * _DAY
        return np.array([moment.instant - origin for moment in moments], object)[codes]

    @property
    def _dated(self) -> list[Column]:
        return [self.sheet[name] for name in ("time", "from", self.sheet.window_end)]

    @cached_property
    def _order(self) -> str:
        return date_order(self._dated, self.dates)

    def _days(self, column: Column) -> Integers:
        codes, moments = self._moments(column)
        if (dayless := np.array([moment.clock == TIME_OF_DAY for moment in moments])).any():
            raise column.bad(dayless[codes], "has no day. Add its date.")
        return np.array([moment.written.toordinal() for moment in moments], np.int64)[codes]

    def _moments(self, column: Column) -> tuple[Integers, list[Moment]]:
        """The distinct moments, and which of them each row holds."""
        codes, cells = distinct(column.cells)
        complaint = "is not a date. Write dates like 2018-10-09, or use numbers in every row."
        moments, wrong = [], []
        for code, cell in enumerate(cells.to_pylist()):
            if found := moment(cell, self._order):
                moments.append(found)
            else:
                wrong.append(code)
                if len(wrong) == _HOPELESS and not moments:
                    raise column.refuse(column[0], complaint)
        if wrong:
            raise column.bad(np.isin(codes, wrong), complaint)
        return codes, moments


def with_open_end(sheet: Sheet, end: str) -> Sheet:
    """The sheet with this end in every window that has only a start."""
    if not is_number(end) and not any(moment(end, order) for order in ORDERS):
        raise InputError(f"--open-end is {quoted(end)}. Give a date like 2018-10-09, or a number.")
    ends = sheet[sheet.window_end]
    if ends.name not in sheet.columns or ends.name == "nights":
        raise InputError(
            f"{ends.places.file}: --open-end needs a column to or until. Leave it out."
        )
    endless = sheet["from"].filled & matching(ends.cells, f"{NOTHING}|9999-12-31.*")
    ends = replace(ends, cells=pc.if_else(endless, end, ends.cells), typed=ends.typed & ~endless)
    closed = replace(sheet, columns={**sheet.columns, ends.name: ends})
    return closed.noting(f"{endless.sum():,} ended by --open-end {end}")


def _nights(column: Column, most: int) -> Integers:
    """The lengths of stays. Where several columns were named, a cell holds their sum as ``2+5``."""
    codes, cells = distinct(column.cells)
    terms = [list(map(_COUNT.fullmatch, cell.split("+"))) for cell in cells.to_pylist()]
    sums = [sum(int(term[1]) for term in cell if term) if all(cell) else 0 for cell in terms]
    nights: Integers = np.array(sums, np.int64)[codes]
    if (wrong := (nights < 1) | (nights > most)).any():
        raise column.bad(wrong, f"is no length of a stay. Give a whole number from 1 to {most:,}.")
    return nights


def _holds_numbers(column: Column) -> bool:
    """Whether more cells are numbers than dates. No single row decides, since it may be bad."""
    count = len(column.cells)
    cells = [column[row] for row in range(0, count, max(1, count // _SAMPLE))]
    numbers = sum(map(is_number, cells))
    if numbers == len(cells):
        return True
    dates = sum(any(moment(cell, order) for order in ORDERS) for cell in cells)
    if not numbers and not dates:
        return bool(matching(column.cells, r"-?[0-9]+(\.[0-9]+)?").any())
    return numbers >= dates


def _day_name(ordinal: int) -> str:
    return str(date.fromordinal(ordinal))


def _day_number(found: Moment | None) -> int:
    if found is None or found.clock == TIME_OF_DAY:
        return _NO_DAY
    return found.written.toordinal() - _EPOCH_DAY
