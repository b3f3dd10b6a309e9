"""Single values as JSON holds them and as a person reads them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext
from enum import Enum
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sim import Bid, Market

if TYPE_CHECKING:
    import pandas as pd


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a named index turned into its first columns."""
    return frame.reset_index(drop=not any(frame.index.names))


def missing(value: object) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or type(value).__name__ == "NAType"


def jsonable(value: Any, exact: bool) -> Any:
    """Plain JSON data. A DataFrame becomes a list of rows, and a market a list of bids."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, str | int):
        return value
    if isinstance(value, Fraction):
        return fraction_text(value) if exact else float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if missing(value):
        return None
    if isinstance(value, Market):
        value = [_log_row(bid) for bid in value]
    elif hasattr(value, "iloc"):
        if value.ndim == 2:
            return _records(flat(value), exact)
        value = value.to_dict()
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item, exact) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [jsonable(item, exact) for item in value]
    raise TypeError(f"{type(value).__name__} has no JSON form")


def _log_row(bid: Bid) -> dict[str, object]:
    """A bid's fields, without those that would say nothing."""
    implied = {"wants": bid.slots, "time": None, "protection": 0, "withdraw": None}
    return {
        key: value
        for key, value in vars(bid).items()
        if key not in implied or value != implied[key]
    }


def _records(frame: pd.DataFrame, exact: bool) -> list[dict[str, Any]]:
    names = list(map(str, frame.columns))
    cells = (converted(column, partial(jsonable, exact=exact)) for _, column in frame.items())
    return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]


def converted(column: pd.Series[Any], convert: Callable[[Any], Any]) -> list[Any]:
    """Every cell converted. A long log's cells are mostly the same few, and each is done once."""
    import pandas as pd

    if isinstance(column.dtype, pd.StringDtype):
        codes, distinct = column.factorize(use_na_sentinel=False)
        cells = distinct.tolist()
    else:
        # By identity, since 1, 1.0 and True are equal, and a fraction is slow to hash.
        every = column.tolist()
        codes, ids = pd.factorize(np.fromiter(map(id, every), np.uintp, len(every)))
        places = np.empty(len(ids), np.intp)
        places[codes] = np.arange(len(every))
        cells = [every[place] for place in places.tolist()]
    done: list[Any] = np.fromiter(map(convert, cells), object, len(cells))[codes].tolist()
    return done


def fraction_text(value: Fraction) -> str:
    """As ``str``, which refuses the thousands of digits that a sum of fractions can have."""
    top, bottom = (Decimal(int(part)) for part in value.as_integer_ratio())
    return f"{top}" if bottom == 1 else f"{top}/{bottom}"


def number(value: float | Fraction, digits: int = 4) -> str:
    """A number for a person: ``digits`` significant ones, but at least the cents."""
    text = _rounded(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def aligned(value: float, largest: float) -> str:
    """One of several figures with the same decimals, which give the ``largest`` four digits."""
    largest = largest or 1.0
    if not 1e-3 <= largest < 1e12:
        return number(value, 3)
    return f"{value:z,.{max(0, 3 - max(0, math.floor(math.log10(largest))))}f}"


def _rounded(value: float | Fraction, digits: int) -> str:
    size = abs(float(value))
    if not 1e-5 <= size < 1e15:
        return f"{float(value) + 0:.{digits}g}"
    decimals = max(2, digits - 1 - math.floor(math.log10(size)))
    if isinstance(value, Fraction):
        return f"{Decimal(round(value * 10**decimals)).scaleb(-decimals):,f}"
    return f"{value:,.{decimals}f}"


def _amount(value: Fraction) -> str:
    """In full if four decimals do. A rounded one keeps its zeros: 1.9999999 is 2.00000, not 2."""
    if 10_000 % value.denominator == 0 and abs(value) < 1e15:
        return f"{Decimal(value.numerator) / value.denominator:,f}"
    text = _rounded(value, 6)
    return number(value, 6) if Fraction(text.replace(",", "")) == value else text


def shown(value: object, exact: bool = False) -> str:
    """A table cell or a setting for a person. Amounts keep six digits, statistics four."""
    if isinstance(value, np.generic):
        value = value.item()
    if missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, Fraction):
        return fraction_text(value) if exact else _amount(value)
    if isinstance(value, float):
        return number(value)
    if isinstance(value, tuple | list):
        return ", ".join(shown(item, exact) for item in value)
    return str(value)


def shared_decimals(values: Sequence[Any]) -> list[str] | None:
    """A column of numbers, all with the same decimals, but for counts, which have none.

    The largest keeps four digits, and no amount but 0 reads as 0. Amounts that four decimals
    hold are shown in full.

    Args:
        values: Numbers, of which some may be missing.

    Returns:
        The texts; or None where the numbers are whole, or too far apart to share decimals.
    """
    given = [value.item() if isinstance(value, np.generic) else value for value in values]
    known = [value for value in given if not missing(value) and abs(value) != math.inf]
    if all(isinstance(value, int) for value in known) or not 1e-5 <= max(map(abs, known)) < 1e15:
        return None
    places = max(2, 3 - math.floor(math.log10(max(map(abs, known)))))
    amounts = [value for value in known if isinstance(value, Fraction) and value]
    if amounts and all(10_000 % amount.denominator == 0 for amount in amounts):
        places = 4
    elif amounts:
        smallest = min(map(abs, amounts))
        if smallest < 1e-8:
            return None
        places = max(places, -math.floor(math.log10(smallest)))

    def is_whole_at(count: int) -> bool:
        return all(round(value, count) == value for value in known)

    places = next(filter(is_whole_at, range(places)), places)
    return [
        f"{Decimal(round(Fraction(value) * 10**places)).scaleb(-places):,f}"
        if not (missing(value) or abs(value) == math.inf or isinstance(value, int))
        else shown(value)
        for value in given
    ]


def bound_text(bound: Fraction, *, upper: bool, digits: int = 6) -> str:
    """A bound for a person, rounded outwards so that it is still a bound."""
    with localcontext(prec=digits, rounding=ROUND_CEILING if upper else ROUND_FLOOR):
        rounded = (Decimal(bound.numerator) / bound.denominator).normalize()
    return f"{rounded:,f}" if -6 < rounded.adjusted() < 15 else f"{rounded:g}"
