"""Results as JSON and back, without loss and without running stored code.

It holds None, booleans, integers, floats, text, fractions, tuples, lists, dictionaries, arrays,
DataFrames, markets, and the dataclasses and enums that a package names in its ``__all__``. Those
are stored by their public names, which do not change. A field added later needs a default.
"""

from __future__ import annotations

import dataclasses
import importlib
import math
import re
from collections.abc import Callable, Mapping
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sim import Laminar, Market, Matroid, Strategy
from sim.market.amounts import Amounts
from sim.market.choices import ChoiceSets

_PUBLIC_NAME = re.compile(r"(sim|experiments\.[a-z]+)\.([A-Z]\w*)")


def encode(value: Any) -> Any:
    """JSON data. Whatever JSON has no type for becomes ``{tag: content}``."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Enum):
        return {"enum": [_public_name(type(value)), value.value]}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if value is pd.NA:
        return {"missing": None}
    if isinstance(value, Fraction):
        return {"fraction": str(value)}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [encode(item) for item in value]}
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        items = value.ravel().tolist()
        plain = value.dtype.kind in "biu"
        return {"array": [str(value.dtype), value.shape, items if plain else encode(items)]}
    if isinstance(value, pd.DataFrame):
        columns = [[str(column.dtype), encode(column.tolist())] for _, column in value.items()]
        return {"frame": [_encode_index(value.index), _encode_index(value.columns), columns]}
    if isinstance(value, Amounts):
        return {"amounts": [value.numerators.tolist(), value.denominator]}
    if isinstance(value, ChoiceSets):
        return {"choices": [value.sizes.tolist(), value.slots.tolist()]}
    if isinstance(value, Laminar):
        return {"laminar": [[sorted(group), quota] for group, quota in value.quotas]}
    if isinstance(value, Market):
        owners = None if value.owners is None else tuple(value.owners)
        names = None if value.names is None else tuple(value.names)
        value = dataclasses.replace(value, names=names, owners=owners)
    if dataclasses.is_dataclass(value) and not isinstance(value, type | Strategy):
        fields = {
            f.name: encode(getattr(value, f.name)) for f in dataclasses.fields(value) if f.init
        }
        return {"record": [_public_name(type(value)), fields]}
    what = "a matroid given as code" if isinstance(value, Matroid) else type(value).__name__
    raise TypeError(f"{what} cannot be stored in an output folder")


def decode(data: Any) -> Any:
    """The value that ``encode`` was given. Damaged data raises one of ``DAMAGE``."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    return _DECODERS[tag](content)


DAMAGE = (ArithmeticError, AttributeError, ImportError, LookupError, TypeError, ValueError)


def _public_name(kind: type) -> str:
    parts = kind.__module__.split(".")
    name = ".".join([*parts[: 1 if parts[0] == "sim" else 2], kind.__name__])
    if _public_class(name) is not kind:
        raise TypeError(f"{name} is not public, so it cannot be stored")
    return name


def _public_class(name: str) -> Any:
    match = _PUBLIC_NAME.fullmatch(name)
    package = importlib.import_module(match[1]) if match else None
    if match is None or match[2] not in getattr(package, "__all__", ()):
        raise TypeError(f"{name} is not a public type, so it cannot be stored or loaded")
    kind = getattr(package, match[2])
    if not (dataclasses.is_dataclass(kind) or issubclass(kind, Enum)):
        raise TypeError(f"{name} is not plain data")
    return kind


def _encode_index(index: pd.Index[Any]) -> Any:
    return [encode(list(index.names)), encode(index.tolist())]


def _decode_index(content: Any) -> pd.Index[Any]:
    names, labels = decode(content)
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    index: pd.Index[Any] = pd.Index(labels, name=names[0], tupleize_cols=False)
    return index


def _decode_frame(content: Any) -> pd.DataFrame:
    index, header, columns = content
    # "str" is text in pandas 3, but in pandas 2 would turn a missing value into "nan".
    series = [
        pd.Series(decode(cells), dtype=None if kind == "str" else kind) for kind, cells in columns
    ]
    rows = _decode_index(index)
    frame = pd.DataFrame(dict(enumerate(series)), index=range(len(rows)))
    return frame.set_axis(rows).set_axis(_decode_index(header), axis="columns")


def _decode_array(content: Any) -> Any:
    kind, shape, items = content
    return np.fromiter(decode(items), kind).reshape(shape)


def _decode_record(content: Any) -> Any:
    name, fields = content
    return _public_class(name)(**{key: decode(item) for key, item in fields.items()})


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "amounts": lambda content: Amounts.over_common(*content),
    "array": _decode_array,
    "choices": lambda content: ChoiceSets.from_sizes(*(np.array(x, np.int64) for x in content)),
    "dict": lambda pairs: {decode(key): decode(item) for key, item in pairs},
    "enum": lambda content: _public_class(content[0])(content[1]),
    "float": float,
    "fraction": lambda text: Fraction(*map(int, text.split("/"))),
    "frame": _decode_frame,
    "laminar": Laminar,
    "missing": lambda _: pd.NA,
    "record": _decode_record,
    "tuple": lambda items: tuple(decode(items)),
}
