"""The flags that say how to read a bid log."""

from __future__ import annotations

import re
from typing import Any

from experiments.cli.flags import SettingFlags
from experiments.settings import READING
from sim.errors import InputError


class ReadingFlags(SettingFlags, settings=READING):
    def given(self) -> dict[str, Any]:
        """Keywords for ``read_log``."""
        parsers: dict[str, Any] = {"counts": _capacity, "headers": _columns, "names": _items}
        return {
            name: parsers[form](value) if (form := READING[name].form) in parsers else value
            for name, value in super().given().items()
        }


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


def _columns(flags: list[str]) -> dict[str, str]:
    text = ",".join(flags)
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
