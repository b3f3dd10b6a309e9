"""A digest of everything that shapes a run, the same in every process.

A pickle will not do: its bytes vary with the hash seed, with caches and with which objects are
shared. Installed code is known by its name, a plugin by its source, and other code of the user's,
such as a class in a notebook, by its instructions and the values that they refer to.
"""

from __future__ import annotations

import dataclasses
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import cached_property
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from experiments.runner.own_code import is_own
from sim.specs import Spec

_PLUGIN = "_bumpsim_plugin_"
"""How the name of a plugin's module begins. The rest is the digest of its source."""
_CLASS_NOISE = {"__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


def fingerprint(value: object) -> str:
    return _digest(value, {}).hex()


def _digest(value: Any, open_: dict[int, int]) -> bytes:
    """``open_`` holds the depth of each object being digested, to cut cycles."""
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) is int:
        return b"%x;" % value
    if value is None or type(value) in (bool, bytes, complex, float, str):
        return hashlib.sha256(ascii(value).encode()).digest()
    if id(value) in open_:
        return b"back %d;" % open_[id(value)]
    open_[id(value)] = len(open_)
    digests = [_digest(part, open_) for part in _parts(value)]
    del open_[id(value)]
    if isinstance(value, set | frozenset):
        digests.sort()
    return hashlib.sha256(b"".join(digests)).digest()


def _parts(value: Any) -> Iterable[object]:
    if isinstance(value, Fraction):
        return "fraction", *value.as_integer_ratio()
    if isinstance(value, Spec):
        return str(value), value.instance
    if isinstance(value, list | tuple | set | frozenset):
        return value
    if isinstance(value, Mapping):
        return "mapping", *value.items()
    if isinstance(value, np.ndarray):
        items = value.tolist() if value.dtype == object else value.tobytes()
        return str(value.dtype), value.shape, items
    if isinstance(value, pd.DataFrame | pd.Series):
        return "table", value.to_csv()
    if isinstance(value, PurePath | Enum):
        return type(value).__name__, str(value)
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, ModuleType):
        return value.__name__, _source(value)
    if isinstance(value, type | FunctionType):
        return _definition(value)
    if isinstance(value, staticmethod | classmethod) or hasattr(value, "__wrapped__"):
        return (value.__wrapped__,)
    if isinstance(value, property):
        return (value.fget,)
    if isinstance(value, cached_property):
        return (value.func,)
    if hasattr(value, "__dataclass_fields__"):
        return type(value), *(getattr(value, f.name, None) for f in dataclasses.fields(value))
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # an open file or a lock: its kind is all there is to know
        return (type(value),)
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _definition(value: type | FunctionType) -> Iterator[object]:
    """A class or a function."""
    home = value.__module__ or ""
    yield home, value.__qualname__
    if home.startswith(_PLUGIN) and home in sys.modules:
        yield from map(_source, _imported(sys.modules[home]))
    elif isinstance(value, type):
        if is_own(home):
            members = {k: v for k, v in vars(value).items() if k not in _CLASS_NOISE}
            yield value.__bases__, [item for item in members.items() if not _generated(*item)]
    elif is_own(home):
        names = sorted(set(_names(value.__code__)) & value.__globals__.keys())
        yield value.__code__, [value.__globals__[name] for name in names]
    if isinstance(value, FunctionType) and (is_own(home) or "<" in value.__qualname__):
        yield value.__defaults__, value.__kwdefaults__
        for cell in value.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents


def _generated(name: str, member: object) -> bool:
    """Whether Python or ``dataclass`` put this member in a class."""
    if not name.startswith("__"):
        return False
    while hasattr(member, "__wrapped__"):
        member = member.__wrapped__
    return not isinstance(member, FunctionType) or member.__code__.co_filename == "<string>"


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _imported(plugin: ModuleType) -> list[ModuleType]:
    """The user's other modules that a plugin imports, or imports from."""
    names = {
        found.__name__ if isinstance(found, ModuleType) else found.__module__
        for found in vars(plugin).values()
        if isinstance(found, ModuleType | type | FunctionType)
    }
    others = [name for name in names - {plugin.__name__} if name in sys.modules and is_own(name)]
    return [sys.modules[name] for name in sorted(others)]


def _source(module: ModuleType) -> bytes:
    with suppress(OSError):
        if is_own(module.__name__) and (file := vars(module).get("__file__")):
            return Path(file).read_bytes()
    return b""
