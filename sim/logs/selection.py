"""From a file's cells to the log's: the columns that are read, and the rows that are kept."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.errors import InputError, counted
from sim.logs.currencies import has_decimal_point
from sim.logs.dates import day_from_parts
from sim.logs.grid import Cells, Grid
from sim.logs.header import Header, positions_of, words
from sim.logs.numbers import is_currency
from sim.logs.sheet import Column, Mask, Sheet, Texts, distinct, filled, listed, matching, quoted
from sim.logs.text import warn
from sim.logs.times import NOTHING, Calendar
from sim.logs.typed import cell_text
from sim.market.amounts import signed_amount

Where: TypeAlias = str | Iterable[str] | Mapping[str, object]

_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_CURRENCY_WORDS = {"currency", "ccy", "währung", "devise", "moneda", "moeda", "valuta", "waluta"}


class Filter(NamedTuple):
    """Tests the cell under ``header``: against any of some texts, or against a ``bound``."""

    header: str
    values: tuple[str, ...]
    sign: str = "="
    bound: Fraction | date | None = None
    flag: str = "--where"

    def __str__(self) -> str:
        return f'{self.flag} "{self.header}{self.sign}{"|".join(self.values)}"'


def read_filters(where: Where | None) -> list[Filter]:
    """Filters from texts such as ``room=A|B``, ``status!=void`` and ``adr>0``, or a mapping."""
    if isinstance(where, Mapping):
        several = (list, tuple, set, frozenset)
        return [
            Filter(str(header), tuple(sorted(map(cell_text, wanted))))
            if isinstance(wanted, several)
            else Filter(str(header), (cell_text(wanted),))
            for header, wanted in where.items()
        ]
    return [_filter(str(text)) for text in ([where] if isinstance(where, str) else where or ())]


def _filter(text: str) -> Filter:
    if parts := re.fullmatch(r"\s*([^=]*?[^=\s!<>])\s*(!?=)=?(.*)", text, re.DOTALL):
        return Filter(parts[1], tuple(parts[3].split("|")), parts[2])
    if parts := re.fullmatch(r"([^=]*[^=\s!<>])\s*([<>]=?)\s*([^<>\s]*)", text.strip()):
        for read in (lambda bound: signed_amount(bound, "--where"), date.fromisoformat):
            with suppress(InputError, ValueError):
                return Filter(parts[1], (parts[3],), parts[2], read(parts[3]))
    raise InputError(
        f'--where is {quoted(text)}. Write it like "Currency=USD", "room=A|B", "status!=void", '
        '"rate>12.5" or "day<=2018-10-09".'
    )


def compared(calendar: Calendar, filters: Sequence[Filter]) -> Calendar:
    """The calendar of the rows that pass the comparisons, as none with an empty cell does."""
    sheet, file = calendar.sheet, calendar.sheet.places.file
    for test in filters:
        if test.bound is not None:
            column = replace(sheet[str(test)], name=test.header)
            passed = ~matching(column.cells, NOTHING)
            numbers, bound = calendar.measured(column.where(passed), test.bound)
            passed[passed] = _COMPARISONS[test.sign](numbers, bound)
            if not passed.any():
                raise InputError(f"{file}: {test} leaves no row. Loosen it.")
            sheet = sheet.where(passed).noting(_left_out(test, ~passed, file))
    return replace(calendar, sheet=sheet)


def _left_out(test: Filter, gone: Mask, file: str) -> str:
    warn(f"{file}: {test} left out {gone.sum():,} of {counted(len(gone), 'row')}.")
    return f"{gone.sum():,} left out by {test}"


def select(grid: Grid, header: Header, filters: Sequence[Filter], hidden_rows: str | None) -> Sheet:
    """The sheet of the rows that are not empty, filtered out, or hidden and to be skipped."""
    file, count = grid.places.file, len(grid.places.numbers)

    @cache
    def cells(position: int) -> Cells:
        found = grid.cells(position)
        return found._replace(texts=pc.utf8_trim_whitespace(found.texts))

    def joined(name: str, at: Sequence[int]) -> Cells:
        return cells(at[0]) if len(at) == 1 else _joined(name, [cells(position) for position in at])

    def cells_of(test: Filter) -> Cells:
        at = positions_of(test.header, grid.names, file, test.flag)
        if len(at) > 1 and isinstance(test.bound, Fraction):
            raise InputError(f"{file}: {test} would add columns up. Compare one at a time.")
        return joined(test.header, at)

    read = {name: joined(name, at) for name, at in grid.positions.items()}
    keep = np.logical_or.reduce([filled(column.texts) for column in read.values()])
    if not keep.all():
        keep |= grid.occupied()
    if not keep.any():
        raise InputError(f"{file}: there are no bids below the header. Add a row a bid.")
    ordinals, total, left_out = np.cumsum(keep) - 1, int(keep.sum()), []

    tested, preamble = list(map(cells_of, filters)), grid.preamble
    # Nothing tells whether a row matches if its cells cannot be read, so it stays as a bad row.
    unsure = _first_flaws([grid.flaws, *(column.flaws for column in tested)])
    for test, found in zip(filters, tested, strict=True):
        if test.bound is not None:  # it may find bad rows, so it is left to ``compared``
            read[str(test)] = found
            continue
        passed = _passing(test, found.texts, keep, file)
        if unsure is not None:
            passed |= filled(unsure)
        left_out.append(_left_out(test, ~passed[keep], file))
        keep = keep & passed
    if grid.hidden is not None and (hidden := keep & grid.hidden).any():
        rows = f"{counted(int(hidden.sum()), 'hidden row')} ({grid.places.take(hidden)})"
        if hidden_rows == "skip":
            keep = keep & ~hidden
            left_out.append(f"{hidden.sum():,} left out as hidden")
            if not keep.any():
                raise InputError(f"{file}: every row is hidden. Read them with --hidden-rows keep.")
            warn(f"{file}: --hidden-rows skip left out {rows}.")
        elif hidden_rows is None:
            warn(f"{file}: the bids include {rows}. Choose with --hidden-rows skip or keep.")
    european = not all(map(has_decimal_point, _currencies(grid, cells, keep)))
    if condition := header.condition(grid.names):
        test = _filter(condition)._replace(flag="withdraw if")
        if test.bound is not None:
            raise InputError(f"{file}: {test} compares amounts. Name texts, with = or !=.")
        status, (dates, typed, own) = cells_of(test), read["withdraw"]
        leaves = _passing(test, status.texts, keep, file)
        undated = f"withdraw is missing, though {condition}. Say when it withdrew."
        own = pc.if_else(matching(dates, NOTHING), undated, "" if own is None else own)
        flawed = _first_flaws([status.flaws, pc.if_else(leaves, own, "")])
        read["withdraw"] = Cells(pc.if_else(leaves, dates, ""), typed, flawed)
        preamble = replace(preamble, rules=replace(preamble.rules, withdrawals="honour"))
        left_out.append(str(test))

    def column(name: str, texts: Texts, typed: Mask | None = None) -> Column:
        return Column(
            name, texts, np.zeros(count, np.bool_) if typed is None else typed, grid.places
        )

    columns = {name: column(name, raw.texts, raw.typed) for name, raw in read.items()}
    needed = (raw for name, raw in read.items() if name != "chance" or name in header.mapped)
    flaws = _first_flaws([unsure, *(raw.flaws for raw in needed)])
    if flaws is not None:
        columns["flaw"] = column("flaw", flaws)
    headers = {
        name: "+".join(grid.names[n].strip() for n in at) for name, at in grid.positions.items()
    }
    return Sheet(
        columns,
        grid.places,
        ordinals,
        headers,
        header.mapped,
        preamble,
        grid.maybe_european or european,
        total,
        tuple(left_out),
        bool(condition),
    ).where(keep)


def _first_flaws(flaws: Iterable[Texts | None]) -> Texts | None:
    found = [flaw for flaw in flaws if flaw is not None]
    return reduce(lambda a, b: pc.if_else(filled(a), a, b), found) if found else None


def _joined(name: str, parts: Sequence[Cells]) -> Cells:
    """A date from its year, month and day, a moment from its date and time, or a sum's terms."""
    texts = [part.texts for part in parts]
    flaws = [part.flaws for part in parts]
    if name == "nights":
        terms = pc.binary_join_element_wise(*texts, "+")
        return Cells(pc.if_else(matching(terms, r"\++"), "", terms), None, _first_flaws(flaws))
    if len(parts) == 2:
        joined = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " "))
        return Cells(joined, None, _first_flaws(flaws))
    codes, triples = distinct(pc.binary_join_element_wise(*texts, "+"))
    days, complaints = [], []
    for triple in triples.to_pylist():
        day = "" if triple == "++" else day_from_parts(triple.split("+"))
        days.append(triple if day is None else str(day))
        complaints.append(
            f"{name} {quoted(triple)} is not a date. Give its columns as year+month+day, with a "
            "year of four digits." * (day is None)
        )
    if any(complaints):
        flaws.append(pa.array(complaints, pa.string()).take(codes))
    return Cells(pa.array(days, pa.string()).take(codes), None, _first_flaws(flaws))


