"""A bid log as a market."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from sim.errors import InputError, check_whole, counted, printable, unknown
from sim.limits import MAX_BIDS
from sim.logs.bad_rows import without_bad_rows
from sim.logs.dated_slots import order_note
from sim.logs.dates import ORDERS
from sim.logs.doubts import mention_doubts, total_row
from sim.logs.header import Header
from sim.logs.numbers import MARKS, decimal_mark
from sim.logs.options import Options
from sim.logs.preamble import Preamble
from sim.logs.ranges import POINTS
from sim.logs.rows import Rows, read_identities, read_values_and_bids
from sim.logs.selection import Where, compared, read_filters, select
from sim.logs.sets import SetReader
from sim.logs.sheet import Sheet
from sim.logs.sources import LogSource, open_grid
from sim.logs.times import Calendar, with_open_end
from sim.logs.typed import cell_text
from sim.market.amounts import Amounts
from sim.market.bid import choice_set
from sim.market.choices import BLOCK, ChoiceSets
from sim.market.columns import slot_capacities
from sim.market.lost_seats import LostSeatsLike
from sim.market.market import Market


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
    where: Where | None = None,
    skip_bad_rows: bool = False,
    ranges: str | None = None,
    hidden_rows: str | None = None,
    open_end: str | int | date | None = None,
    bundles: bool | None = None,
    lost_seats: LostSeatsLike | None = None,
) -> Market:
    r"""The market in a bid log, under the rules that the log was saved with or else the defaults.

    Args:
        source: The path of a CSV, .xlsx or Parquet file, which may be compressed; ``"-"`` for
            standard input; an open file; or a DataFrame.
        capacity: Bidders that every slot seats, or that some do, by name (``"*"`` for the rest).
        columns: The log's own headers, as in ``{"value": "CPM"}``. None leaves a column out,
            ``"year+month+day"`` builds a date from three, and ``"a+b"`` adds up ``nights``. With
            ``{"withdraw": "changed if status=Canceled"}`` those rows leave, under any mechanism.
        merge: Join each bidder's rows: highest amounts, all slots, earliest time.
        slots: Slots that the seller has even if no row names them.
        decimal: ``point`` or ``comma``, where the numbers do not show their decimal mark.
        dates: ``dmy``, ``mdy`` or ``ymd``, where the dates do not show their order; ``none``
            keeps windows such as 20181009 as numbers.
        encoding: The file's encoding, where it is not Unicode.
        sheet: The worksheet, or the file in a ZIP archive, where several hold a log.
        where: Keep only the rows that match, as in ``"Currency=USD"``,
            ``["room=A|B", "status!=void", "rate>0"]`` or ``{"Currency": "USD"}``.
        skip_bad_rows: Leave out the rows that cannot be used, rather than refuse the log.
        ranges: ``low``, ``middle`` or ``high``: the point of an amount such as 100-199 that counts.
        hidden_rows: ``keep`` or ``skip`` a workbook's hidden rows. By default they are kept, with
            a warning.
        open_end: The ``to`` or ``until`` of the windows that have none, as of ads that still run.
        bundles: Whether a bid needs all its slots, so that a ``rate`` counts for each. It becomes
            one of the market's rules. By default, as the log was saved, or else not.
        lost_seats: Seats that slots lose, on the log's clock, as in ``"front@3"`` or
            ``["2017-08-05:2@2017-07-20"]``. They replace any that the log was saved with.

    Returns:
        The market. Its ``provenance`` names the file and what was left out; results repeat it.

    Raises:
        InputError: One line that names the place, the cause and the remedy.

    Examples:
        >>> import io
        >>> from sim import read_log
        >>> export = io.StringIO("client,CPM,slots\nacme,9.5,front\nbolt,6,front|sports")
        >>> market = read_log(export, columns={"bidder": "client", "value": "CPM"})
        >>> print(*market.bidders, *market.values)
        acme bolt 19/2 6
    """
    try:
        if decimal is not None and decimal not in (*MARKS, *MARKS.values()):
            raise unknown("decimal mark", decimal, MARKS)
        if dates is not None and dates not in (*ORDERS, "none"):
            raise unknown("order of dates", dates, (*ORDERS, "none"))
        if ranges not in (None, *POINTS):
            raise unknown("point of a range", str(ranges), POINTS)
        if hidden_rows not in (None, "keep", "skip"):
            raise unknown("choice for hidden rows", str(hidden_rows), ("keep", "skip"))
        header, filters = Header(columns or {}), read_filters(where)
        table = select(open_grid(source, header, encoding, sheet), header, filters, hidden_rows)
        if bundles is not None:
            rules = replace(table.preamble.rules, bundles=bundles)
            table = replace(table, preamble=replace(table.preamble, rules=rules))
        declared = [*table.preamble.slots]
        if slots:
            declared += [unicodedata.normalize("NFC", s) for s in choice_set(slots, "--slots")]
        given = decimal and MARKS.get(decimal, decimal)
        amounts = [table[name] for name in ("value", "rate", "bid") if name in table.columns]
        mark = decimal_mark(amounts, given, maybe_european=table.maybe_european)
        if open_end is not None:
            table = with_open_end(table, cell_text(open_end).strip())

        def read(rest: Sheet) -> tuple[Rows, list[str], Sheet]:
            calendar = compared(Calendar(rest, dates, given, mark), filters)
            return *_read_rows(calendar, declared, ranges), calendar.sheet

        (rows, names, table), skipped = without_bad_rows(table, read, skip_bad_rows)
        notes = skipped, ranges and f"--ranges {ranges}", order_note(names, dates)
        for note in filter(None, notes):
            table = table.noting(note)
        total = total_row(table, rows.values)
        if merge:
            if "bidder" not in table.columns:
                raise InputError(
                    f"{table.places.file}: --merge joins a bidder's rows, but there is no bidder "
                    "column. Name it with --columns bidder=NAME."
                )
            rows = rows.merged(table)
        rows.check(table.bundles)
        rows = rows.in_arrival_order()
        market = _market(rows, names, len(set(declared)), table, capacity)
        clock = partial(Calendar(table, dates, given, mark).time_of, timed=rows.times is not None)
        lost = table.preamble.lost_seats if lost_seats is None else lost_seats
        try:
            market = market._losing(lost, clock)
        except InputError as error:
            raise InputError(f"{table.places.file}: {error}") from None
        mention_doubts(table, market, total)
        return _named(market, source)
    except InputError as error:
        raise InputError(printable(str(error))) from None


def _named(market: Market, source: object) -> Market:
    """The market with its file's name, which results repeat. The folder is left out."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return market
    parts = f"from {os.path.basename(source)}", market.provenance
    return replace(market, provenance=", ".join(filter(None, parts)))


