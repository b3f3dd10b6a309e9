"""Compile with numba, and keep the machine code between runs where a folder is writable."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
_INTERNAL: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

int64 = cast(Callable[[Any], int], np.int64)
"""A 64-bit integer. A function is compiled anew for each width, and each constant, that it gets."""


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the first wait in a process, to whoever listens to this module's log."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given:
            self.given = True
            logging.getLogger(__name__).info("Compiling. Later runs will not need to.")

    def on_end(self, _: Any) -> None:
        """There is nothing to add."""


event.register("numba:compile", _Notice())


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the interpreter lock while it runs."""
    try:
        dispatcher = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(Function, numba.njit(nogil=True)(function))
    # numba looks only at the function's own file, and would keep old code of those it calls.
    index = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if index is not None:
        sources = b"".join(Path(file).read_bytes() for file in sorted(_files(function, {__file__})))
        index._source_stamp = hashlib.sha256(sources).hexdigest()
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing.

    It is inlined and counts no references. Passing and counting its many arrays would, in a hot
    loop, cost more than the work.
    """
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def not_inlined(function: Function) -> Function:
    """As ``inlined``, but not inlined: a copy for each caller would take too long to compile."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def _files(function: Any, found: set[str]) -> set[str]:
    """Add the function's file, and those of all compiled functions that it could call."""
    if (file := inspect.getfile(function)) not in found:
        found.add(file)
        for thing in function.__globals__.values():
            if is_jitted(thing):
                _files(thing.py_func, found)
    return found
