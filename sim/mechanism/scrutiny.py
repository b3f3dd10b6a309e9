"""What a user's code could do that a traced amount would not notice.

Code that only adds, scales and compares takes the same branches throughout a piece. Chance breaks
that without touching the amount, and so does asking for its type. Both are looked for in the code
that an auction can reach by name. What this misses, a replay of each piece may still show.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cache, partial
from inspect import unwrap
from random import Random
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sim.files import is_installed

_CHANCE = frozenset({"random", "default_rng", "secrets", "urandom", "uuid4", "rvs"})
_GENERATORS = Random, np.random.Generator, np.random.RandomState
_MOST_ITEMS = 50
"""A longer container is taken to hold data, and no code."""


def doubt_about(thing: object, methods: Iterable[str]) -> str | None:
    """Why runs of these methods of a mechanism or an auction prove nothing; None if they do."""
    home = type(thing).__module__.partition(".")[0]
    if home == "sim":
        return None
    names, reached = {"__call__", "__getitem__", *methods}, {id(thing): thing}
    known = None
    while known != (known := (len(names), len(reached))):
        for part in list(reached.values()):
            reached.update((id(found), found) for found in list(_onward(part, names, home)))
    owners = (getattr(part, "__self__", part) for part in reached.values())
    if names & _CHANCE or any(isinstance(owner, _GENERATORS) for owner in owners):
        return "it uses chance"
    if names & {"type", "__class__"}:
        return "it asks for an exact type, where isinstance would do"
    return None


def _onward(thing: Any, names: set[str], home: str) -> Iterator[object]:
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
            own = set(_names(function.__code__))
            names |= own
            yield from (function.__globals__[name] for name in own & function.__globals__.keys())
            yield function.__defaults__
            for cell in function.__closure__ or ():
                with suppress(ValueError):  # not filled yet
                    yield cell.cell_contents
    else:
        kind = thing if isinstance(thing, type) else type(thing)
        spaces = [vars(base) for base in kind.__mro__ if _is_own(base.__module__, home)]
        spaces += [getattr(thing, "__dict__", {})] * bool(spaces)
    for space in spaces:
        yield from (space[name] for name in names & space.keys())


@cache
def _is_own(module: str | None, home: str) -> bool:
    """Whether a module is the user's: not installed, or of the mechanism's own package."""
    package = (module or "").partition(".")[0]
    if package == "abc":  # where a class is said to be from if type() made it
        return True
    if package == "sim" or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return package == home or not (file and is_installed(file))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def can_be_copied(auction: Any) -> bool:
    """Whether a copy goes on apart from it. Functions and slots may hold state that is shared."""
    kinds = type(auction).__mro__
    if any("<locals>" in kind.__qualname__ or vars(kind).get("__slots__") for kind in kinds):
        return False
    own = auction._own_state()
    if any(isinstance(part, FunctionType | partial) for part in own.values()):
        return False
    try:
        deepcopy(own, {id(auction): auction})
    except Exception:
        return False
    return True
