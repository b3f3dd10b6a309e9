"""A grid from an Excel workbook, as its owner sees it."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from sim.errors import InputError, unknown
from sim.logs.counting import check_size
from sim.logs.grid import Cells, Grid
from sim.logs.header import Header, mention_bids_above
from sim.logs.numbers import currency_in
from sim.logs.preamble import read_preamble
from sim.logs.sheet import Places, quoted
from sim.logs.text import warn
from sim.logs.typed import Unreadable, column_cells
from sim.logs.worksheet import Cell, Worksheet, read_worksheet, top_texts

_RECALCULATE = "Open the workbook in a spreadsheet, recalculate it and save it."
_OTHER_KINDS = {
    b"purl.oclc.org/ooxml/spreadsheetml": "a Strict Open XML workbook",
    b"application/vnd.oasis.opendocument": "an OpenDocument file",
    b"xl/workbook.bin": "a binary workbook (.xlsb)",
}


def workbook_grid(data: bytes, file: str, header: Header, title: str | None) -> Grid:
    """The worksheet with this title, or else the only visible one that holds a log."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheet, hidden_logs, calculation = _open(data, file, header, title)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive or XML part raises almost anything
        raise InputError(
            f"{file}: this is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV."
        ) from None
    for name in hidden_logs[:1]:
        warn(f'{file}: the hidden sheet "{name}" was not read. To read it, name it with --sheet.')
    file = f'{file}, sheet "{sheet.title}"'
    if not any(sheet.rows):
        raise InputError(f"{file}: the sheet is empty. A log has a header and a row for each bid.")
    top = sheet.top()
    above = header.best(top)
    preamble = read_preamble(map(" ".join, top[: above + 1]), file, "row")
    names = top[above]
    positions = header.positions(names, f"{file}, row {above + 1}")
    mention_bids_above(top[:above], positions, f"{file}, row")
    body = sheet.rows[above + 1 :]
    places = Places(file, "row", np.arange(len(body)) + above + 2)
    roles = {position: role for role, at in positions.items() for position in at}

    def cells(position: int) -> Cells:
        column, name = sheet.column(position, above + 1), quoted(names[position].strip())
        _check_formulas(column, name, places, calculation)
        if roles.get(position) in ("value", "bid", "rate"):
            _mention_currencies(column, name, file)
        if roles.get(position) in ("bidder", "owner", "slots", "wants"):
            _mention_long_numbers(column, name, file)
        if position in roles and sheet.hides_column(position):
            warn(
                f"{file}: the column {name} is hidden, but was read. Show it, or leave it out "
                f"with --columns {roles[position]}="
            )
        return column_cells([_shown(cell, name) for cell in column])

    return Grid(
        names,
        positions,
        places,
        cells,
        lambda: np.array(list(map(bool, body)), np.bool_),
        [str(cell.value) for cell in next(filter(None, body), [])],
        preamble,
        hidden=np.isin(places.numbers, sheet.hidden_rows),
    )


def _open(
    data: bytes, file: str, header: Header, title: str | None
) -> tuple[Worksheet, list[str], str]:
    """The worksheet, the hidden ones that would do instead, and the workbook's ``calcPr`` tag."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(sum(part.file_size for part in archive.infolist()), file)
    parts = (name for name in archive.namelist() if name.endswith(("workbook.xml", "mimetype")))
    settings = b"".join(map(archive.read, parts))
    for sign, kind in _OTHER_KINDS.items():
        if sign in settings or sign.decode() in archive.namelist():
            raise InputError(
                f'{file}: this is {kind}. Save it as "Excel Workbook (.xlsx)" or as CSV.'
            )

    @cache
    def book(*, results: bool) -> Any:
        return _load(data, results)

    sheets = {sheet.title: sheet for sheet in book(results=True).worksheets}
    hidden_logs = []
    if title is None:
        fits = {
            name: max(map(header.fit, [[], *top_texts(sheet)])) for name, sheet in sheets.items()
        }
        visible = [name for name in sheets if sheets[name].sheet_state == "visible"] or [*sheets]
        best = max(1, *(fits[name][0] for name in visible))
        logs = [f'"{name}"' for name in visible if fits[name][0] == best]
        if len(logs) > 1:
            raise InputError(
                f"{file}: the sheets {', '.join(logs)} hold logs. Pick one with --sheet."
            )
        title = max(visible, key=fits.__getitem__)
        hidden_logs = [] if logs else [name for name in sheets if fits[name][0]]
    elif title not in sheets:
        raise InputError(f"{file}: {unknown('sheet', title, sheets)}")
    # openpyxl fills in defaults of its own for this tag, so it is read from the file.
    tag = re.search(rb"calcPr\s[^>]*", settings)
    sheet = read_worksheet(sheets[title], lambda: book(results=False)[title], file, len(data))
    return sheet, hidden_logs, tag[0].decode() if tag else ""


def _load(data: bytes, results: bool) -> Any:
    """As ``load_workbook`` does, which would drop the mark that tells text from an escape."""
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS
    from openpyxl.xml.functions import iterparse

    def read_strings() -> None:
        if part := reader.package.find(SHARED_STRINGS):
            for _, node in iterparse(reader.archive.open(part.PartName[1:])):
                if node.tag.endswith("}si"):
                    reader.shared_strings.append(Text.from_tree(node).content)
                    node.clear()

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=results)
    reader.read_strings = read_strings
    reader.read()
    return reader.wb


def _shown(cell: Cell, name: str) -> object:
    """A spreadsheet shows, compares and exports fifteen digits of a number."""
    if cell.error:
        return Unreadable(f"{name} holds the error {cell.value}. Mend it, recalculate and save.")
    return float(f"{cell.value:.15g}") if isinstance(cell.value, float) else cell.value


def _check_formulas(column: Sequence[Cell], name: str, places: Places, calculation: str) -> None:
    """A program that writes formulas stores no results, or else 0 and a request to calculate."""
    formulas = [row for row, cell in enumerate(column) if cell.formula]
    stale = [row for row in formulas if column[row].value is None]
    asked = re.search(r"""fullCalcOnLoad=["'](1|true)""", calculation)
    if asked and all(column[row].value in (0, None) for row in formulas):
        stale = formulas
    if stale:
        formula = quoted(str(column[stale[0]].formula))
        raise places.error(
            stale[0], f"the formula {formula} under {name} was never calculated. {_RECALCULATE}"
        )
    if formulas and re.search(r"""(calcOnSave|calcCompleted)=["'](0|false)""", calculation):
        warn(f"{places.file}: the formulas under {name} may be out of date. {_RECALCULATE}")


def _mention_currencies(column: Sequence[Cell], name: str, file: str) -> None:
    forms = {cell.number_format for cell in column if cell.value is not None}
    # In [$€-407] and [$-409], the first dollar sign only opens the bracket.
    signs = {currency_in(form.replace("[$", "[")) for form in forms} - {None}
    if len(signs) > 1:
        warn(
            f"{file}: {name} is formatted in {' and '.join(sorted(map(str, signs)))}, but amounts "
            "are compared as if in one currency. Convert them, or keep one with --where."
        )


def _mention_long_numbers(column: Sequence[Cell], name: str, file: str) -> None:
    if any(isinstance(cell.value, int | float) and cell.value >= 10**15 for cell in column):
        warn(
            f"{file}: {name} holds numbers of more than fifteen digits, which a spreadsheet "
            "rounds, so different names may have become one. Store them as text."
        )
