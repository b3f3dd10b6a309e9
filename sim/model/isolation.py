"""Give each agent its own copy of a user's strategy, so that no state passes between them.

A frozen dataclass can still hold a list, and any class can keep notes in its own attributes. So
the object is copied, and the class's attributes are swapped for the agent's own during each call.
State in a module's globals or in a closure is out of reach.
"""

from __future__ import annotations

import copy
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

import numpy as np

Kind = TypeVar("Kind")

_OURS = ("sim", "strategies", "experiments", "abc", "builtins", "typing")
_KEYWORDS = {"name", "role", "information", "live", "steady", "memoryless", "_abc_impl"}
_IMMUTABLE = {type(None), bool, int, float, str, bytes, Fraction}
_CALLS = threading.RLock()
"""A class's attributes are shared by all threads."""


def unwrapped(strategy: object) -> object:
    """The strategy that one of ours plays on another's behalf; otherwise the strategy itself."""
    return getattr(strategy, "_plays_for", strategy)


def is_built_in(strategy: object) -> bool:
    """Whether it is one of ours, which keep all their state in ``view.memory``."""
    return type(unwrapped(strategy)).__module__.partition(".")[0] in _OURS[:3]


def copier(strategy: Kind) -> Callable[[], Kind]:
    """A function that gives each agent its strategy object."""
    if is_built_in(strategy):
        return lambda: strategy
    kind = type(strategy)
    simple = not any("__slots__" in vars(base) for base in _users_classes(kind))
    if simple and not hasattr(kind, "__deepcopy__"):
        if all(type(value) in _IMMUTABLE for value in vars(strategy).values()):
            return partial(_with_attributes, kind, vars(strategy))
        return lambda: _with_attributes(kind, _copied(vars(strategy)))
    return partial(copy.deepcopy, strategy)


def _with_attributes(kind: type[Kind], attributes: dict[str, Any]) -> Kind:
    clone = object.__new__(kind)
    vars(clone).update(attributes)
    return clone


def _copied(values: dict[Any, Any]) -> dict[Any, Any]:
    """Deep copies. Read-only arrays are shared, and so is what cannot be copied, such as a file."""
    copies, memo = dict(values), dict[int, Any]()
    for key, value in values.items():
        frozen = isinstance(value, np.ndarray) and not value.flags.writeable
        if type(value) not in _IMMUTABLE and not frozen:
            try:
                copies[key] = copy.deepcopy(value, memo)
            except Exception:
                memo = {}
    return copies


def _users_classes(kind: type) -> list[type]:
    # A class that a library's factory made may claim the module `abc`, so ask for the bases' homes.
    return [
        base
        for base in kind.__mro__
        if base is kind or base.__module__.partition(".")[0] not in _OURS
    ]


def _data(classes: list[type]) -> dict[tuple[type, str], Any]:
    """The classes' attributes, other than methods and what Python or ``Strategy`` put there."""
    return {
        (base, name): value
        for base in classes
        for name, value in vars(base).items()
        if not (name.startswith("__") or name in _KEYWORDS)
        and not (isinstance(value, type) or hasattr(type(value), "__get__"))
    }


class ClassAttributes:
    """The attributes of a user's strategy class, as they are outside any agent's call."""

    def __init__(self, kind: type) -> None:
        self._classes = _users_classes(kind)
        self._shared = _data(self._classes)
        self._sizes = [len(vars(base)) for base in self._classes]

    def own(self) -> dict[tuple[type, str], Any]:
        """A new agent's copies, of those attributes that could change in place."""
        shared = self._shared
        return {key: own for key, own in _copied(shared).items() if own is not shared[key]}

    def call(
        self, own: dict[tuple[type, str], Any], method: Callable[..., Kind], *given: Any
    ) -> Kind:
        """Call a method with an agent's attributes in place, and keep its changes in ``own``."""
        with _CALLS:
            for (base, name), value in own.items():
                setattr(base, name, value)
            try:
                return method(*given)
            finally:
                self._put_back(own)

    def _put_back(self, own: dict[tuple[type, str], Any]) -> None:
        for key, shared in self._shared.items():
            if (value := vars(key[0]).get(key[1], shared)) is not shared:
                own[key] = value
                setattr(*key, shared)
            elif own:
                own.pop(key, None)
        for base, size in zip(self._classes, self._sizes, strict=True):
            if len(vars(base)) != size:
                for key, value in _data([base]).items():
                    if key not in self._shared:
                        own[key] = value
                        delattr(*key)
