"""The columns ``protection``, ``withdraw`` and ``chance``, which only some questions read.

A log may use such a header for something else. So a column that cannot be read refuses the log
only if ``--columns`` names it, or once it is needed.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError, printable
from sim.logs.numbers import read_amounts
from sim.logs.sheet import Integers, Places
from sim.logs.text import warn
from sim.logs.times import Calendar
from sim.market.amounts import ZERO, Times
from sim.market.columns import optional_column

_USUAL = {"protection": ZERO, "withdraw": None, "chance": None}
_EARLY = "this bid withdraws before the time of its bid. Give a later withdraw time, or none."


class Options(NamedTuple):
    """By header, the cells of the columns that were read, and why the others were not."""

    columns: dict[str, NDArray[Any]]
    unread: tuple[tuple[str, str], ...]

    @classmethod
    def read(cls, calendar: Calendar, times: Times | None) -> Options:
        sheet, columns, unread = calendar.sheet, {}, []
        for name, usual in _USUAL.items():
            filled = sheet[name].filled
            if not filled.any():
                continue
            try:
                if name == "withdraw":
                    found = calendar.withdrawals(times)
                    if sheet.conditional and times is not None:
                        found = _in_time(found, times.take(filled), sheet.places.take(filled))
                else:
                    found = (
                        read_amounts(sheet[name], calendar.shown_mark, None).take(filled).fractions
                    )
            except InputError as error:
                if name in sheet.mapped:
                    raise
                unread.append((name, printable(str(error))))
            else:
                columns[name] = np.full(len(sheet), usual, object)
                columns[name][filled] = found
        return cls(columns, tuple(unread))

    def take(self, rows: Integers) -> Options:
        return self._replace(columns={name: cells[rows] for name, cells in self.columns.items()})

    def merged(self, groups: Integers) -> Options:
        """For each group of rows the highest protection, and a withdrawal only if all withdraw."""
        columns = {}
        for name, cells in self.columns.items():
            joined: dict[int, Fraction | None] = {}
            for group, cell in zip(groups.tolist(), cells, strict=True):
                known = joined.get(group, cell)
                joined[group] = None if known is None or cell is None else max(known, cell)
            columns[name] = np.array([joined[group] for group in range(len(joined))], object)
        return self._replace(columns=columns)

    def fields(self, times: Times | None, places: Places) -> dict[str, Any]:
        """Keywords for ``Market``, given the rows' times and places in arrival order."""
        protections, withdrawals, chances = (
            optional_column(self.columns.get(name, ()), usual) for name, usual in _USUAL.items()
        )
        early = (
            ("withdraw", printable(str(places.error(row, _EARLY))))
            for row, time in enumerate(withdrawals or ())
            if time is not None and time < (row if times is None else times[row])
        )
        unread = (*self.unread, *islice(early, 1))
        columns = {"protections": protections, "withdrawals": withdrawals, "chances": chances}
        return {**columns, "unread": unread}


def _in_time(leaving: Sequence[Fraction], arrivals: Times, places: Places) -> list[Fraction]:
    """A row that is marked as cancelled did cancel, even if its date is too early to be right."""
    if (early := Times.of(leaving).compare(arrivals) < 0).any():
        cause = "withdraw is before the time of the bid, so the bid leaves just after it came."
        warn(f"{places.file}, {places.take(early)}: {cause} Mend the date if that is wrong.")
    return list(map(max, leaving, arrivals))
