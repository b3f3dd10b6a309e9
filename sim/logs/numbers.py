"""Columns of numbers as people write them: ``12.5``, ``25/2``, ``$1,250.00``, ``1.250,00 €``.

One decimal mark holds for all the columns that are read together. A cell that only one mark
explains decides it; if none does and the mark matters, the user must.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError
from sim.logs.currencies import ALSO_WORDS, CURRENCY, has_decimal_point
from sim.logs.ranges import descends, range_ends, within
from sim.logs.sheet import Column, Integers, as_numpy, distinct, first, matching, quoted
from sim.market.amounts import WORD, Amounts, amount

MARKS = {"point": ".", "comma": ","}

_PRICE = re.compile(
    rf"([+-]?)(?:({CURRENCY})\s*)?([+-]?[\d.,](?:[\d.,'’\s/eE+-]*[\d.,])?)(?:\s*({CURRENCY}))?"
)
_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {ord("−"): ord("-")}
_GROUP = r"'’\s"
_FORMS = {
    mark: re.compile(
        rf"([+-]?)([0-9]*|[1-9][0-9]{{0,2}}([{other}{_GROUP}])(?:[0-9]{{2}}\3)*(?:[0-9]{{3}}\3)*"
        rf"[0-9]{{3}})([{mark}][0-9]*)?([eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_FRACTION = re.compile(r"[+-]?[0-9]+\s*/\s*[0-9]+")
_WHOLE, _PLAIN = "[0-9]{1,18}", r"[0-9]{1,18}(\.[0-9]{1,24})?"
_THOUSAND = r"[1-9][0-9]{0,2}\.[0-9]{3}"


class _Written(NamedTuple):
    """A cell's currency, and its number in plain form under each decimal mark that explains it.

    A range's plain form is its two ends with `` to `` between them.
    """

    currency: str | None
    readings: dict[str, str]


def _written(cell: str) -> _Written:
    text = cell.translate(_ASCII)
    if text[:1] + text[-1:] == "()":
        text = f"-{text[1:-1]}"
    price = _PRICE.fullmatch(text)
    if price is None:
        return _Written(None, {})
    currency, number = " ".join(filter(None, price.group(2, 4))) or None, price[1] + price[3]
    if _FRACTION.fullmatch(number):
        return _Written(currency, dict.fromkeys(_FORMS, "".join(number.split())))
    readings = {}
    for mark, form in _FORMS.items():
        if (parts := form.fullmatch(number)) and (parts[2] or (parts[4] or "")[1:]):
            whole = re.sub(r"\D", "", parts[2])
            readings[mark] = (
                f"{parts[1]}{whole}{(parts[4] or '').replace(',', '.')}{parts[5] or ''}"
            )
    return _Written(currency, readings)


def _written_amount(cell: str) -> _Written:
    """A number, or a range of two."""
    found = _written(cell)
    if found.readings or (ends := range_ends(cell)) is None:
        return found
    (low, low_unit), (high, high_unit) = ((_written(text), unit) for text, unit in ends)
    if low.currency and high.currency and low.currency != high.currency:
        return found
    tops = high.readings if ends[1][0] else dict.fromkeys(_FORMS, "")
    readings = {
        mark: f"{low.readings[mark]}{low_unit} to {tops[mark]}{high_unit}"
        for mark in low.readings
        if mark in tops
    }
    return _Written(low.currency or high.currency, readings)


def is_number(cell: str) -> bool:
    return bool(_written(cell).readings)


def is_amount(cell: str) -> bool:
    return bool(_written_amount(cell).readings)


def is_currency(cell: str) -> bool:
    """Whether it is one even without an amount. STD and TOP are likelier a room and a slot."""
    return cell not in ALSO_WORDS and re.fullmatch(CURRENCY, cell) is not None


def currency_in(text: str) -> str | None:
    found = re.search(CURRENCY, text)
    return found[0] if found else None


def decimal_mark(
    columns: Sequence[Column],
    given: str | None,
    *,
    maybe_european: bool,
    otherwise: str | None = None,
) -> str | None:
    """The mark of these columns; None if nothing shows it and nothing depends on it.

    ``otherwise`` is a mark that other columns showed. Mixed currencies are refused here too.
    """
    shown: dict[str, tuple[Column, str]] = {}
    currencies: dict[str, tuple[Column, str]] = {}
    two_ways = []
    for column, cell in _telling_cells(columns):
        currency, readings = _written_amount(cell)
        if currency:
            currencies.setdefault(currency, (column, cell))
        if len(readings) == 1:
            shown.setdefault(min(readings), (column, cell))
        elif len(set(readings.values())) > 1:
            two_ways.append((column, cell, readings))
    # "$5" beside "$5 USD" is one currency, but "$5 CAD" beside that is another.
    signs = {sign for currency in currencies if " " in currency for sign in currency.split()}
    named = {currency: place for currency, place in currencies.items() if currency not in signs}
    _refuse_mixed(named, "is in another currency than", "Convert them to one.")
    maybe_european |= not all(map(has_decimal_point, currencies))
    doubtful = next((found for found in two_ways if maybe_european or "," in found[1]), None)
    if given:
        return given
    _refuse_mixed(shown, "has another decimal mark than", "Write them alike.")
    mark = next(iter(shown), otherwise)
    if mark is None and doubtful:
        column, cell, readings = doubtful
        raise column.refuse(
            cell,
            f"is ambiguous: {readings['.']} with --decimal point, "
            f"{readings[',']} with --decimal comma. Give one of the two.",
        )
    return mark


def _telling_cells(columns: Sequence[Column]) -> Iterator[tuple[Column, str]]:
    """The unusual cells that were text, and one of each kind of plain decimal."""
    for column in columns:
        cells = pc.unique(column.where(~column.typed).cells)
        plain, thousand = matching(cells, f"({_PLAIN})?"), matching(cells, _THOUSAND)
        telling = ~plain
        for kind in (thousand, plain & ~thousand & matching(cells, r".*\..*")):
            if kind.any():
                telling[first(kind)] = True
        yield from ((column, cell) for cell in cells.filter(telling).to_pylist())


def _refuse_mixed(kinds: dict[str, tuple[Column, str]], differs: str, remedy: str) -> None:
    if len(kinds) > 1:
        (column, cell), (other_column, other), *_ = kinds.values()
        place = column.places.name(column.row_of(cell))
        raise other_column.refuse(other, f"{differs} {quoted(cell)} in {place}. {remedy}")


def read_amounts(column: Column, mark: str | None, ranges: str | None) -> Amounts:
    """The column's amounts, with 0 for an empty cell. ``ranges`` says which point of a range."""
    return Amounts(*read_numbers(column, mark, signed=False, ranges=ranges or ""))


