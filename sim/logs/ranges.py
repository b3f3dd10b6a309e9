"""Amounts that are published only as a range: ``100-199``, ``<$100``, ``lower_bound: 100, …``."""

from __future__ import annotations

import re
from contextlib import suppress
from fractions import Fraction

from sim.errors import InputError
from sim.market.amounts import amount

POINTS = ("low", "middle", "high")

_LONGEST = 100
_BOUND = re.compile(
    r"""(lower|upper)[_ ]?bound["']?\s*[:=]\s*["']?([0-9](?:[0-9.,]*[0-9])?)""", re.I
)
_FORMS = (
    re.compile(r"(?:<=?|≤|under |up to )\s*(?P<high>.+)", re.I),
    re.compile(r"(?:>=?|≥|over )\s*(?P<low>.+)", re.I),
    re.compile(r"(?P<low>.+)\+"),
    re.compile(r"(?P<low>[^-–—]+?)\s*(?:[-–—]|\.\.|\sto\s)\s*(?P<high>[^-–—]+)"),
)
_UNITS = {"k": "e3", "K": "e3", "M": "e6"}

_End = tuple[str, str]
"""A number as written, and the exponent that a ``k`` or an ``M`` after it stands for."""


def range_ends(cell: str) -> tuple[_End, _End] | None:
    """None if the cell has no range's form. A missing low end is 0, and a high one is empty."""
    if len(cell) > _LONGEST:
        return None
    ends = {"low" if side.lower() == "lower" else "high": end for side, end in _BOUND.findall(cell)}
    if not ends:
        found = next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)
        if found is None:
            return None
        ends = found.groupdict()
    low, high = _end(ends.get("low", "0")), _end(ends.get("high", ""))
    # 1-5k may start at 1 or at 1,000, whereas 100-1k can only start at 100.
    digits = [re.sub(r"[^0-9.]", "", text) for text, _ in (low, high)]
    if high[1] and not low[1] and all(re.fullmatch(r"[0-9]+(\.[0-9]+)?", part) for part in digits):
        return None if 0 < Fraction(digits[0]) < Fraction(digits[1]) else (low, high)
    return low, high


def _end(text: str) -> _End:
    found = re.fullmatch(r"(.*[0-9])\s?([kKM])", text)
    return (found[1], _UNITS[found[2]]) if found else (text, "")


def descends(low: str, high: str) -> bool:
    """Whether these plain numbers are in the wrong order for a range."""
    with suppress(InputError):
        return amount(high) < amount(low)
    return False


def within(low: str, high: str, point: str, name: str) -> Fraction:
    """One of the ``POINTS`` of a range. ``name`` says what it is in an error."""
    least = amount(low, name)
    if not high:
        if point != "low":
            raise InputError(f"{name} is a range from {low} with no upper end. Use --ranges low.")
        return least
    most = amount(high, name)
    if most < least:
        raise InputError(f"{name} is a range from {low} down to {high}. Put its low end first.")
    return {"low": least, "middle": (least + most) / 2, "high": most}[point]
