"""The ``time`` column, and ``from``/``to`` windows: each holds numbers or dates, not both."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sim.limits import MAX_WINDOW
from sim.logs.dates import TIME_OF_DAY, Moment, date_order, moment
from sim.logs.numbers import decimal_mark, is_number, read_numbers
from sim.logs.sheet import Column, Integers, Sheet, as_numpy, distinct, first, matching, quoted
from sim.logs.text import warn
from sim.market.amounts import WORD, Times

_COMPACT_DAY = "(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
_FARTHEST = 10**15
_DAY = 86_400 * 10**9
_EPOCH = (date(1970, 1, 1) - date.min).days * _DAY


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

    def times(self) -> Times | None:
        """The rows' times, with dates as days since 1970; None if no row has a time."""
        whole = self.sheet["time"]
        timed = whole.filled
        if not timed.any():
            return None
        column = whole.where(timed)
        keys, unit = self._numbers(column) if is_number(column[0]) else self._in_days(column)
        if timed.all():
            return Times(keys, unit)
        warn(
            f"{whole.places.file}, {whole.places.name(first(~timed))}: time is empty. Such a row "
            "arrives with the row above it; give it a time if that is wrong."
        )
        return Times(np.concatenate([[keys.min()], keys])[np.cumsum(timed)], unit)

    def windows(self, starts: Column, ends: Column) -> Windows:
        compact = all(matching(column.cells, _COMPACT_DAY).all() for column in (starts, ends))
        if compact and self.dates is None:
            warn(
                f"{starts.places.file}: from and to were read as days, {starts[0]} being year, "
                "month and day. Confirm that with --dates ymd, or use --dates none for numbers."
            )
        if is_number(starts[0]) and not (compact and self.dates != "none"):
            found = Windows(self._whole(starts), self._whole(ends), str)
        else:
            found = Windows(
                self._days(starts), self._days(ends), lambda n: str(date.fromordinal(n))
            )
        sizes = found.ends - found.starts + 1
        for wrong, complaint in (
            (sizes < 1, "ends before it starts. Swap from and to."),
            (sizes > MAX_WINDOW, f"has more than {MAX_WINDOW:,} slots. Use a coarser unit."),
        ):
            if wrong.any():
                row = first(wrong)
                window = f"the window from {quoted(starts[row])} to {quoted(ends[row])}"
                raise starts.places.error(row, f"{window} {complaint}")
        return found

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
            raise column.refuse(
                column[first(wrong)], "is no slot's number. Give a whole one of at most 15 digits."
            )
        return np.asarray(exact // denominator, np.int64)

    def _in_days(self, column: Column) -> tuple[Integers, int]:
        """Days since 1970, as numerators and their least common denominator."""
        instants = self._instants(column)
        common = math.gcd(int(np.gcd.reduce(instants)), _DAY)
        days = instants // common
        return days.astype(np.int64 if abs(days).max() < WORD else object), _DAY // common

    def _instants(self, column: Column) -> Integers:
        """Nanoseconds since 1970, or since midnight where the times have no date."""
        # Arrow reads ISO 8601 in bulk, if every time has an offset or none has.
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                column.cells[:1].cast(kind := pa.timestamp("ns", zone))  # fails sooner
                return as_numpy(column.cells.cast(kind).cast(pa.int64()))
        codes, moments = self._moments(column)
        for code, one in enumerate(moments):
            if one.clock != moments[0].clock:
                raise column.refuse(
                    column[first(codes == code)],
                    f"cannot be compared with {quoted(column[0])}. "
                    "Give every time a date and an offset such as +02:00, or none an offset.",
                )
        origin = _EPOCH
        if moments[0].clock == TIME_OF_DAY:
            origin = moments[0].instant // _DAY * _DAY
        return np.array([one.instant - origin for one in moments], object)[codes]

    @cached_property
    def _order(self) -> str:
        return date_order([self.sheet[name] for name in ("time", "from", "to")], self.dates)

    def _days(self, column: Column) -> Integers:
        codes, moments = self._moments(column)
        for code, one in enumerate(moments):
            if one.clock == TIME_OF_DAY:
                raise column.refuse(column[first(codes == code)], "has no day. Add its date.")
        return np.array([one.written.toordinal() for one in moments], np.int64)[codes]

    def _moments(self, column: Column) -> tuple[Integers, list[Moment]]:
        """The distinct moments, and which of them each row holds."""
        codes, cells = distinct(column.cells)
        moments = []
        for cell in cells.to_pylist():
            found = moment(cell, self._order)
            if found is None:
                raise column.refuse(
                    cell, "is not a date. Write dates like 2018-10-09, or use numbers in every row."
                )
            moments.append(found)
        return codes, moments
