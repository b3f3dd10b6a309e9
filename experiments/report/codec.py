"""Results as JSON and back, without loss and without running stored code.

It holds None, booleans, integers, floats, text, fractions, tuples, lists, frozen sets,
dictionaries, arrays, Series, DataFrames, markets, estimates, and the dataclasses, named tuples and
enums of ``stored_types``. Any other named tuple becomes a plain one.

Stored data must open in every later release. So a tag keeps its meaning, a stored type keeps its
name and its fields, and a field added later has a default.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.stored_types import stored_name, stored_type
from experiments.statistics import Estimate
from sim import Laminar, Market, Matroid
from sim.market.amounts import Amounts, Times
from sim.market.choices import ChoiceSets
from sim.specs import in_full

DAMAGE = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)

_DECIMAL_BITS = 2_000
"""Longer integers are stored in hexadecimal, which Python reads whatever their length."""


def encode(value: Any) -> Any:
    """JSON data. Whatever JSON has no type for becomes ``{tag: content}``."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum):
        return (
            {"enum": [stored_name(type(value)), value.value]}
            if stored_name(type(value))
            else encode(value.value)
        )
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, int) and value.bit_length() > _DECIMAL_BITS:
        return {"integer": hex(value)}
    if value is None or isinstance(value, str | int | float):
        return in_full(value) if isinstance(value, str) else value
    if value is pd.NA:
        return {"missing": None}
    if isinstance(value, Fraction):
        top, bottom = map(int, value.as_integer_ratio())
        short = max(top.bit_length(), bottom.bit_length()) <= _DECIMAL_BITS
        return {"fraction": str(value)} if short else {"ratio": encode([top, bottom])}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, Estimate):
        return {"estimate": encode(list(value))}
    if isinstance(value, tuple):
        if hasattr(value, "_fields") and stored_name(type(value)):
            return _encode_record(value, value._fields)
        return {"tuple": [encode(item) for item in value]}
    if isinstance(value, frozenset):
        return {"set": sorted(map(encode, value), key=repr)}
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        items, kind = value.ravel().tolist(), value.dtype.kind
        plain = kind in "biu" or (kind == "f" and np.isfinite(value).all())
        return {"array": [str(value.dtype), list(value.shape), items if plain else encode(items)]}
    if isinstance(value, pd.DataFrame):
        columns = [_encode_column(column) for _, column in value.items()]
        return {"frame": [_encode_index(value.index), _encode_index(value.columns), columns]}
    if isinstance(value, pd.Series):
        return {"series": [_encode_index(value.index), encode(value.name), _encode_column(value)]}
    if isinstance(value, Times):
        return {"times": encode([value.numerators.tolist(), value.denominator])}
    if isinstance(value, Amounts):
        tops = value.numerators.tolist()
        plain = value.numerators.dtype != object
        return {"amounts": [tops if plain else encode(tops), encode(value.denominator)]}
    if isinstance(value, ChoiceSets):
        return {"choices": [value.sizes.tolist(), value.slots.tolist()]}
    if isinstance(value, Laminar):
        return {"laminar": [[sorted(group), quota] for group, quota in value.quotas]}
    if isinstance(value, Market):
        owners = None if value.owners is None else tuple(value.owners)
        names = None if value.names is None else tuple(value.names)
        value = dataclasses.replace(value, names=names, owners=owners)
    if dataclasses.is_dataclass(value) and stored_name(type(value)):
        return _encode_record(value, [f.name for f in dataclasses.fields(value) if f.init])
    what = "a matroid given as code" if isinstance(value, Matroid) else f"a {type(value).__name__}"
    raise TypeError(f"{what} cannot be stored")


def decode(data: Any) -> Any:
    """The value that ``encode`` was given. Damaged data raises one of ``DAMAGE``."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    return _DECODERS[tag](content)


def _encode_record(value: object, names: Iterable[str]) -> Any:
    return {
        "record": [stored_name(type(value)), {name: encode(getattr(value, name)) for name in names}]
    }


def _encode_column(column: pd.Series[Any] | pd.Index[Any]) -> Any:
    kind: Any = str(column.dtype)
    if isinstance(column.dtype, pd.CategoricalDtype):
        kind = [encode(column.dtype.categories.tolist()), column.dtype.ordered]
    return [kind, encode(column.tolist())]


def _decode_column(content: Any) -> pd.Series[Any]:
    kind, cells = decode(content)
    if isinstance(kind, list):
        kind = pd.CategoricalDtype(*kind)
    elif kind == "str" and pd.__version__.startswith("2."):
        kind = object  # there "str" would turn a missing value into the text "nan"
    column: pd.Series[Any] = pd.Series(cells, dtype=kind)
    return column


def _encode_index(index: pd.Index[Any]) -> Any:
    levels = (index.get_level_values(level) for level in range(index.nlevels))
    return [encode(list(index.names)), [_encode_column(level) for level in levels]]


def _decode_index(content: Any) -> pd.Index[Any]:
    names, levels = decode(content[0]), list(map(_decode_column, content[1]))
    if len(names) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    labels: Any = levels[0]
    index: pd.Index[Any] = pd.Index(labels, dtype=labels.dtype, name=names[0], tupleize_cols=False)
    return index


def _decode_frame(content: Any) -> pd.DataFrame:
    index, header, columns = content
    rows = _decode_index(index)
    frame = pd.DataFrame(dict(enumerate(map(_decode_column, columns))), index=range(len(rows)))
    return frame.set_axis(rows).set_axis(_decode_index(header), axis="columns")


def _decode_series(content: Any) -> pd.Series[Any]:
    index, name, column = content
    return _decode_column(column).set_axis(_decode_index(index)).rename(decode(name))


def _decode_array(content: Any) -> Any:
    kind, shape, items = content
    return np.fromiter(decode(items), kind).reshape(shape)


def _decode_record(content: Any) -> Any:
    name, fields = content
    return stored_type(name)(**{key: decode(item) for key, item in fields.items()})


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "amounts": lambda content: Amounts.over_common(*decode(content)),
    "array": _decode_array,
    "choices": lambda content: ChoiceSets.from_sizes(*(np.array(x, np.int64) for x in content)),
    "dict": lambda pairs: {decode(key): decode(item) for key, item in pairs},
    "enum": lambda content: stored_type(content[0])(content[1]),
    "estimate": lambda content: Estimate(*decode(content)),
    "float": float,
    "fraction": lambda text: Fraction(*map(int, text.split("/"))),
    "frame": _decode_frame,
    "integer": lambda text: int(text, 16),
    "laminar": Laminar,
    "missing": lambda _: pd.NA,
    "ratio": lambda content: Fraction(*decode(content)),
    "record": _decode_record,
    "series": _decode_series,
    "set": lambda items: frozenset(decode(items)),
    "times": lambda content: Times.over_common(*decode(content)),
    "tuple": lambda items: tuple(decode(items)),
}
