"""The flags that say how to read a bid log."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from experiments.cli.flags import given
from sim.errors import InputError


@dataclass(frozen=True)
class ReadingFlags:
    capacity: Annotated[
        str | None,
        Option(metavar="N", help="Bidders that a slot seats (1); by slot as in 2,front=3."),
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=HEADER", help="The log's own headers: value=CPM,time=Start."),
    ] = None
    merge: Annotated[bool, Option("--merge", help="Join the rows of one bidder.")] = False
    slots: Annotated[
        str | None, Option(metavar="A,B", help="Slots on sale even if no row names them.")
    ] = None
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark, if 1,234 is ambiguous.")
    ] = None
    dates: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd|none", help="The order, if 1/2/2018 is ambiguous.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The log's code page, such as cp1250.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The worksheet to read.")] = None

    def given(self) -> dict[str, Any]:
        """Keywords for ``read_log``."""
        keywords = given(self)
        if not self.merge:
            del keywords["merge"]
        if self.capacity is not None:
            keywords["capacity"] = _capacity(self.capacity)
        if self.columns:
            keywords["columns"] = _columns(",".join(self.columns))
        if self.slots is not None:
            keywords["slots"] = _items(self.slots)
        return keywords


def _items(text: str) -> list[str]:
    """Commas part a list, or bars where the names hold commas."""
    return [item.strip() for item in text.split("|" if "|" in text else ",") if item.strip()]


def _capacity(text: str) -> int | dict[str, int]:
    seats: dict[str, int] = {}
    for item in _items(text) or [text]:
        slot, _, count = (part.strip() for part in item.rpartition("="))
        if not re.fullmatch("-?[0-9]{1,18}", count) or (slot or "*") in seats:
            raise InputError(
                f'--capacity is "{text}". Give a whole number, or several as in front=2,back=3.'
            )
        seats[slot or "*"] = int(count)
    return seats["*"] if list(seats) == ["*"] else seats


def _columns(text: str) -> dict[str, str]:
    headers: dict[str, str] = {}
    # A comma belongs to a header unless the next pair starts after it.
    for item in re.split(r",(?=\s*\w+\s*=)", text.rstrip(", ")):
        column, equals, header = (part.strip() for part in item.partition("="))
        if not equals or column in headers:
            raise InputError(
                f'--columns is "{text}". Name each column once, as in value=CPM,time=StartDate.'
            )
        headers[column] = header
    return headers
