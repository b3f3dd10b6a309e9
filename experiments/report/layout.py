"""A table as a person reads it, whether on a terminal or on a page."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from experiments.report.values import flat, missing, shown
from sim.errors import printable

if TYPE_CHECKING:
    from experiments.report.parts import Table

_TONES = {
    "survivor": "good",
    "holds": "good",
    "bumped": "mixed",
    "corrected": "mixed",
    "refuted": "bad",
    "VIOLATED": "bad",
    "rejected": "quiet",
    "not applicable": "quiet",
}
_TONED_COLUMNS = ("status", "verdict")
_DECIMALS = re.compile(r"\.[0-9]+$")


class Cell(NamedTuple):
    """``pad`` is the room after a number that brings its point under the column's others."""

    text: str
    pad: int = 0
    tone: str = ""


@dataclass(frozen=True)
class Column:
    header: str
    numeric: bool
    cells: list[Cell]


def columns(table: Table, most_rows: int, exact: bool) -> list[Column]:
    """The table's first rows as text on one line each."""
    frame = flat(table.frame.head(most_rows))
    return [_column(shown(name), column.tolist(), exact) for name, column in frame.items()]


def _column(name: str, values: list[object], exact: bool) -> Column:
    header = printable(name.replace("_", " "))
    texts = [printable(shown(value, exact)) for value in values]
    if all(_is_number(value) or missing(value) for value in values):
        places = [len(found[0]) if (found := _DECIMALS.search(text)) else 0 for text in texts]
        most = max(places, default=0)
        return Column(header, True, [Cell(t, most - p) for t, p in zip(texts, places, strict=True)])
    tones = _TONES if name in _TONED_COLUMNS else {}
    return Column(header, False, [Cell(t, 0, tones.get(t.partition(":")[0], "")) for t in texts])


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Fraction | np.number) and not isinstance(value, bool)
