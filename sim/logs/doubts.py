"""Warnings about a reading that is legal, but surely not what the log's owner meant."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from sim.logs.dates import moment
from sim.logs.header import counts_back, is_check_out, is_lead, words
from sim.logs.sheet import MISSING, Sheet, first, matching, quoted
from sim.logs.text import warn
from sim.market.amounts import Amounts
from sim.market.market import Market

_TIMESTAMP = re.compile(r"[0-9].*[T\s][0-9]{1,2}:[0-9]{2}.*|1[0-9]{9}(?:[0-9]{3})?")
_STAY_WORDS = {"night", "nights", "stay", "checkin"}
_TOTAL = (
    r"(?i)(.+ total|((grand|sub|overall)[ -]?)?(totals?|totale|totaal|sum|summe)|"
    r"total g[eé]n[eé]ral|gesamt(summe|ergebnis)?|合計|合计|итого)\s*([:(].*)?"
)
_FAILED_FORMULA = r"#(REF|VALUE|NUM|DIV/0)!|#NAME\?"
_FEW_TERMS = 5
"""Fewer amounts may add up to the next by chance, or as a ladder."""
_MANY_BIDS = 20
"""So many bids are not all without a rival by chance."""
_FEW_SLOTS = 2_000
"""Up to this many slots are each tried as a date."""


def mention_doubts(sheet: Sheet, market: Market, *others: str | None) -> None:
    """Warn of whatever looks unmeant. A log that bumpsim saved means what it says."""
    if sheet.preamble.saved:
        return
    doubts = [
        *others,
        _missing_as_name(sheet, market.slots),
        _reversed_order(sheet),
        _stay(sheet, market),
        _all_withdraw(sheet),
        _no_rivals(sheet, market),
        _one_slot_twice(market.slots),
    ]
    if not market.bids.positive.any() and not market.values.positive.any():
        doubts.append("every amount is 0, so nobody bids. Check the column that holds them.")
    for doubt in filter(None, doubts):
        warn(f"{sheet.places.file}: {doubt}")


def total_row(sheet: Sheet, values: Amounts) -> str | None:
    """The doubt about a row that is called a total, or is the last and sums those above it."""
    remedy = "If it is one, remove it"
    for name in ("bidder", "slots"):
        if name in sheet.columns and (called := matching(sheet[name].cells, _TOTAL)).any():
            cell, place = sheet[name][first(called)], sheet.places.name(first(called))
            return (
                f"{quoted(cell)} in {place} looks like a total, but was read as a bid. {remedy}, "
                f'or use --where "{sheet.headers[name]}!={cell[:40]}".'
            )
    if values.positive.sum() > _FEW_TERMS and 2 * values[len(values) - 1] == values.total():
        place = sheet.places.name(len(values) - 1)
        return f"{place} looks like the total of the rows above, but was read as a bid. {remedy}."
    return None


def _missing_as_name(sheet: Sheet, slots: Sequence[str]) -> str | None:
    for name in ("slots", "wants", "bidder", "owner"):
        # NA is as often North America, but hardly among slots that are dates or numbers.
        numbered = name == "slots" and any(slot[:1].isdigit() for slot in slots)
        marks = f"{MISSING}|{_FAILED_FORMULA}" + "|NA" * numbered
        if name in sheet.columns and (marked := matching(sheet[name].cells, marks)).any():
            cell, place = sheet[name][first(marked)], sheet.places.name(first(marked))
            return (
                f"{name} {quoted(cell)} in {place} was read as a name. If it means that there is "
                f'none, clear it, or use --where "{sheet.headers[name]}!={cell}".'
            )
    listed = next(filter(re.compile(MISSING).fullmatch, slots), None)
    return listed and f"{quoted(listed)} was read as a slot. If it means none, remove it."


def _reversed_order(sheet: Sheet) -> str | None:
    name = sheet.headers.get("time", "")
    if not counts_back(name):
        return None
    remedy = f' If it counts days ahead, use --columns "lead={name}".' * is_lead(name)
    return (
        f"the least {quoted(name)} arrives first, which reverses the order if the column counts "
        f"backwards.{remedy}"
    )


def _stay(sheet: Sheet, market: Market) -> str | None:
    start, end = sheet.headers.get("from", ""), sheet.headers.get(sheet.window_end, "")
    if not end or sheet["slots"].filled.all():
        return None
    meaning = "Without --bundles, a window means any one of its days, not a stay of several nights"
    if sheet.window_end == "to" and is_check_out(end):
        return (
            f"to includes the day in {quoted(end)}. If that is a check-out day, use "
            f'--columns "until={end}".{f" {meaning}." * (not sheet.bundles)}'
        )
    longer = int((market.choices.sizes > 1).sum())
    value = sheet.headers.get(
        "value", "" if "rate" in sheet.headers else sheet.headers.get("bid", "")
    )
    if longer and sheet.bundles and not {"rate", "adr", "nightly"}.isdisjoint(words(value)):
        return f'{quoted(value)} was read per stay. If per night, use --columns "rate={value}".'
    stay = is_check_out(end) or _STAY_WORDS.intersection(words(f"{start} {end} {sheet.window_end}"))
    if stay and longer and not sheet.bundles:
        return (
            f"{longer:,} of {len(market):,} bids span several nights. {meaning}, so each takes "
            f'one night at most. For the first night alone, use --columns "slots={start}".'
        )
    return None


def _all_withdraw(sheet: Sheet) -> str | None:
    leaving = int(sheet["withdraw"].filled.sum()) if "withdraw" in sheet.mapped else 0
    if sheet.conditional or 10 * leaving <= 9 * len(sheet):
        return None
    return (
        f"{leaving:,} of {len(sheet):,} rows have a time to withdraw. If another column says who "
        f'cancelled, use --columns "withdraw={sheet.headers["withdraw"]} if STATUS=Canceled".'
    )


def _no_rivals(sheet: Sheet, market: Market) -> str | None:
    slots = market.slots
    if len(slots) < 2:
        return None
    stamped = _TIMESTAMP.fullmatch(slots[-1])
    if stamped and not sheet["slots"].filled.any():
        return (
            f"from and {sheet.window_end} look like Unix times, such as {slots[-1]}, and each "
            "number between them became a slot. Give dates instead."
        )
    if not stamped and (len(market) < _MANY_BIDS or len(market.choices.slots) > len(slots)):
        return None
    shared = np.bincount(market.choices.slots, minlength=len(slots)) > 1
    if stamped and 10 * shared.sum() < len(slots):
        name = sheet.headers["slots"]
        return (
            f"each timestamp, such as {quoted(slots[-1])}, became a slot of its own, so "
            f"{'hardly anybody' if shared.any() else 'nobody'} competes. For a slot a day, use "
            f'--columns "from={name},to={name}".'
        )
    if not shared.any():
        return "no two bids name the same slot, so nobody competes. Check the column of slots."
    return None


def _one_slot_twice(slots: Sequence[str]) -> str | None:
    """Names stay as typed, but the first that looks like a slip gets a warning."""
    known, few = set(slots), len(slots) <= _FEW_SLOTS
    seen: dict[object, str] = {}
    for name in slots:
        if ("," in name or ";" in name) and not known.isdisjoint(re.split(r"\s*[,;]\s*", name)):
            return f"{quoted(name)} was read as one slot. Join several with |."
        meaning: object = name.casefold().removesuffix(".0")
        if few and re.search("[0-9]{4}", name):
            meaning = moment(name, "dmy") or meaning
        if (other := seen.setdefault(meaning, name)) != name:
            return (
                f"{quoted(other)} and {quoted(name)} were read as two slots. "
                "If they are one, write them alike."
            )
    return None
