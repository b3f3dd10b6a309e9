"""A table as a person reads it, whether on a terminal or on a page."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rich.cells import cell_len

from experiments.report.values import flat, missing, shared_decimals, shown
from sim.errors import printable

if TYPE_CHECKING:
    from experiments.report.parts import Shown, Table

MOST_ROWS = 40
"""Of a table on a terminal or in LaTeX."""
ROWS_OF_TWO, ROWS_OF_ONE = 6, 10
"""The most rows of a table that shares the screen with another, and of one that is alone."""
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
_NARROWEST_PROSE, _LONGEST_WORD = 18, 20
_DECIMALS = re.compile(r"\.[0-9]+$")


class Entry(NamedTuple):
    """``pad`` is the room after a number that brings its point under the column's others."""

    text: str
    pad: int = 0
    tone: str = ""


@dataclass(frozen=True)
class Column:
    header: str
    numeric: bool
    cells: list[Entry]


def first_rows(table: Table, most: int) -> Table:
    """The table with at most so many rows, and a title that says if it was cut."""
    if (count := len(table.frame)) <= most:
        return table
    title = f"{table.title}: the first {most} of {count:,}"
    return replace(table, title=title, frame=table.frame.head(most))


def not_in_summary(result: Shown) -> list[Table]:
    """The result's tables that its summary does not show whole."""
    frames = [table.frame for table in result.summary()]
    return [table for table in result.tables() if not any(map(table.frame.equals, frames))]


def detailed_tables(result: Shown, most_rows: int) -> list[Table]:
    """The summary and the details, in which a table that is shown whole replaces its short form.

    Args:
        result: Its summary's tables have the names of those that they shorten.
        most_rows: The rows that a table may show.
    """
    details = result.details()
    whole = {table.name: table for table in details if len(table.frame) <= most_rows}
    first = [whole.get(table.name, table) for table in result.summary()]
    return _titled_apart(first, [table for table in details if table not in first])


def page_tables(result: Shown, most_rows: int) -> tuple[list[Table], list[Table]]:
    """The tables that show the answer, and the whole ones. One that loses no row is given once."""
    whole, first = list(result.tables()), []
    for short in result.summary():
        if len(short.frame) <= most_rows:
            twins = (table for table in whole if len(table.frame) == len(short.frame))
            same = (t for t in twins if t.title == short.title or t.frame.equals(short.frame))
            first.append(next(same, replace(short, name=f"short-{short.name}")))
    tables = _titled_apart(first, [table for table in whole if table not in first])
    return tables[: len(first)], tables[len(first) :]


def _titled_apart(first: list[Table], rest: list[Table]) -> list[Table]:
    titles = {table.title for table in rest}
    short = (replace(t, title=f"{t.title}, in short") if t.title in titles else t for t in first)
    return [*short, *rest]


def columns(table: Table, most_rows: int, exact: bool) -> list[Column]:
    """The table's first rows as text on one line each."""
    frame = flat(table.frame.head(most_rows))
    return [_column(shown(name), column.tolist(), exact) for name, column in frame.items()]


def widest(cells: Sequence[Entry]) -> int:
    return max((cell_len(cell.text) + cell.pad for cell in cells), default=0)


def widths(block: Sequence[Column], width: int, gap: int) -> list[int]:
    """Each column's width. The one with the most to spare gives way, until all fit."""
    least = list(map(_narrowest, block))
    found = [min(max(1, cell_len(column.header), widest(column.cells)), width) for column in block]
    while sum(found) + gap * (len(block) - 1) > width:
        spare = [now - floor for now, floor in zip(found, least, strict=True)]
        roomiest = spare if max(spare) > 0 else found
        found[roomiest.index(max(roomiest))] -= 1
    return found


def _narrowest(column: Column) -> int:
    """A column's least width. Headers and prose may wrap, but a number or a short cell may not."""
    whole = widest(column.cells)
    words = [word for cell in column.cells for word in cell.text.split()] + column.header.split()
    word = min(_LONGEST_WORD, max(map(cell_len, words), default=1))
    return max(word, whole if column.numeric else min(whole, _NARROWEST_PROSE))


def blocks(table: Sequence[Column], width: int, gap: int) -> Iterator[list[Column]]:
    """A table in parts that fit a width, each with the columns that name a row again.

    Args:
        table: The columns.
        width: The room, in characters.
        gap: The characters between two columns.
    """
    keys = _keys(table, width // 2, gap)
    block: list[int] = []
    for place in range(len(table)):
        needed = sum(_narrowest(table[at]) + gap for at in [*block, place])
        if needed > width + gap and set(block) - set(keys):
            yield [table[at] for at in block]
            block = [key for key in keys if key < place]
        block.append(place)
    if block:
        yield [table[at] for at in block]


def _keys(table: Sequence[Column], width: int, gap: int) -> list[int]:
    """The places of the first columns that tell rows apart, as far as they fit the width."""
    keys: list[int] = []
    distinct = 1
    for place, column in enumerate(table):
        named = [table[at] for at in [*keys, place]]
        count = len(set(zip(*(key.cells for key in named), strict=True)))
        if count > distinct:
            if keys and sum(_narrowest(key) + gap for key in named) > width:
                break
            keys, distinct = [*keys, place], count
        if distinct == len(column.cells):
            break
    return keys or [0]


def _column(name: str, values: list[object], exact: bool) -> Column:
    header = printable(name.replace("_", " "))
    texts = [printable(shown(value, exact)) for value in values]
    if all(_is_number(value) or missing(value) for value in values):
        if not (exact and any(isinstance(value, Fraction) for value in values)):
            texts = shared_decimals(values) or texts
        places = [len(found[0]) if (found := _DECIMALS.search(text)) else 0 for text in texts]
        most = max(places, default=0)
        return Column(
            header, True, [Entry(t, most - p) for t, p in zip(texts, places, strict=True)]
        )
    tones = _TONES if name in _TONED_COLUMNS else {}
    return Column(header, False, [Entry(t, 0, tones.get(t.partition(":")[0], "")) for t in texts])


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Fraction | np.number) and not isinstance(value, bool)
