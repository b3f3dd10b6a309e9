"""A bid log as a market."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from sim.errors import InputError, check_whole, printable, unknown
from sim.limits import MAX_BIDS
from sim.logs.dates import ORDERS
from sim.logs.header import Header
from sim.logs.numbers import MARKS, decimal_mark
from sim.logs.preamble import Preamble
from sim.logs.rows import Rows, read_identities, read_values_and_bids
from sim.logs.sets import SetReader
from sim.logs.sheet import Sheet
from sim.logs.sources import LogSource, open_sheet
from sim.logs.times import Calendar
from sim.market.bid import choice_set
from sim.market.choices import ChoiceSets
from sim.market.market import Market, slot_capacities


def read_log(
    source: LogSource,
    *,
    capacity: int | Mapping[str, int] | None = None,
    columns: Mapping[str, str | None] | None = None,
    merge: bool = False,
    slots: Iterable[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Market:
    """The market in a bid log, under the rules that the log was saved with or else the defaults.

    Args:
        source: The path of a CSV, .xlsx or Parquet file; ``"-"`` for standard input; an open
            file; or a DataFrame.
        capacity: Bidders that every slot seats, or that some do, by name (``"*"`` for the rest).
        columns: The log's own headers, as in ``{"value": "CPM"}``. None leaves a column out.
        merge: Join each bidder's rows: highest amounts, all slots, earliest time.
        slots: Slots that the seller has even if no row names them.
        decimal: ``point`` or ``comma``, where the numbers do not show their decimal mark.
        dates: ``dmy``, ``mdy`` or ``ymd``, where the dates do not show their order; ``none``
            keeps windows such as 20181009 as numbers.
        encoding: The file's encoding, where it is not Unicode.
        sheet: The worksheet, where several hold a log.

    Raises:
        InputError: One line that names the place, the cause and the remedy.
    """
    try:
        if decimal is not None and decimal not in (*MARKS, *MARKS.values()):
            raise unknown("decimal mark", decimal, MARKS)
        if dates is not None and dates not in (*ORDERS, "none"):
            raise unknown("order of dates", dates, (*ORDERS, "none"))
        table = open_sheet(source, Header(columns or {}), encoding, sheet)
        declared = [*table.preamble.slots]
        if slots:
            declared += [unicodedata.normalize("NFC", s) for s in choice_set(slots, "--slots")]
        rows, names = _read_rows(table, declared, decimal and MARKS.get(decimal, decimal), dates)
        if merge:
            if "bidder" not in table.columns:
                raise InputError(
                    f"{table.places.file}: --merge joins a bidder's rows, but there is no bidder "
                    "column. Name it with --columns bidder=NAME."
                )
            rows = rows.merged()
        rows.check()
        return _market(rows.in_arrival_order(), names, len(set(declared)), table.preamble, capacity)
    except InputError as error:
        raise InputError(printable(str(error))) from None


def _read_rows(
    sheet: Sheet, declared: Sequence[str], decimal: str | None, dates: str | None
) -> tuple[Rows, list[str]]:
    """The rows as they stand in the log, and the names of the slots."""
    amounts = [sheet["value"], sheet["bid"]]
    mark = decimal_mark(amounts, decimal, maybe_european=sheet.maybe_european)
    values, bids = read_values_and_bids(sheet, mark)
    calendar = Calendar(sheet, dates, decimal, mark)
    sets = SetReader(sheet, calendar, declared)
    rows = Rows(sheet.places, *read_identities(sheet), values, bids, *sets.read(), calendar.times())
    return rows, list(sets.numbers)


def _market(
    rows: Rows,
    slots: Sequence[str],
    declared: int,
    saved: Preamble,
    capacity: int | Mapping[str, int] | None,
) -> Market:
    # Slots are numbered as the bids arrive, so the order of a log's rows leaves no trace.
    seen = np.full(len(slots), len(rows.choices.slots), np.int32)
    np.minimum.at(seen, rows.choices.slots, np.arange(len(rows.choices.slots), dtype=np.int32))
    seen[:declared] = -1
    order = np.argsort(seen, kind="stable")
    numbers = np.argsort(order).astype(np.int32)
    names = tuple(slots[slot] for slot in order.tolist())

    def renumbered(sets: ChoiceSets) -> ChoiceSets:
        return ChoiceSets(sets.starts, numbers[sets.slots])

    bidders, owners = _identities(rows)
    try:
        capacities = _capacities(names, saved, capacity)
    except InputError as error:
        raise InputError(f"{rows.places.file}: {error}") from None
    market = Market(
        rows.values,
        rows.bids,
        renumbered(rows.choices),
        names,
        capacities,
        saved.rules,
        bidders,
        owners,
        None if rows.wants is None else renumbered(rows.wants),
        saved.matroid,
        rows.times,
    )
    if saved.matroid is not None:
        for seat in market.seats:
            try:
                saved.matroid.check(seat.slots)
                saved.matroid.check(seat.wants)
            except InputError as error:
                raise rows.places.error(seat.position, str(error)) from None
    return market


def _identities(rows: Rows) -> tuple[Sequence[str] | None, Sequence[str] | None]:
    if rows.names is None:
        in_order = (np.diff(rows.bidders) > 0).all()
        return None if in_order else tuple(map(str, (rows.bidders + 1).tolist())), None
    names = np.array(rows.names, object)
    shared = (rows.owners != rows.bidders).any()
    return tuple(names[rows.bidders]), tuple(names[rows.owners]) if shared else None


def _capacities(
    slots: Sequence[str], saved: Preamble, given: int | Mapping[str, int] | None
) -> tuple[int, ...]:
    if given is not None and saved.matroid is not None:
        raise InputError("--capacity is for slots, and this log has a matroid. Leave it out.")
    by_name = dict(given) if isinstance(given, Mapping) else {} if given is None else {"*": given}
    if "*" in by_name:
        check_whole("capacity", by_name["*"], most=MAX_BIDS)
        usual = dict.fromkeys(slots, by_name.pop("*"))
    else:
        usual = dict.fromkeys(slots, saved.capacity) | dict(saved.slots)
    return slot_capacities(slots, usual | {str(slot): seats for slot, seats in by_name.items()})
