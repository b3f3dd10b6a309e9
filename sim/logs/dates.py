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

ORDERS = ("dmy", "mdy", "ymd")

_NUMERIC = re.compile(
    r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,?\s+)?"
    r"([0-9]{1,4})(?:[-/.]\s?|年)([0-9]{1,2})(?:[-/.]\s?|月)([0-9]{1,4})"
    r"[.日]?(?:(?:T|,?\s+)(.+))?"
)
_NAMED_OFFSET = re.compile(r"(?:GMT|UTC)\s?(?=[+-][0-9])")
_NANOSECONDS = re.compile(r":[0-9]{2}[.,][0-9]{6}([0-9]{1,3})")
_SURE_MONTH = re.compile(r"^[0-9]{4}|jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec", re.IGNORECASE)
_LONGEST = 80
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


TIME_OF_DAY = "time of day"


def date_order(columns: Sequence[Column], given: str | None) -> str:
    """The order in which these columns write day, month and year."""
    if given in ORDERS:
        return str(given)
    possible = set(ORDERS)
    narrowed, doubtful = "", []
    for column in columns:
        unusual = pc.invert(pc.match_substring_regex(column.cells, "^[0-9]{4}"))
        for cell in pc.unique(column.cells.filter(unusual)).to_pylist():
            if parts := _NUMERIC.fullmatch(cell):
                days = {order: day for order in ORDERS if (day := _day(parts, order))}
                if days and possible.isdisjoint(days):
                    raise column.refuse(
                        cell,
                        f"has day and month in another order than {narrowed}. Write them alike.",
                    )
                if days and not possible <= days.keys():
                    possible &= days.keys()
                    narrowed = quoted(cell)
                if len(possible) > 1 and days:
                    doubtful.append((column, cell, days))
    for column, cell, days in doubtful:
        if len({days[order] for order in possible}) > 1:
            ways = ", ".join(f"{days[order]} with --dates {order}" for order in sorted(possible))
            raise column.refuse(cell, f"is ambiguous: {ways}. Give one of these.")
    return min(possible)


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
