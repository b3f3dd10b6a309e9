"""The kernel as plain Python, for as long as that is quicker than loading machine code.

Arrays are seen through ``memoryview``, whose items are Python's own integers, so nothing wraps
round. Work is counted in steps, not in seconds, so a run takes the same path on every machine. A
call that runs out of steps is undone, and done again in machine code.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.compiled.function import KernelFunction

steps_left = 100_000
"""What this process may still do as plain Python. A step is a call within the kernel."""
_STEPS_PER_CALL = 40
"""What it costs to prepare a call's arguments."""
_MOST_BYTES = 200_000
"""In one call's arrays. Loops over them count no steps."""


class NeedsCompiling(Exception):
    """The call needs machine code. Its arguments are as they were."""


def call(function: KernelFunction, arguments: Sequence[Any]) -> Any:
    """The function's result. As in machine code, it may change the arrays that it is given."""
    _spend(_STEPS_PER_CALL)
    arrays: list[NDArray[Any]] = []
    views = [_view(argument, arrays) for argument in arguments]
    size = sum(array.nbytes for array in arrays)
    if size > _MOST_BYTES:
        raise NeedsCompiling
    _spend(size // 1_000)
    before = [array.copy() for array in arrays]
    try:
        return _counted(function)(*views)
    except Exception as error:  # out of steps, or the function does what a memoryview cannot
        for array, earlier in zip(arrays, before, strict=True):
            if array.tobytes() != earlier.tobytes():  # other threads may read those unchanged
                array[...] = earlier
        raise NeedsCompiling from error


@cache
def unbounded(function: KernelFunction) -> Callable[..., Any]:
    """The function as plain Python for good, for arrays of integers that no machine word holds."""

    def translated(value: Any) -> Any:
        return unbounded(value) if isinstance(value, KernelFunction) else _translated(value)

    return function.linked(translated)


def _spend(steps: int) -> None:
    global steps_left
    steps_left -= steps
    if steps_left < 0:
        raise NeedsCompiling


@cache
def _counted(function: KernelFunction) -> Callable[..., Any]:
    run = function.linked(_translated)

    def counted(*arguments: Any) -> Any:
        _spend(1)
        return run(*arguments)

    return counted


def _translated(value: Any) -> Any:
    if isinstance(value, KernelFunction):
        return _counted(value)
    return int if value is np.int64 else value


def _view(value: Any, arrays: list[NDArray[Any]]) -> Any:
    """An argument as plain Python sees it. The arrays within it are added to ``arrays``."""
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return _Records(value) if value.dtype.names else _integers(value)
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [_view(part, arrays) for part in value])
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, int):
        return value
    raise NeedsCompiling


def _integers(array: NDArray[Any]) -> Any:
    if array.dtype.kind not in "ib":
        raise NeedsCompiling
    return array.data


class _Records:
    """An array of records. An item's attributes read and write the array."""

    def __init__(self, array: NDArray[Any]) -> None:
        names = array.dtype.names or ()
        self._columns = [_integers(array[name]) for name in names]
        self._record = _record_class(names)

    def __len__(self) -> int:
        return len(self._columns[0])

    def __getitem__(self, index: int) -> _Record:
        return self._record(self._columns, index)

    def __setitem__(self, index: int, record: _Record) -> None:
        for mine, theirs in zip(self._columns, record._columns, strict=True):
            mine[index] = theirs[record._index]

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))


class _Record:
    __slots__ = ("_columns", "_index")

    def __init__(self, columns: list[Any], index: int) -> None:
        self._columns, self._index = columns, index


@cache
def _record_class(names: tuple[str, ...]) -> type[_Record]:
    def field(position: int) -> property:
        def read(record: _Record) -> Any:
            return record._columns[position][record._index]

        def write(record: _Record, value: int) -> None:
            record._columns[position][record._index] = value

        return property(read, write)

    fields = {name: field(position) for position, name in enumerate(names)}
    return type("Record", (_Record,), {"__slots__": (), **fields})
