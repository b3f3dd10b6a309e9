"""Slots whose names are or hold a date. The names stay as typed, but they sort as dates."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime

from sim.logs.dates import MONTHS, ORDERS, moment

_MONTH = f"(?:{MONTHS})[a-z]*"
_DATE = re.compile(
    r"(?<![0-9a-z])(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(?P<day>"
    # 1-2-10 and 1.2.10 are likelier a seat and a version.
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d[-.]\d\d[-.]\d\d|\d\d?/\d\d?/\d\d?|"
    rf"\d\d?[- ]?{_MONTH}[- ]?(?:\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}})|"
    rf"(?P<month>{_MONTH}|\d\d?(?=/))[-/ ](?P<year>(?:19|20)\d\d))(?!\d)",
    re.IGNORECASE | re.ASCII,
)


def order_note(slots: Iterable[str], given: str | None) -> str | None:
    """What a market's provenance says of ``--dates``, if that bears on its slots."""
    days = (found["day"] for found in map(_DATE.search, slots) if found)
    bears = given and any(day and re.match(r"\d\d?[-/.]\d", day) for day in days)
    return f"--dates {given} for slots" if bears else None


def sortable_dates(slots: Iterable[str], provenance: str) -> dict[str, dict[str, str]]:
    """The slots that hold a date, with that in ISO 8601, under each order that reads the most.

    An order that the provenance notes is the only one. Otherwise the order that puts the dates
    closest together comes first.
    """
    noted = re.search(r"--dates (\w+) for slots", provenance)
    if noted and noted[1] == "none":
        return {"none": {}}
    dated = [slot for slot in slots if ":" in slot or _DATE.search(slot)]
    readings, spans = {}, {}
    for order in [noted[1]] if noted else ORDERS:
        found = {slot: pair for slot in dated if (pair := _rewritten(slot, order))}
        days = [written.toordinal() for _, written in found.values()]
        readings[order] = {slot: name for slot, (name, _) in found.items()}
        spans[order] = max(days, default=0) - min(days, default=0)
    most = max(map(len, readings.values()))
    ranked = sorted(spans, key=spans.__getitem__)
    return {order: readings[order] for order in ranked if len(readings[order]) == most}


def _rewritten(slot: str, order: str) -> tuple[str, datetime] | None:
    """Only a colon makes a time of day: the 12 of "2024-11-20 12" may be a room."""
    if re.search(f"[0-9][- ]?(?:{MONTHS})", slot, re.IGNORECASE):
        order = "dmy"  # as the reader takes 20-Nov-24
    if ":" in slot and (found := moment(slot, order)):
        return str(found.written), found.written
    if not (parts := _DATE.search(slot)):
        return None
    if found := moment(parts["day"] or f"{parts['year']}-{parts['month']}-1", order):
        return slot.replace(parts[0], str(found.written.date())), found.written
    return None