def read_numbers(
    column: Column, mark: str | None, *, signed: bool, ranges: str | None = None
) -> tuple[Integers, int]:
    """Numerators over a common denominator. Each distinct cell is read once.

    ``ranges`` is None where a cell cannot be a range, and empty where the user has yet to choose.
    """
    if mark == "," and column.typed.any():
        cells = pc.if_else(column.typed, pc.replace_substring(column.cells, ".", ","), column.cells)
        column = Column(column.name, cells, column.typed, column.places)
    codes, cells = distinct(column.cells)
    plain = matching(cells, _WHOLE if mark == "," else _PLAIN)
    rest, complaints = [], {}
    for code, cell in zip(np.flatnonzero(~plain), cells.filter(~plain).to_pylist(), strict=True):
        written = _written(cell) if ranges is None else _written_amount(cell)
        text = written.readings.get(mark or ".", "" if cell else "0")
        if " to " in text and not ranges and descends(*text.split(" to ")):
            text = ""  # 774210-2 is no range, and no choice of a point would mend it
        if " to " in text and not ranges:
            raise column.refuse(
                cell, "is a range. Say which point of it counts with --ranges low, middle or high."
            )
        try:
            if not text:
                raise InputError(
                    f"{column.name} {quoted(cell)} is not a number. "
                    f"Write it like 12{mark or '.'}5 or 25/2."
                )
            rest.append(_number(text, column.name, signed, ranges))
        except InputError as error:
            complaints[code] = str(error)
    if complaints:
        raise column.places.bad(
            np.isin(codes, list(complaints)), lambda row: complaints[codes[row]]
        )
    try:
        joined = _decimals(cells.filter(plain)).joined(Amounts.of(map(abs, rest)))
    except InputError as error:
        raise InputError(f"{column.places.file}: {error}") from None
    numerators = np.empty_like(joined.numerators)
    numerators[np.argsort(~plain, kind="stable")] = joined.numerators
    numerators[np.flatnonzero(~plain)[[number < 0 for number in rest]]] *= -1
    return numerators[codes], joined.denominator


def _decimals(cells: pa.Array) -> Amounts:
    """Plain decimals, all at once."""
    point, length = as_numpy(pc.find_substring(cells, ".")), as_numpy(pc.binary_length(cells))
    decimals = np.where(point < 0, 0, length - point - 1).astype(np.int64)
    most = int(decimals.max(initial=0))
    digits = pc.replace_substring(cells, ".", "")
    if 10 ** (int(np.where(point < 0, length, point).max(initial=0)) + most) < WORD:
        return Amounts(as_numpy(digits.cast(pa.int64())) * 10 ** (most - decimals), 10**most)
    pairs = zip(digits.to_pylist(), (most - decimals).tolist(), strict=True)
    return Amounts.over_common([int(text) * 10**shift for text, shift in pairs], 10**most)


def _number(text: str, name: str, signed: bool, ranges: str | None) -> Fraction:
    if ranges and " to " in text:
        low, _, high = text.partition(" to ")
        return within(low, high, ranges, name)
    return -amount(text[1:], name) if signed and text.startswith("-") else amount(text, name)
