"""Keep CPython from asking the system for memory at every call of a hot loop."""

from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def roomy(function: Function) -> Function:
    """Give a function a frame so large that all the calls below it fit in the same chunk.

    CPython keeps frames in chunks of 16 kB. It maps a new one for each call that crosses a chunk's
    end, and unmaps it on return. Where a hot loop straddles an end, that costs seconds. This frame
    gets a chunk of twice its size.
    """
    function.__code__ = function.__code__.replace(co_stacksize=2**15)
    return function
