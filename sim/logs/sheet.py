"""A log's cells as text, by column, with the place of every row for messages."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sim.errors import InputError
from sim.limits import MAX_BIDS
from sim.logs.cells import unescaped
from sim.logs.preamble import Preamble

Texts: TypeAlias = Any
"""An Arrow array of strings, none of them null."""
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[Any]

MISSING = r"(?i)[(<#]?(null|nan|nat|none|nil|n/a|blank|undefined)[)>]?|<NA>|\\N|-|0000-00-00.*"
"""What databases, spreadsheets and pandas write in place of nothing."""


class BadRows(InputError):
    """Rows that fail one check, by their lines' or rows' ``numbers``. It describes the first."""

    numbers: Integers


@dataclass(frozen=True, eq=False)
class Places:
    """Where rows stand: ``bids.csv, line 14``."""

    file: str
    unit: str
    numbers: Integers

    def name(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.file}, {self.name(row)}: {message}")

    def bad(self, rows: Mask, message: str | Callable[[int], str]) -> BadRows:
        """The error for rows that can be skipped. ``message`` may depend on the row."""
        row = first(rows)
        error = BadRows(str(self.error(row, message if isinstance(message, str) else message(row))))
        error.numbers = self.numbers[rows]
        return error

    def take(self, rows: Mask | Integers) -> Places:
        return replace(self, numbers=self.numbers[rows])

    def without(self, others: Places) -> Places:
        return self.take(~np.isin(self.numbers, others.numbers))

    def __str__(self) -> str:
        count = len(self.numbers)
        shown = ", ".join(map(str, self.numbers[:10].tolist())) + ", …" * (count > 10)
        return f"{self.unit}{'s' * (count > 1)} {shown}"


@dataclass(frozen=True, eq=False)
class Column:
    """One column's trimmed cells. ``typed`` marks those that were numbers, not text."""

    name: str
    cells: Texts
    typed: Mask
    places: Places

    def __getitem__(self, row: int) -> str:
        return str(self.cells[row].as_py())

    @property
    def filled(self) -> Mask:
        return filled(self.cells)

    def where(self, keep: Mask) -> Column:
        if keep.all():
            return self
        return Column(self.name, self.cells.filter(keep), self.typed[keep], self.places.take(keep))

    def row_of(self, cell: str) -> int:
        return int(pc.index(self.cells, cell).as_py())

    def refuse(self, cell: str, complaint: str) -> InputError:
        """The error for the first row that holds this cell."""
        return self.places.error(self.row_of(cell), f"{self.name} {quoted(cell)} {complaint}")

    def bad(self, rows: Mask, complaint: str) -> BadRows:
        """The error for rows that can be skipped, which quotes the first one's cell."""
        return self.places.bad(rows, lambda row: f"{self.name} {quoted(self[row])} {complaint}")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that are read, and the format's columns in them.

    Attributes:
        columns: The format's columns that the log has, and ``flaw``: why a row cannot be read.
        places: Where each row stands.
        ordinals: Each row's position among all the log's rows, also those that were left out.
        headers: What the log calls each column.
        mapped: The columns that the user named.
        preamble: What the log says above its header.
        maybe_european: Whether ``1.234`` may be a whole number, as where semicolons part cells.
        total: How many rows the log has.
        notes: What was left out or chosen, a phrase each.
        conditional: Whether another column said which rows withdraw.
    """

    columns: Mapping[str, Column]
    places: Places
    ordinals: Integers
    headers: Mapping[str, str]
    mapped: frozenset[str]
    preamble: Preamble
    maybe_european: bool
    total: int
    notes: tuple[str, ...]
    conditional: bool

    def where(self, keep: Mask) -> Sheet:
        if keep.all():
            return self
        columns = {name: column.where(keep) for name, column in self.columns.items()}
        places, ordinals = self.places.take(keep), self.ordinals[keep]
        return replace(self, columns=columns, places=places, ordinals=ordinals)

    def noting(self, note: str) -> Sheet:
        return replace(self, notes=(*self.notes, note))

    @property
    def window_end(self) -> str:
        return next((name for name in ("until", "nights") if name in self.columns), "to")

    @property
    def bundles(self) -> bool:
        return self.preamble.rules.bundles

    def __len__(self) -> int:
        return len(self.places.numbers)

    def __getitem__(self, name: str) -> Column:
        """The column; one that the log lacks is empty in every row."""
        if name in self.columns:
            return self.columns[name]
        return Column(name, pa.repeat("", len(self)), np.zeros(len(self), np.bool_), self.places)

    def names(self, cells: Texts) -> tuple[Integers, list[str]]:
        """The distinct names in some cells, and which of them each cell holds.

        An accent is the same whether it is stored with its letter or after it.
        """
        codes, texts = distinct(cells)
        names: list[str] = texts.to_pylist()
        if not self.preamble.escaped and as_numpy(pc.string_is_ascii(texts)).all():
            return codes, names
        names = [unicodedata.normalize("NFC", name) for name in names]
        if self.preamble.escaped:
            names = list(map(unescaped, names))
        numbers: dict[str, int] = {}
        same = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32)
        return same[codes], list(numbers)


def check_rows(count: int, file: str) -> None:
    if count > MAX_BIDS:
        raise InputError(f"{file}: there are more than {MAX_BIDS:,} rows. Split the log.")


def as_numpy(array: Any) -> NDArray[Any]:
    return np.asarray(array.to_numpy(zero_copy_only=False))


def filled(cells: Texts) -> Mask:
    return as_numpy(pc.binary_length(cells)) > 0


def matching(cells: Texts, pattern: str) -> Mask:
    return as_numpy(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def distinct(cells: Texts) -> tuple[Integers, Texts]:
    """Each cell's position among the distinct ones, and those in order of first appearance."""
    coded = pc.dictionary_encode(cells)
    return as_numpy(coded.indices), coded.dictionary


def first(mask: Mask) -> int:
    return int(mask.argmax())


def quoted(cell: str) -> str:
    return f'"{cell}"' if len(cell) <= 40 else f'"{cell[:40]}…"'


def listed(cells: Sequence[str]) -> str:
    return ", ".join(map(quoted, cells[:12])) + ", …" * (len(cells) > 12)