def _passing(test: Filter, cells: Texts, among: Mask, file: str) -> Mask:
    codes, texts = distinct(cells)
    found = [unicodedata.normalize("NFC", text) for text in texts.to_pylist()]
    values = [unicodedata.normalize("NFC", value.strip()) for value in test.values]
    if (whole := "|".join(values)) in (known := set(found)):  # the bar is part of the cell
        values = [whole]
    passed: Mask = np.array([(text in values) == (test.sign == "=") for text in found])[codes]
    held = f"The column holds {listed([found[code] for code in np.unique(codes[among])[:13]])}."
    if test.flag == "--where" and not (passed & among).any():
        raise InputError(f"{file}: {test} leaves no row. {held}")
    if absent := [value for value in values if value not in known]:
        warn(f"{file}: no row has the {quoted(absent[0])} of {test}. {held}")
    elif twins := _lookalikes(values, [found[code] for code in np.unique(codes[among])]):
        warn(
            f"{file}: {test} does not count {listed(twins)} as the same text. If it is, name it "
            "too, after a |."
        )
    return passed


def _lookalikes(values: Sequence[str], cells: Sequence[str]) -> list[str]:
    """The cells that differ from one of the values only in case, width or a final full stop."""

    def bare(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold().removesuffix(".")

    meant = set(map(bare, values))
    return [cell for cell in cells if cell not in values and bare(cell) in meant]


def _currencies(grid: Grid, cells: Callable[[int], Cells], keep: Mask) -> set[str]:
    """Those of any column that is one of currencies, by its header or by a code in its first row.

    Several in one column get a warning.
    """
    named = set()
    read = {position for at in grid.positions.values() for position in at}
    for position, name in enumerate(grid.names):
        by_name = not _CURRENCY_WORDS.isdisjoint(words(name))
        hint = grid.first_row[position].strip() if position < len(grid.first_row) else ""
        if position in read or not (by_name or is_currency(hint)):
            continue
        with suppress(InputError):  # a column that is not read cannot stop the reading
            found = [
                text for text in pc.unique(cells(position).texts.filter(keep)).to_pylist() if text
            ]
            kinds = {text.upper() for text in found if not re.search("[0-9]", text)}
            named |= set(filter(is_currency, kinds))
            if len(kinds) > 1 and (by_name or sum(map(is_currency, kinds)) > 1):
                warn(
                    f"{grid.places.file}: the column {quoted(name.strip())} holds "
                    f"{listed(found)}, but amounts are compared as if in one currency. "
                    f"Convert them, or keep one with {Filter(name.strip(), (found[0],))}."
                )
    return named
