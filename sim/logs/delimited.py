"""A sheet from text whose cells are parted by commas, semicolons or tabs.

Arrow parses a table that has one whole row on every line. Anything less regular goes through the
standard library's parser, which knows the line that each row starts on.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sim.errors import InputError
from sim.limits import MAX_COLUMNS, MAX_LOG_BYTES, MAX_TITLE_ROWS
from sim.logs.header import Header, mention_bids_above
from sim.logs.preamble import read_preamble
from sim.logs.sheet import Integers, Places, Sheet, Texts, check_rows
from sim.logs.text import warn

_SEPARATORS = ",;\t"
_LINE = re.compile("[^\n]*\n")
_Rows = tuple[list[Texts], Integers]
"""The columns, and how many lines lie between the header and each row."""


def delimited_sheet(text: str, file: str, header: Header) -> Sheet:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.endswith("\n") or text.endswith(("\n\n", "\x1a\n")):
        text = text.rstrip("\n\x1a") + "\n"
    if text.isspace():
        raise InputError(f"{file}: the file is empty. A log has a header and a row for each bid.")
    lines = [line[0] for line in islice(_LINE.finditer(text), MAX_TITLE_ROWS + 1)]
    with _long_cells():
        candidates = [_cells(line, mark)[:MAX_COLUMNS] for line in lines for mark in _SEPARATORS]
        above, kind = divmod(header.best(candidates), len(_SEPARATORS))
        preamble = read_preamble(lines[: above + 1], file, "line")
        separator = _SEPARATORS[kind]
        names = _cells(lines[above], separator)
        if len(names) > MAX_COLUMNS:
            raise InputError(f"{file}: there are more than {MAX_COLUMNS:,} columns. Remove some.")
        positions = header.positions(names, f"{file}, line {above + 1}")
        titles = [_cells(line, separator) for line in lines[:above]]
        mention_bids_above(titles, positions, f"{file}, line")
        body = text[sum(map(len, lines[: above + 1])) :]
        check_rows(count := body.count("\n"), file)
        columns, offsets = _regular(body, separator, len(names), count) or _irregular(
            body, separator, len(names), file, above + 2
        )
    places = Places(file, "line", offsets + above + 2)
    cells = dict(enumerate(columns))
    return Sheet.of(cells, positions, places, preamble, maybe_european=separator != ",")


@contextmanager
def _long_cells() -> Iterator[None]:
    usual = csv.field_size_limit(MAX_LOG_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))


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
    return [column.combine_chunks() for column in table.columns], np.arange(len(table))


def _irregular(body: str, separator: str, width: int, file: str, start: int) -> _Rows:
    """Short rows are padded. ``start`` is the number of the body's first line."""
    lines = io.StringIO(body).readlines()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    columns: list[list[str]] = [[] for _ in range(width)]
    offsets = []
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
        if reader.line_num > offset + 1 and any(_holds_a_row(c, separator, width) for c in cells):
            warn(
                f"{place}: a quoted cell runs on to line {start + reader.line_num - 1}. "
                "If the lines in it are bids, remove the stray quotes."
            )
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise InputError(
                    f"{place}: the row has {len(cells)} cells, but the header has {width}. "
                    f"Put quotes around a cell that holds {separator!r}."
                )
            cells = (cells + [""] * width)[:width]
        offsets.append(offset)
        for column, cell in zip(columns, cells, strict=True):
            column.append(cell)
    return [pa.array(column, pa.string()) for column in columns], np.array(offsets, np.int64)


def _holds_a_row(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and cell.count(separator) >= width - 1
