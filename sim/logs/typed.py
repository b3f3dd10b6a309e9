"""A sheet from cells that have types: a DataFrame or a Parquet file."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.logs.header import Header
from sim.logs.preamble import Preamble
from sim.logs.sheet import Mask, Places, Sheet, Texts, check_rows, distinct

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = (numbers.Real, Decimal, timedelta)


def frame_sheet(frame: pd.DataFrame, header: Header) -> Sheet:
    """A named index counts as a column."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    table = frame.reset_index(levels) if levels else frame

    def column(position: int) -> Any:
        series = table.iloc[:, position]
        if series.dtype.kind in "iuf" or series.dtype == "string":
            with suppress(pa.ArrowException, UnicodeError):
                return pa.chunked_array([pa.array(series, from_pandas=True)])
        return series.astype(object).where(series.notna(), None).tolist()

    return _sheet(list(map(str, table.columns)), column, len(table), "the DataFrame", header)


def parquet_sheet(data: bytes, file: str, header: Header) -> Sheet:
    import pyarrow.parquet

    try:
        parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_rows(parquet.metadata.num_rows, file)
        table = parquet.read(use_threads=False)
        table.validate(full=True)
        return _sheet(table.column_names, table.column, len(table), file, header)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError(f"{file}: this Parquet file is damaged. Save it again.") from None


def _sheet(
    names: Sequence[str], column: Callable[[int], Any], count: int, file: str, header: Header
) -> Sheet:
    check_rows(count, file)
    positions = header.positions(names, file)
    places = Places(file, "row", np.arange(1, count + 1))
    cells, typed = {}, {}
    for position in set(positions.values()):
        cells[position], typed[position] = _texts(column(position), places)
    # The other columns matter only where they keep a row from being empty.
    if any(pc.any(pc.equal(texts, "")).as_py() for texts in cells.values()):
        for position in set(range(len(names))) - cells.keys():
            cells[position] = presence(_listed(column(position)))
    return Sheet.of(cells, positions, places, Preamble(), typed=typed)


def _listed(column: Any) -> list[Any]:
    return column if isinstance(column, list) else column.to_pylist()


def _texts(column: Any, places: Places) -> tuple[Texts, Mask]:
    if not isinstance(column, list):
        kind = column.type
        if pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string()):
            texts = column.cast(pa.string()).fill_null("").combine_chunks()
            return texts, np.zeros(len(texts), np.bool_)
        if kind in (pa.float32(), pa.float64()):
            codes, values = distinct(column.combine_chunks().fill_null(np.nan))
            texts = pa.array(map(cell_text, values.to_numpy()), pa.string())
            return texts.take(codes), np.ones(len(codes), np.bool_)
    return column_texts(_listed(column), places)


def column_texts(cells: Sequence[Any], places: Places) -> tuple[Texts, Mask]:
    """The cells as text, and which of them were numbers."""
    texts = []
    for row, cell in enumerate(cells):
        try:
            texts.append(cell_text(cell).encode())
        except ValueError as error:
            raise places.error(row, f"a cell cannot be read: {error}.") from None
    typed = np.array([isinstance(cell, _NUMBERS) for cell in cells], np.bool_)
    return pa.array(texts, pa.string()), typed


def presence(cells: Sequence[Any]) -> Texts:
    """A stand-in for a column that is not read: empty where it is."""
    blank = (cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)
    return pa.array(["" if empty else "?" for empty in blank], pa.string())


def cell_text(cell: Any) -> str:
    """A cell as a log would hold it. A float is its shortest decimal, and a list a choice set."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        return cell_text(cell.total_seconds())
    if isinstance(cell, bytes):
        return cell.decode()
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        names = [cell_text(item) for item in cell]
        if any("|" in name for name in names):
            raise ValueError('a slot in a list has "|" in its name. Rename it')
        return "|".join(sorted(names) if isinstance(cell, set | frozenset) else names)
    # A spreadsheet turns a day into its midnight, and a slot named by a day should keep its name.
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")