def _read_rows(
    calendar: Calendar, declared: Sequence[str], ranges: str | None
) -> tuple[Rows, list[str]]:
    """The rows of the calendar's sheet as they stand in the log, and the names of the slots."""
    sheet = calendar.sheet
    values, bids = read_values_and_bids(sheet, calendar.shown_mark, ranges)
    sets = SetReader(sheet, calendar, declared)
    identities, (choices, wants) = read_identities(sheet), sets.read()
    if sheet.bundles and "rate" in sheet.columns:
        sizes = np.where(sheet["rate"].filled, (choices if wants is None else wants).sizes, 1)
        values, bids = (
            Amounts.over_common((rates.numerators.astype(object) * n).tolist(), rates.denominator)
            for rates, n in ((values, sizes), (bids, np.where(sheet["bid"].filled, 1, sizes)))
        )
    slots = list(sets.numbers)
    times = calendar.times(choices, slots)
    options = Options.read(calendar, times)
    return Rows(sheet.places, *identities, values, bids, choices, wants, times, options), slots


def _market(
    rows: Rows,
    slots: Sequence[str],
    declared: int,
    sheet: Sheet,
    capacity: int | Mapping[str, int] | None,
) -> Market:
    # Slots are numbered as the bids arrive, so the order of a log's rows leaves no trace.
    named = rows.choices.slots
    seen = np.full(len(slots), len(named), np.int32)
    for start in range(0, len(named), BLOCK):
        block = named[start : start + BLOCK]
        np.minimum.at(seen, block, np.arange(start, start + len(block), dtype=np.int32))
    seen[:declared] = -1
    order = np.argsort(seen, kind="stable")
    numbers = np.argsort(order).astype(np.int32)
    names = tuple(slots[slot] for slot in order.tolist())

    def renumbered(sets: ChoiceSets) -> ChoiceSets:
        unchanged = (order[1:] > order[:-1]).all()
        return sets if unchanged else ChoiceSets(sets.starts, numbers[sets.slots])

    saved, (bidders, owners) = sheet.preamble, _identities(rows)
    try:
        capacities = _capacities(names, saved, capacity)
    except InputError as error:
        raise InputError(f"{rows.places.file}: {error}") from None
    notes = ", ".join(sheet.notes)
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
        provenance=f"read from {counted(sheet.total, 'row')}: {notes}" if notes else "",
        **rows.options.fields(rows.times, rows.places),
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
        in_order = (rows.bidders == np.arange(len(rows.bidders))).all()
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
