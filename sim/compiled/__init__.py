"""Functions that numba compiles, once a process has enough work to pay for that.

Compiling takes seconds, and even loading saved machine code takes longer than a small auction. So
the first small calls of a process are ``interpreted``, and the others run as ``machine`` code. Only
calls whose arguments are all integers are interpreted, so the two agree exactly, provided that
such a function itself uses no floats and lets no integer wrap round.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from sim.compiled import interpreted
from sim.compiled.function import KernelFunction

Function = TypeVar("Function", bound=Callable[..., Any])
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True}

int64 = cast(Callable[[Any], int], np.int64)
"""A 64-bit integer. A function is compiled anew for each width, and each constant, that it gets."""


class _EntryPoint(KernelFunction):
    def __init__(self, function: Callable[..., Any], options: Mapping[str, bool]) -> None:
        super().__init__(function, {"nogil": True, **options}, cached=True)
        self._machine_code: Callable[..., Any] | None = None
        self.on_trust: KernelFunction | None = None
        """The function whose machine code this one runs without checking the types."""

    def __call__(self, *arguments: Any) -> Any:
        if self._machine_code is None:
            try:
                return interpreted.call(self, arguments)
            except interpreted.NeedsCompiling:
                from sim.compiled.machine import entry_point

                trusted = self.on_trust
                self._machine_code = entry_point(trusted or self, arguments if trusted else None)
        return self._machine_code(*arguments)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the interpreter lock while it runs."""
    return cast(Function, _EntryPoint(function, {}))


def compiled_for_all(function: Function) -> Function:
    """As ``not_inlined``, for a function that Python calls too."""
    return cast(Function, _EntryPoint(function, {"_nrt": False}))


def for_fixed_types(function: Function) -> Function:
    """A compiled function, for calls that all have the same types. Checking them costs too much."""
    assert isinstance(function, _EntryPoint)
    unchecked = _EntryPoint(function.source, function.options)
    unchecked.on_trust = function
    return cast(Function, unchecked)


def for_amounts(function: Function, amounts: NDArray[Any]) -> Function:
    """A compiled function; or, where the amounts are too large for words, the same in Python."""
    assert isinstance(function, KernelFunction)
    return cast(Function, interpreted.unbounded(function) if amounts.dtype == object else function)


def inlined(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing.

    It is inlined and counts no references. Passing and counting its many arrays would, in a hot
    loop, cost more than the work.
    """
    return cast(Function, KernelFunction(function, {"forceinline": True, **_INTERNAL}))


def not_inlined(function: Function) -> Function:
    """As ``inlined``, but not inlined: a copy for each caller would take too long to compile."""
    return cast(Function, KernelFunction(function, _INTERNAL))
