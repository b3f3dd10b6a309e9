"""The kernel as machine code, which is kept between runs where a folder is writable."""

from __future__ import annotations

import hashlib
import pickle
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.serialize import dumps
from numba.extending import is_jitted

from sim.compiled import events
from sim.compiled.function import KernelFunction
from sim.files import replacing

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_LOCK = threading.Lock()
events.listen()


def entry_point(function: KernelFunction, example: Sequence[Any] | None) -> Callable[..., Any]:
    """The compiled function; with ``example`` arguments, one that takes their types on trust."""
    with _LOCK:
        found = _dispatcher(function)
    if example is not None and is_jitted(found):
        found = found.compile(tuple(map(numba.typeof, example)))
    return found  # type: ignore[no-any-return]


@cache
def _dispatcher(function: KernelFunction) -> Any:
    linked = function.linked(
        lambda value: _dispatcher(value) if isinstance(value, KernelFunction) else value
    )
    dispatcher = numba.njit(no_cfunc_wrapper=True, **function.options)(linked)
    if function.cached and is_jitted(dispatcher) and (sources := _sources_digest(function)):
        with suppress(RuntimeError):  # neither the install folder nor the user's cache is writable
            dispatcher.enable_caching()
            store = dispatcher._cache
            store._cache_file = _SavedCode(Path(store.cache_path), function, sources)
    return dispatcher


class _SavedCode:
    """Takes the place of numba's index and data files.

    Those are unpickled before they are checked, are not synced, can point to older code after a
    failed save, and know nothing of the functions called. Here a file's name holds a digest of all
    that its code depends on, and the file opens with a checksum of that name and the code.
    """

    def __init__(self, folder: Path, function: KernelFunction, sources: str) -> None:
        name = f"{function.file.stem}.{function.source.__name__}"
        self._folder, self._name, self._current = folder, name, f"{name}-{sources}"

    def load(self, key: Any) -> Any:
        """The saved code, or None if there is none that can be trusted."""
        path = self._path(key)
        with suppress(Exception):
            content = path.read_bytes()
            if content[:32] == _checksum(path, content[32:]):
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, code: Any) -> None:
        """Save the code if the disk allows, and remove that of other sources."""
        path, pickled = self._path(key), dumps(code)
        with suppress(OSError):
            with replacing(path) as file:
                file.write(_checksum(path, pickled) + pickled)
            for other in self._folder.glob(f"{self._name}-*"):
                if not other.name.startswith(self._current):
                    other.unlink()

    def _path(self, key: Any) -> Path:
        """numba's key holds the arguments' types and the processor."""
        digest = hashlib.sha256(repr((_VERSIONS, key)).encode()).hexdigest()[:16]
        return self._folder / f"{self._current}-{digest}.code"


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _sources_digest(function: KernelFunction) -> str | None:
    """Of the file, options and constants of every function reached; None if one has no file."""
    reached, parts = [function], list[object]()
    for caller in reached:
        if caller.text is None:
            return None
        parts += [caller.text, caller.options]
        for value in caller.named().values():
            if isinstance(value, KernelFunction) and value not in reached:
                reached.append(value)
            elif isinstance(value, int | float | tuple | np.dtype):
                parts.append(value)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
