"""What a user's code could do that a traced amount, or a copy of its auction, would not notice.

Code that only adds, scales and compares takes the same branches throughout a piece. Chance breaks
that without touching the amount, and so does asking for its type. State outside an auction's own
data is not copied with it. All three are looked for in the code that an auction can reach by name.
"""

from __future__ import annotations

import dis
import sys
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache, lru_cache, partial
from inspect import unwrap
from numbers import Number
from random import Random
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any

import numpy as np

from sim.files import is_installed
from sim.market.bid import Bid
from sim.market.market import Market
from sim.market.matroids import Matroid
from sim.market.rules import Rules

_OURS = "sim", "strategies", "experiments"
_CHANCE = frozenset({"random", "default_rng", "secrets", "urandom", "uuid4", "rvs", "sample"})
_GENERATORS = Random, np.random.Generator, np.random.RandomState
_UNCHANGING = Number, str, bytes, NoneType, Enum, range, Bid, Market, Matroid, Rules
_CONTAINERS = tuple, frozenset, list, set, deque, dict, Counter, defaultdict
_CODE = FunctionType, staticmethod, classmethod, property, type, ModuleType
_ASKS_TYPE, _SETS_OUTSIDE, _SETS_ATTRIBUTE = "asks a type", "sets a global", "sets an attribute"
"""Deeds that are listed among the names that code reads, and can be none of them."""
_MOST_ITEMS = 50
"""A longer container is taken to hold data, and no code."""


def doubt_about(thing: object, methods: Iterable[str]) -> str | None:
    """Why runs of these methods of a mechanism or an auction prove nothing; None if they do."""
    names, reached = _reach(thing, methods)
    owners = (getattr(part, "__self__", part) for part in reached)
    if names & _CHANCE or any(isinstance(owner, _GENERATORS) for owner in owners):
        return "it uses chance"
    if names & {_ASKS_TYPE, "__class__"}:
        return "it asks for an exact type, where isinstance would do"
    return None


def names_read(thing: object, methods: Iterable[str]) -> set[str]:
    """The names that a user's methods may read, such as ``protection``."""
    return _reach(thing, methods)[0]


def shares_state(kind: type, methods: Iterable[str]) -> bool:
    """Whether these methods of a class might change anything but their object's own attributes."""
    names, reached = _reach(kind, methods)
    if names & {_SETS_OUTSIDE, "setattr", "vars", "globals", "__dict__"}:
        return True
    named = {part.__name__ for part in (*kind.__mro__, *reached) if _can_hold_state(part)}
    if _SETS_ATTRIBUTE in names and names & {"type", "__class__", *named}:
        return True
    slots = any(vars(base).get("__slots__") for base in kind.__mro__)
    return slots or not all(map(_is_constant, reached))


def _can_hold_state(part: Any) -> bool:
    """Whether it is a user's class or module, or a function that has been given attributes."""
    if isinstance(part, FunctionType):
        return bool(vars(part))
    if isinstance(part, type | ModuleType):
        return _is_own(part.__module__ if isinstance(part, type) else part.__name__, "")
    return False


def _is_constant(part: Any) -> bool:
    if isinstance(part, (*_UNCHANGING, *_CODE, tuple, frozenset)) or _is_frozen(part):
        return True
    return isinstance(part, BuiltinFunctionType) and isinstance(part.__self__, ModuleType)


def _is_frozen(part: Any) -> bool:
    options = getattr(type(part), "__dataclass_params__", None)
    return options is not None and options.frozen and hasattr(part, "__dict__")


def is_data(value: Any, seen: set[int]) -> bool:
    """Whether a deep copy of it goes on apart from it. That of a function, for one, does not."""
    if isinstance(value, _UNCHANGING) or id(value) in seen:
        return True
    seen.add(id(value))
    if _is_frozen(value):
        value = vars(value)
    if type(value) not in _CONTAINERS:
        return type(value) is np.ndarray and value.dtype != object and value.base is None
    parts = [*value, *value.values()] if isinstance(value, dict) else value
    plain = isinstance(getattr(value, "default_factory", None), type | None)
    return plain and all(is_data(part, seen) for part in parts)


def _reach(root: Any, methods: Iterable[str]) -> tuple[set[str], list[Any]]:
    """The names that a user's methods read, and the objects that they can get at."""
    home = (root if isinstance(root, type) else type(root)).__module__.partition(".")[0]
    names, reached, known = {"__call__", "__getitem__", *methods}, {id(root): root}, None
    while home not in _OURS and known != (known := (len(names), len(reached))):
        for part in list(reached.values()):
            onward = list(_onward(part, names, home, built=part is not root))
            reached.update((id(found), found) for found in onward)
    return names, list(reached.values())


def _onward(thing: Any, names: set[str], home: str, built: bool) -> Iterator[object]:
    """The objects that these names reach from one. A user's function adds its own names."""
    spaces: list[Mapping[str, Any]] = []
    if isinstance(thing, tuple | list | dict):
        if len(thing) <= _MOST_ITEMS:
            yield from thing.values() if isinstance(thing, dict) else thing
    elif isinstance(thing, staticmethod | classmethod | MethodType | property | partial):
        yield from (getattr(thing, part, None) for part in ("__func__", "__self__", "fget", "func"))
    elif isinstance(thing, ModuleType):
        spaces = [vars(thing)] * _is_own(thing.__name__, home)
    elif not isinstance(thing, type) and isinstance(function := unwrap(thing), FunctionType):
        if _is_own(function.__module__, home):
            own = _names(function.__code__)
            names |= own
            yield from (function.__globals__[name] for name in own & function.__globals__.keys())
            yield from (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
            for cell in function.__closure__ or ():
                with suppress(ValueError):  # not filled yet
                    yield cell.cell_contents
    else:
        kind = thing if isinstance(thing, type) else type(thing)
        spaces = [vars(base) for base in kind.__mro__ if _is_own(base.__module__, home)]
        spaces += [getattr(thing, "__dict__", {})] * bool(spaces)
    wanted = names - {"__init__"} if built and not isinstance(thing, type) else names
    for space in spaces:
        yield from (space[name] for name in wanted & space.keys())


@cache
def _is_own(module: str | None, home: str) -> bool:
    """Whether a module is the user's: not installed, or of the mechanism's own package."""
    package = (module or "").partition(".")[0]
    if package == "abc":  # where a class is said to be from if type() made it
        return True
    if package in _OURS or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return package == home or not (file and is_installed(file))


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> frozenset[str]:
    names, steps = set(code.co_names), list(dis.get_instructions(code))
    for place, step in enumerate(steps):
        if step.opname == "STORE_GLOBAL" or (
            step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        ):
            names.add(_SETS_OUTSIDE)
        elif step.opname == "STORE_ATTR":
            names.add(_SETS_ATTRIBUTE)
        elif (step.opname, step.argval) == ("LOAD_GLOBAL", "type"):
            of_self = steps[place + 1].argval == "self" and "CALL" in steps[place + 2].opname
            names |= set() if of_self else {_ASKS_TYPE}
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return frozenset(names.union(*inner))
