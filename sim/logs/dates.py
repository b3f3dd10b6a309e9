"""Columns of dates as people write them.

One order of day, month and year holds for all the columns that are read together. It is the one
that explains every cell; if several do and they differ, the user must choose.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from functools import cache
from typing import Any, NamedTuple

import pyarrow.compute as pc

from sim.logs.sheet import Column, quoted
from sim.logs.text import warn

ORDERS = ("dmy", "mdy", "ymd")

_NUMERIC = re.compile(
    r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,?\s+)?"
    r"([0-9]{1,4})(?:[-/.]\s?|年)([0-9]{1,2})(?:[-/.]\s?|月)([0-9]{1,4})"
    r"[.日]?(?:(?:T|,?\s+)(.+))?"
)
_NAMED_OFFSET = re.compile(r"(?:GMT|UTC)\s?(?=[+-][0-9])")
_NANOSECONDS = re.compile(r":[0-9]{2}[.,][0-9]{6}([0-9]{1,3})")
MONTHS = "jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec"
_SURE_MONTH = re.compile(f"^[0-9]{{4}}|{MONTHS}", re.IGNORECASE)
_LONGEST = 80
_OUTVOTED = 3
"""A single date in another order than so many others is a slip, and so a bad row."""
_PIVOT = 69
"""A two-digit year from this on is in the 1900s, as in POSIX."""


class Moment(NamedTuple):
    """A date and time as written.

    Only moments with the same ``clock`` can be compared: those with an offset from UTC, those
    with none, those with one zone's name, or those that are a time of day alone.
    """

    written: datetime
    clock: str
    nanoseconds: int = 0

    @property
    def instant(self) -> int:
        naive = self.written.replace(tzinfo=None) - datetime.min
        since = naive - (self.written.utcoffset() or timedelta())
        return since // timedelta(microseconds=1) * 1000 + self.nanoseconds


class _Numeric(NamedTuple):
    """A cell, its day in each order that explains it, and whether it ends in a single digit."""

    column: Column
    cell: str
    days: dict[str, date]
    cut: bool


TIME_OF_DAY = "time of day"


def date_order(columns: Sequence[Column], given: str | None) -> str:
    """The order in which these columns write day, month and year."""
    if given in ORDERS:
        return str(given)
    dates = _numeric_dates(columns)
    # 05/05/2 is a date with the year first, unless the others show that its year was cut short.
    whole = [found for found in dates if not found.cut]
    if 2 * len(whole) >= len(dates) and any("ymd" not in found.days for found in whole):
        dates = whole
    elif len(dates) == len(whole) + 1 and whole and all(len(found.days) > 1 for found in whole):
        column, cell, *_ = next(found for found in dates if found.cut)
        warn(
            f"{column.places.file}: dates were read with the year first, which only {quoted(cell)} "
            f"in {column.places.name(column.row_of(cell))} shows. If its year was cut short, give "
            "--dates dmy or --dates mdy."
        )
    against = {order: [found for found in dates if order not in found.days] for order in ORDERS}
    fewest = min(against.values(), key=len)
    if fewest:
        rivals = min((against[order] for order in fewest[0].days), key=len)
        if len(fewest) > 1 or len(rivals) < _OUTVOTED:
            earlier, later = sorted((fewest[0], rivals[0]), key=dates.index)
            raise later.column.refuse(
                later.cell,
                f"has day and month in another order than {quoted(earlier.cell)}. "
                "Write them alike.",
            )
    possible = [order for order in ORDERS if len(against[order]) == len(fewest)]
    for column, cell, days, _ in dates:
        if len({days[order] for order in possible if order in days}) > 1:
            ways = ", ".join(f"{days[way]} with --dates {way}" for way in possible if way in days)
            raise column.refuse(cell, f"is ambiguous: {ways}. Give one of these.")
    return possible[0]


def _numeric_dates(columns: Sequence[Column]) -> list[_Numeric]:
    """The first cell of each day that is written in numbers, without a whole year first."""
    seen: dict[tuple[str, ...], _Numeric] = {}
    for column in columns:
        unusual = pc.invert(pc.match_substring_regex(column.cells, "^[0-9]{4}"))
        for cell in pc.unique(column.cells.filter(unusual)).to_pylist():
            if (parts := _NUMERIC.fullmatch(cell)) and (key := parts.groups()[:3]) not in seen:
                days = {order: day for order in ORDERS if (day := _day(parts, order))}
                seen[key] = _Numeric(column, cell, days, len(parts[3]) == 1)
    return [found for found in seen.values() if found.days]


def _day(parts: re.Match[str], order: str) -> date | None:
    fields = dict(zip("ymd" if len(parts[1]) == 4 else order, parts.groups()[:3], strict=True))
    year = int(fields["y"])
    if len(fields["y"]) == 2:
        year = _with_century(year)
    elif len(fields["y"]) != 4:
        return None
    try:
        return date(year, int(fields["m"]), int(fields["d"]))
    except ValueError:
        return None


def _with_century(year: int) -> int:
    return year + (1900 if year >= _PIVOT else 2000)


def day_from_parts(parts: Sequence[str]) -> date | None:
    """The day with this year, month (a number or an English name) and day, if there is one."""
    try:
        year, month, day = (re.sub(r"\.0*$", "", part) for part in parts)
        number = month if month.isdecimal() else _parser().info.month(month) or 0
        return date(int(year), int(number), int(day)) if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None


def moment(cell: str, order: str) -> Moment | None:
    """None if the cell is neither a whole date nor a time of day."""
    if len(cell) > _LONGEST:
        return None
    if parts := _NUMERIC.fullmatch(cell):
        day = _day(parts, order)
        if day is None:
            return None
        cell = f"{day} {parts[4]}" if parts[4] else str(day)
    finer = _NANOSECONDS.search(cell)
    try:
        written = datetime.fromisoformat(cell)
        clock = "offset" if written.tzinfo else "local"
    except ValueError:
        try:
            written, clock = _spelt_out(cell, order)
        except (ValueError, ArithmeticError):
            return None
    return Moment(written, clock, int(finer[1].ljust(3, "0")) if finer else 0)


@cache
def _parser() -> Any:
    from dateutil import parser

    class FixedCentury(parser.parserinfo):
        """dateutil's own century for a two-digit year moves with today's date."""

        def convertyear(self, year: int, century_specified: bool = False) -> int:
            return year if century_specified or year >= 100 else _with_century(year)

    return parser.parser(FixedCentury())


def _spelt_out(cell: str, order: str) -> tuple[datetime, str]:
    clock = "local"

    def zone(name: str | None, offset: int | None) -> timezone | None:
        nonlocal clock
        clock = "offset" if offset is not None else name or "local"
        return None if offset is None else timezone(timedelta(seconds=offset))

    # dateutil would read UTC+2 as POSIX does, two hours behind, and fill in what is left out.
    text = _NAMED_OFFSET.sub("", re.sub(r"\s*\([A-Za-z ]+\)$", "", cell))
    one, other = (
        _parser().parse(text, default=default, tzinfos=zone, yearfirst=order == "ymd")
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if one.date() == other.date():
        if not _SURE_MONTH.search(cell):
            raise ValueError("the order of day and month is not known")
        return one, clock
    if (one.date(), other.date()) == (date(2000, 1, 1), date(2004, 3, 3)) and ":" in cell:
        return one, TIME_OF_DAY
    raise ValueError("a part of the date is missing")
