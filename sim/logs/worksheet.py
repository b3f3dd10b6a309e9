"""One worksheet's cells, with what openpyxl's fast mode leaves out: what is merged or hidden."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple
from xml.parsers import expat

from sim.limits import MAX_TITLE_ROWS
from sim.logs.counting import chunks_of, whole
from sim.logs.sheet import check_rows
from sim.logs.typed import cell_text


class Cell(NamedTuple):
    """A cell's stored value, which is None for a formula that was never calculated."""

    value: Any = None
    error: bool = False
    number_format: str = ""
    formula: str | None = None


_EMPTY = Cell()
_ESCAPES = re.compile("(?:_x(?:00[0-7][0-9A-F]|D[89AB][0-9A-F]{2}__xD[C-F][0-9A-F]{2})_)+", re.I)
"""How a workbook stores a control character or an emoji. Any other, as in ad_x1080_, is a name."""


@dataclass
class Worksheet:
    """Rows, each up to its last filled cell.

    Attributes:
        title: The worksheet's name.
        rows: Every row from the first.
        merged: The first column, first row, last column and last row of each range, from 0.
        hidden_rows: Their numbers, from 1.
        hidden_columns: Ranges of positions.
    """

    title: str
    rows: list[list[Cell]]
    merged: list[tuple[int, ...]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def hides_column(self, position: int) -> bool:
        return any(position in span for span in self.hidden_columns)

    def top(self) -> list[list[str]]:
        """The rows that may be the header. A name merged downwards stands in each of its rows."""
        top = [[cell_text(cell.value) for cell in row] for row in self.rows[: MAX_TITLE_ROWS + 1]]
        for left, first, _, last in self.merged:
            for row in top[first + 1 : last + 1]:
                if left < len(top[first]):
                    row += [""] * (left + 1 - len(row))
                    row[left] = top[first][left]
        return top

    def column(self, position: int, start: int) -> list[Cell]:
        """The cells from row ``start`` on. A merged cell fills its range, but for empty rows."""
        rows = self.rows
        cells = [row[position] if position < len(row) else _EMPTY for row in rows]
        for left, first, right, last in self.merged:
            if left <= position <= right and start <= first < len(rows):
                shown = rows[first][left] if left < len(rows[first]) else _EMPTY
                for number in range(first, min(last + 1, len(rows))):
                    cells[number] = shown if rows[number] else _EMPTY
        return cells[start:]


def top_texts(worksheet: Any) -> list[list[str]]:
    """The first rows of one of openpyxl's worksheets, as text."""
    rows = islice(_rows(worksheet), MAX_TITLE_ROWS + 1)
    return [[cell_text(_cell(cell).value) for cell in row] for row in rows]


def read_worksheet(results: Any, formulas: Callable[[], Any], file: str, stored: int) -> Worksheet:
    """From openpyxl's worksheet of stored results and, if it has any, that of formulas.

    ``stored`` is the size of the workbook's file.
    """
    xml = whole(lambda: chunks_of(results._get_source()), file, stored, b"</row>")
    sheet = Worksheet(results.title, [])
    for row in _rows(results):
        sheet.rows.append(list(map(_cell, row)))
        check_rows(len(sheet.rows), file)
    if re.search(rb"[<:]f[\s>/]", xml):
        for cells, written in zip(sheet.rows, _rows(formulas()), strict=True):
            for position, cell in enumerate(written):
                if cell.data_type == "f":
                    text = getattr(cell.value, "text", cell.value)  # an array formula is an object
                    cells[position] = cells[position]._replace(formula=str(text))
    for cells in sheet.rows:
        while cells and _is_blank(cells[-1]):
            cells.pop()
    if re.search(rb"""mergeCell|hidden=["'][1t]|ht=["']0""", xml):
        _read_layout(xml, sheet)
    return sheet


def _rows(worksheet: Any) -> Iterator[Any]:
    worksheet.reset_dimensions()  # some programs state a size that leaves rows out
    yield from worksheet.iter_rows()


def _cell(cell: Any) -> Cell:
    if cell.value is None:
        return _EMPTY if cell.data_type == "n" else Cell("")  # a formula's result may be no text
    if cell.data_type == "s" and "_x" in cell.value:
        return Cell(_ESCAPES.sub(_unescaped, cell.value).replace("\r\n", "\n"))
    numeric = cell.data_type == "n"
    return Cell(cell.value, cell.data_type == "e", cell.number_format if numeric else "")


def _unescaped(escapes: re.Match[str]) -> str:
    return bytes.fromhex(re.sub("[_xX]", "", escapes[0])).decode("utf-16-be")


def _is_blank(cell: Cell) -> bool:
    return not cell.formula if cell.value is None else not str(cell.value).strip()


def _read_layout(xml: bytes, sheet: Worksheet) -> None:
    from openpyxl.utils import range_boundaries

    number = 0

    def opened(name: str, tag: dict[str, str]) -> None:
        nonlocal number
        kind = name.rpartition(":")[2]
        if kind == "row":
            number = int(float(tag.get("r", number + 1)))
            if tag.get("hidden") in ("1", "true") or float(tag.get("ht", 1)) == 0:
                sheet.hidden_rows.append(number)
        elif kind == "col" and tag.get("hidden") in ("1", "true"):
            sheet.hidden_columns.append(range(int(tag["min"]) - 1, int(tag["max"])))
        elif kind == "mergeCell":
            sheet.merged.append(tuple(end - 1 for end in range_boundaries(tag["ref"])))

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    parser.Parse(xml, True)
