"""The kernel as machine code, which is kept between runs where a folder is writable."""

from __future__ import annotations

import hashlib
import logging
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
from numba.core import event
from numba.core.serialize import dumps
from numba.extending import is_jitted

from sim.compiled.function import KernelFunction
from sim.files import replacing

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_LOCK = threading.Lock()


class _Open(event.Listener):  # type: ignore[misc]
    """Counts the events of one kind that have started and not ended."""

    count = 0

    def on_start(self, _: Any) -> None:
        self.count += 1

    def on_end(self, _: Any) -> None:
        self.count -= 1


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the first wait in a process, to whoever listens to this package's log."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            logging.getLogger(__package__).info("Compiling. Later runs will not need to.")

    def on_end(self, _: Any) -> None:
        """There is nothing to add."""


class _Interrupts(event.Listener):  # type: ignore[misc]
    """Raises a Ctrl-C again that came while LLVM was calling Python, and so would be lost."""

    def __init__(self) -> None:
        self._lost, self._hook = False, sys.unraisablehook
        sys.unraisablehook = self._note

    def _note(self, unraisable: Any) -> None:
        if unraisable.exc_type is KeyboardInterrupt and is_compiling():
            self._lost = True
        else:
            self._hook(unraisable)

    def on_start(self, _: Any) -> None:
        """There is nothing to do yet."""

    def on_end(self, _: Any) -> None:
        if self._lost:
            self._lost = False
            raise KeyboardInterrupt


_COMPILER_USERS, _COMPILATIONS = _Open(), _Open()
event.register("numba:compiler_lock", _COMPILER_USERS)
event.register("numba:compiler_lock", _Interrupts())
event.register("numba:compile", _COMPILATIONS)
event.register("numba:compile", _Notice())


def is_compiling(anew: bool = False) -> bool:
    """Whether some thread of this process is compiling or, unless ``anew``, loading saved code."""
    return (_COMPILATIONS if anew else _COMPILER_USERS).count > 0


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
    for one in reached:
        if one.text is None:
            return None
        parts += [one.text, one.options]
        for value in one.named().values():
            if isinstance(value, KernelFunction) and value not in reached:
                reached.append(value)
            elif isinstance(value, int | float | tuple | np.dtype):
                parts.append(value)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
