"""A digest of everything that shapes a run, the same in every process.

A pickle will not do: its bytes vary with the hash seed, with caches and with which objects are
shared. Installed code is known by its name, and a plugin by its source and the files that loading
it read. Other code of the user's, such as a class in a notebook, is known by its instructions and
the values that they refer to. The files that tasks read are listed in the folder's manifest.
"""

from __future__ import annotations

import dataclasses
import dis
import hashlib
import importlib.util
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
from sim.files import file_digest, is_installed
from sim.specs import Spec

_PLUGIN = "_bumpsim_plugin_"
"""How the name of a plugin's module begins. The rest is the digest of its source."""
_CLASS_NOISE = {"__doc__", "__firstlineno__", "__slotnames__", "_abc_impl", "__annotate_func__"}
"""The last, of Python 3.14, refers to the whole class, and so to its line number."""


def fingerprint(value: object) -> str:
    """A digest in hexadecimal.

    Args:
        value: Any data or code.
    """
    return _digest(value, {}).hex()


def _digest(value: Any, depths: dict[int, int]) -> bytes:
    """``depths`` holds the depth of each object being digested, to cut cycles."""
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) is int:
        return b"%x;" % value
    if value is None or type(value) in (bool, bytes, complex, float, str):
        return hashlib.sha256(ascii(value).encode()).digest()
    if id(value) in depths:
        return b"back %d;" % depths[id(value)]
    depths[id(value)] = len(depths)
    digests = [_digest(part, depths) for part in _parts(value)]
    del depths[id(value)]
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
    if hasattr(type(value), "__dlpack__"):  # a tensor, whose pickle holds its address in memory
        with suppress(Exception):
            return type(value), str(value.dtype), np.array(value.tolist())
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
        yield vars(sys.modules[home]).get("__inputs__")
        yield from map(_source, _imported(sys.modules[home]))
    elif isinstance(value, type):
        if is_own(home):
            members = {k: v for k, v in vars(value).items() if k not in _CLASS_NOISE}
            yield value.__bases__, [item for item in members.items() if not _generated(*item)]
    elif is_own(home):
        yield value.__code__, list(_referred_to(value)), list(_inner_imports(value.__code__))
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


def _referred_to(function: FunctionType) -> Iterator[object]:
    """The values of a function's global names, and of those that it takes from own modules."""
    names, spaces = sorted(set(_names(function.__code__))), [function.__globals__]
    for space in spaces:
        for value in [space[name] for name in names if name in space]:
            yield value
            own = isinstance(value, ModuleType) and is_own(value.__name__)
            if own and not any(vars(value) is known for known in spaces):
                spaces.append(vars(value))


def _inner_imports(code: CodeType) -> Iterator[str]:
    """Digests of the user's modules that a function imports in its body."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError):
                spec = importlib.util.find_spec(instruction.argval)
                if spec and spec.origin and spec.has_location and not is_installed(spec.origin):
                    yield file_digest(spec.origin)


def _imported(plugin: ModuleType) -> list[ModuleType]:
    """The user's other modules that a plugin imports or imports from, and so on from those."""
    modules = [plugin]
    for module in modules:
        names = {
            found.__name__ if isinstance(found, ModuleType) else found.__module__
            for found in vars(module).values()
            if isinstance(found, ModuleType | type | FunctionType)
        }
        for name in sorted(names & sys.modules.keys()):
            if is_own(name) and sys.modules[name] not in modules:
                modules.append(sys.modules[name])
    return modules[1:]


def _source(module: ModuleType) -> bytes:
    with suppress(OSError):
        if is_own(module.__name__) and (file := vars(module).get("__file__")):
            return Path(file).read_bytes()
    return b""
