"""A function of the kernel as it was written, before it is known how it will run."""

from __future__ import annotations

import dis
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any


class KernelFunction:
    """A function with its options for numba.

    Attributes:
        cached: Whether its machine code is saved.
        text: Its whole file as it was imported, which may since have changed; None if it has none.
    """

    def __init__(
        self, source: Callable[..., Any], options: Mapping[str, bool], *, cached: bool = False
    ) -> None:
        assert isinstance(source, FunctionType)
        self.source, self.options, self.cached = source, options, cached
        self.__doc__, self.file = source.__doc__, Path(source.__code__.co_filename)
        self.text: bytes | None = None
        with suppress(OSError):
            self.text = self.file.read_bytes()

    def linked(self, translate: Callable[[Any], Any]) -> FunctionType:
        """A copy of the function that sees each global name's value through ``translate``."""
        source = self.source
        names = {name: translate(value) for name, value in self.named().items()}
        copy = FunctionType(source.__code__, source.__globals__ | names, None, source.__defaults__)
        copy.__qualname__ = source.__qualname__
        return copy

    def named(self) -> dict[str, Any]:
        """The global names that the function uses, and their values."""
        known = self.source.__globals__
        return {name: known[name] for name in global_names(self.source.__code__) if name in known}


def global_names(code: CodeType) -> Iterator[str]:
    """The global names that some code reads, with those of the functions defined within it."""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from global_names(constant)
