"""A grid from text whose cells are parted by commas, semicolons, tabs or bars.

Arrow parses a table that has one whole row on every line. Anything less regular goes through the
standard library's parser, which knows the line that each row starts on.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sim.errors import InputError
from sim.limits import MAX_COLUMNS, MAX_LOG_BYTES, MAX_TITLE_ROWS
from sim.logs.grid import Cells, Grid
from sim.logs.header import Header, Positions, amount_position, mention_bids_above
from sim.logs.numbers import is_amount
from sim.logs.preamble import read_preamble
from sim.logs.sheet import Integers, Mask, Places, Texts, check_rows, filled
from sim.logs.text import warn

_SEPARATORS = ",;\t|"
_LINE = re.compile("[^\n]*\n")
_Rows = tuple[list[Texts], Integers, Texts | None]
"""The columns, how many lines lie between the header and each row, and the rows' flaws."""


def delimited_grid(text: str, file: str, header: Header) -> Grid:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.endswith("\n") or text.endswith(("\n\n", "\x1a\n")):
        text = text.rstrip("\n\x1a") + "\n"
    if text.isspace():
        raise InputError(f"{file}: the file is empty. A log has a header and a row for each bid.")
    lines = [line[0] for line in islice(_LINE.finditer(text), MAX_TITLE_ROWS + 1)]
    with _long_cells():
        records = [_record(lines[n:], mark) for n in range(len(lines)) for mark in _SEPARATORS]
        best = header.best([cells[:MAX_COLUMNS] for cells, _ in records], len(_SEPARATORS))
        above, kind = divmod(best, len(_SEPARATORS))
        preamble = read_preamble(lines[: above + 1], file, "line")
        separator, (names, height) = _SEPARATORS[kind], records[best]
        while separator == "|" and names and not names[-1].strip():
            names.pop()  # or a bid's second slot would vanish into the nameless column
        if len(names) > MAX_COLUMNS:
            raise InputError(f"{file}: there are more than {MAX_COLUMNS:,} columns. Remove some.")
        positions = header.positions(names, f"{file}, line {above + 1}")
        titles = [_cells(line, separator) for line in lines[:above]]
        mention_bids_above(titles, positions, f"{file}, line")
        body, start = text[sum(map(len, lines[: above + height])) :], above + height + 1
        check_rows(count := body.count("\n"), file)
        columns, offsets, flaws = _regular(body, separator, len(names), count) or _irregular(
            body, separator, len(names), positions, file, start
        )

    def occupied() -> Mask:
        texts = columns if flaws is None else [*columns, flaws]
        return np.asarray(np.logical_or.reduce([filled(pc.utf8_trim_whitespace(t)) for t in texts]))

    return Grid(
        names,
        positions,
        Places(file, "line", offsets + start),
        lambda position: Cells(columns[position]),
        occupied,
        [column[0].as_py() for column in columns if len(column)],
        preamble,
        separator != ",",
        flaws,
    )


@contextmanager
def _long_cells() -> Iterator[None]:
    usual = csv.field_size_limit(MAX_LOG_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))


def _record(lines: Sequence[str], separator: str) -> tuple[list[str], int]:
    """The cells of the row that starts on the first line, and how many lines it takes."""
    if lines[0].count('"') % 2:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        with suppress(csv.Error):
            cells = next(reader)
            if not any(_holds_a_row(cell, separator, max(len(cells), 3)) for cell in cells):
                return cells, reader.line_num
    return _cells(lines[0], separator), 1


def _regular(body: str, separator: str, width: int, lines: int) -> _Rows | None:
    """None unless each line is one row of the header's width."""
    if '"' in body and (' "' in body or body.count('"') % 2):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines:
        return None
    return [column.combine_chunks() for column in table.columns], np.arange(len(table)), None


def _irregular(
    body: str, separator: str, width: int, positions: Positions, file: str, start: int
) -> _Rows:
    """Short rows are padded. ``start`` is the number of the body's first line."""
    lines = io.StringIO(body).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    columns: list[list[str]] = [[] for _ in range(width)]
    offsets, flaws = [], []
    while (offset := reader.line_num) < len(lines):
        place = f"{file}, line {start + offset}"
        try:
            cells = next(reader)
        except csv.Error:
            if reader.line_num > offset + 1 or lines[offset].count('"') % 2:
                raise InputError(
                    f'{place}: a quote (") opens here and is never closed. Close or remove it.'
                ) from None
            cells = _cells(lines[offset], separator)  # only text after a closing quote
        if reader.line_num > offset + 1 and _swallows_rows(
            lines[offset : reader.line_num], cells, separator, width, positions
        ):
            warn(
                f"{place}: a quoted cell runs on to line {start + reader.line_num - 1}. "
                "If the lines in it are bids, remove the stray quotes."
            )
        flaw = ""
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                flaw = (
                    f"the row has {len(cells)} cells, but the header has {width}. "
                    f"Put quotes around a cell that holds {separator!r}."
                )
            cells = (cells + [""] * width)[:width]
        offsets.append(offset)
        flaws.append(flaw)
        for column, cell in zip(columns, cells, strict=True):
            column.append(cell)
    texts = [pa.array(column, pa.string()) for column in columns]
    return texts, np.array(offsets, np.int64), pa.array(flaws) if any(flaws) else None


def _swallows_rows(
    lines: Sequence[str], cells: Sequence[str], separator: str, width: int, positions: Positions
) -> bool:
    """Whether stray quotes made one row of several. Free text may well have many lines."""
    read = [cells[n] for at in positions.values() for n in at if n < len(cells)]
    if any(_holds_a_row(cell, separator, width) for cell in read):
        return True
    amount = amount_position(positions)
    split = (line.replace('"', "").split(separator) for line in lines)
    first, *inner, last = (len(row) == width and is_amount(row[amount].strip()) for row in split)
    return any(inner) or (first and last)


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and cell.count(separator) >= width - 1
