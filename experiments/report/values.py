"""Single values as JSON holds them and as a person reads them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from enum import Enum
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from sim import Market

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
        return str(value) if exact else float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if missing(value):
        return None
    if isinstance(value, Market):
        rows = [dict(vars(bid)) for bid in value]
        value = [
            {k: v for k, v in row.items() if k != "wants" or v != row["slots"]} for row in rows
        ]
    elif hasattr(value, "iloc"):
        value = flat(value).to_dict("records") if value.ndim == 2 else value.to_dict()
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item, exact) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [jsonable(item, exact) for item in value]
    raise TypeError(f"{type(value).__name__} has no JSON form")


def number(value: float | Fraction, digits: int = 4) -> str:
    """A number for a person: ``digits`` significant ones, but at least the cents."""
    size = abs(float(value))
    if not size or not math.isfinite(size):
        return f"{float(value) + 0:g}"
    if not 1e-5 <= size < 1e15:
        return f"{float(value):.{digits}g}"
    decimals = max(2, digits - 1 - math.floor(math.log10(size)))
    return f"{float(value):,.{decimals}f}".rstrip("0").rstrip(".")


def shown(value: object, exact: bool = False) -> str:
    """A table cell or a setting for a person. Fractions keep six digits, statistics four."""
    if isinstance(value, np.generic):
        value = value.item()
    if missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, Fraction):
        return str(value) if exact else number(value, 6)
    if isinstance(value, float):
        return number(value)
    if isinstance(value, tuple | list):
        return ", ".join(shown(item, exact) for item in value)
    return str(value)


def numeric(column: Iterable[object]) -> bool:
    """Whether a column is set flush right."""
    kinds = (int, float, Fraction, np.number)
    present = [value for value in column if not missing(value)]
    return all(isinstance(value, kinds) and not isinstance(value, bool) for value in present)
