"""A log's cells as text, by column, with the place of every row for messages."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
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

    def take(self, rows: Mask | Integers) -> Places:
        return replace(self, numbers=self.numbers[rows])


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


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows below a header, without the empty ones.

    Attributes:
        columns: The format's columns that the log has.
        places: Where each row stands.
        preamble: What the log says above its header.
        maybe_european: Whether ``1.234`` may be a whole number, as where semicolons part cells.
    """

    columns: Mapping[str, Column]
    places: Places
    preamble: Preamble
    maybe_european: bool

    @classmethod
    def of(
        cls,
        cells: Mapping[int, Texts],
        positions: Mapping[str, int],
        places: Places,
        preamble: Preamble,
        *,
        typed: Mapping[int, Mask] | None = None,
        maybe_european: bool = False,
    ) -> Sheet:
        """From columns by position. Those that are not read still tell which rows are empty."""
        trimmed = {position: pc.utf8_trim_whitespace(texts) for position, texts in cells.items()}
        keep = np.logical_or.reduce([filled(texts) for texts in trimmed.values()])
        if not keep.any():
            raise InputError(f"{places.file}: there are no bids below the header. Add a row a bid.")
        untyped = np.zeros(len(keep), np.bool_)
        columns = {
            name: Column(name, trimmed[at], (typed or {}).get(at, untyped), places).where(keep)
            for name, at in positions.items()
        }
        return cls(columns, places.take(keep), preamble, maybe_european)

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
