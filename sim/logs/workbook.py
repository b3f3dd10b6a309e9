"""A sheet from an Excel workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from sim.errors import InputError, unknown
from sim.limits import MAX_LOG_BYTES, MAX_TITLE_ROWS
from sim.logs.header import Header, mention_bids_above
from sim.logs.preamble import read_preamble
from sim.logs.sheet import Places, Sheet, check_rows
from sim.logs.typed import cell_text, column_texts, presence

_Row = list[Any]


def workbook_sheet(data: bytes, file: str, header: Header, title: str | None) -> Sheet:
    """The worksheet with this title, or else the only one that holds a log."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            title, rows = _read(data, file, header, title)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive or XML part raises almost anything
        raise InputError(
            f"{file}: this is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from None
    file = f'{file}, sheet "{title}"'
    if not any(rows):
        raise InputError(f"{file}: the sheet is empty. A log has a header and a row for each bid.")
    top = _top(iter(rows))
    above = header.best(top)
    preamble = read_preamble(map(" ".join, top[: above + 1]), file, "row")
    positions = header.positions(top[above], f"{file}, row {above + 1}")
    mention_bids_above(top[:above], positions, f"{file}, row")
    body = rows[above + 1 :]
    places = Places(file, "row", np.arange(len(body)) + above + 2)
    cells, typed = {-1: presence([row[-1] if row else None for row in body])}, {}
    for position in positions.values():
        column = [row[position] if position < len(row) else None for row in body]
        cells[position], typed[position] = column_texts(column, places)
    return Sheet.of(cells, positions, places, preamble, typed=typed)


def _read(data: bytes, file: str, header: Header, title: str | None) -> tuple[str, list[_Row]]:
    from openpyxl import load_workbook

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_LOG_BYTES:
        raise InputError(f"{file}: it unpacks to more than {MAX_LOG_BYTES:,} bytes. Split it.")
    book = load_workbook(io.BytesIO(data), read_only=True)
    titles = [worksheet.title for worksheet in book.worksheets]
    if title is None:
        fits = {one: max(map(header.fit, [[], *_top(_rows(book[one]))])) for one in titles}
        logs = [f'"{one}"' for one, (complete, _) in fits.items() if complete]
        if len(logs) > 1:
            raise InputError(
                f"{file}: the sheets {', '.join(logs)} hold logs. Pick one with --sheet."
            )
        title = max(fits, key=fits.__getitem__)
    elif title not in titles:
        raise InputError(f"{file}: {unknown('sheet', title, titles)}")
    rows = []
    for row in _rows(book[title]):
        rows.append(row)
        check_rows(len(rows), file)
    if any(isinstance(cell, str) and cell.startswith("=") for row in rows for cell in row):
        results = load_workbook(io.BytesIO(data), read_only=True, data_only=True)[title]
        _fill_in_formulas(rows, results)
    return title, rows


def _rows(worksheet: Any) -> Iterator[_Row]:
    """Every row from the first, up to its last filled cell."""
    worksheet.reset_dimensions()  # some programs state a size that leaves rows out
    for cells in worksheet.iter_rows(values_only=True):
        row = [getattr(cell, "text", cell) for cell in cells]  # an array formula is an object
        while row and (row[-1] is None or not str(row[-1]).strip()):
            row.pop()
        yield row


def _top(rows: Iterator[_Row]) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in islice(rows, MAX_TITLE_ROWS + 1)]


def _fill_in_formulas(rows: list[_Row], results: Any) -> None:
    """A formula that was never computed stays as it is, and so is no number."""
    results.reset_dimensions()
    for row, cells in zip(rows, results.iter_rows(), strict=True):
        for position, cell in enumerate(cells[: len(row)]):
            if cell.value is not None or cell.data_type != "n":
                row[position] = cell.value
        while row and row[-1] is None:
            row.pop()
