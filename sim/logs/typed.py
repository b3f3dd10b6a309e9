"""A grid from cells that have types: a DataFrame or a Parquet file."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.logs.counting import check_size
from sim.logs.grid import Cells, Grid
from sim.logs.header import Header
from sim.logs.sheet import Mask, Places, as_numpy, check_rows, distinct, filled

if TYPE_CHECKING:
    import pandas as pd

_BATCH_ROWS = 8192
_NUMBERS = (numbers.Real, Decimal, timedelta)
_DAY = 86_400 * 10**9


class Unreadable(NamedTuple):
    """Stands for a cell that has no value, and says why."""

    flaw: str


def frame_grid(frame: pd.DataFrame, header: Header) -> Grid:
    """A named index counts as a column."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    table = frame.reset_index(levels) if levels else frame

    def column(position: int) -> Any:
        series = table.iloc[:, position]
        if series.dtype.kind in "iuf" or series.dtype == "string":
            with suppress(pa.ArrowException, UnicodeError):
                return pa.chunked_array([pa.array(series, from_pandas=True)])
        return series.astype(object).where(series.notna(), None).tolist()

    first_row = [str(cell) for row in table.head(1).to_numpy(object) for cell in row]
    names = list(map(str, table.columns))
    return _grid(names, column, first_row, len(table), "the DataFrame", header)


def parquet_grid(data: bytes, file: str, header: Header) -> Grid:
    import pyarrow.parquet

    # The last file's index would be read as that of the first.
    if b"\0PAR1PAR1\x15" in data:
        raise InputError(f"{file}: several Parquet files were joined here. Save them as one table.")
    try:
        parquet = pyarrow.parquet.ParquetFile(
            pa.BufferReader(data), page_checksum_verification=True
        )
        about = parquet.metadata
        check_rows(about.num_rows, file)
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), file)
        _count_texts(parquet, file)
        table = parquet.read(use_threads=False)
        if len(table) != about.num_rows:
            raise ValueError("rows are missing")
        table.validate(full=True)
        names = table.column_names
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError(f"{file}: this Parquet file is damaged. Save it again.") from None
    first_row = [str(cell) for column in table.columns for cell in _listed(column[:1])]
    return _grid(names, table.column, first_row, len(table), file, header)


def _count_texts(parquet: Any, file: str) -> None:
    """A column of repeated texts unpacks to far more than the file declares."""
    for field in parquet.schema_arrow:
        if field.type in (pa.string(), pa.large_string()):
            size = 0
            for batch in parquet.iter_batches(_BATCH_ROWS, columns=[field.name], use_threads=False):
                check_size(size := size + batch.nbytes, file)


def _grid(
    names: Sequence[str],
    column: Callable[[int], Any],
    first_row: Sequence[str],
    count: int,
    file: str,
    header: Header,
) -> Grid:
    check_rows(count, file)
    return Grid(
        names,
        header.positions(names, file),
        Places(file, "row", np.arange(1, count + 1)),
        lambda position: _cells(column(position)),
        lambda: np.logical_or.reduce([_occupied(column(n)) for n in range(len(names))]),
        first_row,
    )


def _listed(column: Any) -> list[Any]:
    """Arrow holds some values that Python cannot, such as a date after the year 9999."""
    if isinstance(column, list):
        return column
    try:
        return list(column.to_pylist())
    except (ValueError, OverflowError, KeyError):
        if len(column) == 1:
            return [Unreadable(f"a cell of type {column.type} is out of range. Mend or clear it.")]
        return _listed(column[: len(column) // 2]) + _listed(column[len(column) // 2 :])


def _cells(column: Any) -> Cells:
    if not isinstance(column, list):
        kind = column.type
        if pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string()):
            return Cells(column.cast(pa.string()).fill_null("").combine_chunks())
        if kind in (pa.float32(), pa.float64()):
            codes, values = distinct(column.combine_chunks().fill_null(np.nan))
            texts = pa.array(map(cell_text, values.to_numpy()), pa.string())
            return Cells(texts.take(codes), np.ones(len(codes), np.bool_))
    return column_cells(_listed(column))


def column_cells(cells: Sequence[Any]) -> Cells:
    """A column of Python's own values as text."""
    texts, flaws = [], [""] * len(cells)
    for row, cell in enumerate(cells):
        try:
            if isinstance(cell, Unreadable):
                flaws[row] = cell.flaw
                cell = "?"
            texts.append(cell_text(cell).encode())
        except ValueError as error:
            texts.append(b"?")
            flaws[row] = f"a cell cannot be read: {error}."
    typed = np.array([isinstance(cell, _NUMBERS) for cell in cells], np.bool_)
    return Cells(pa.array(texts, pa.string()), typed, pa.array(flaws) if any(flaws) else None)


def _occupied(column: Any) -> Mask:
    """Which cells hold something. Those of a column that is not read need not be readable."""
    if isinstance(column, list):
        blank = (cell is None or (isinstance(cell, str) and not cell.strip()) for cell in column)
        return ~np.fromiter(blank, np.bool_, len(column))
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if kind in (pa.string(), pa.large_string()):
        return filled(
            pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null("").combine_chunks())
        )
    return as_numpy(pc.is_valid(column).combine_chunks())


def cell_text(cell: Any) -> str:
    """A cell as a log would hold it.

    A float is its shortest decimal, a duration its days, and a list a choice set.
    """
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        nanoseconds = cell // timedelta(microseconds=1) * 1000 + getattr(cell, "nanoseconds", 0)
        return str(Fraction(nanoseconds, _DAY))
    if isinstance(cell, bytes):
        return cell.decode()
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        names = [cell_text(item) for item in cell]
        if any("|" in name for name in names):
            raise ValueError('a slot in a list has "|" in its name. Rename it')
        return "|".join(sorted(names) if isinstance(cell, set | frozenset) else names)
    # A spreadsheet turns a day into its midnight, and a slot named by a day should keep its name.
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")
