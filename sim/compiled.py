"""Compile with numba, and keep the machine code between runs where a folder is writable."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return cast(Function, numba.njit(nogil=True, **options)(function))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It releases the interpreter lock while it runs."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing.

    It counts no references to its arrays, which in a hot loop would cost more than the work.
    """
    return cast(
        Function,
        numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function),
    )
