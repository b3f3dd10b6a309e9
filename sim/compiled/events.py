"""What numba's compiler is doing, for time limits, the user and Ctrl-C.

Importing this loads numba. A small job never does, so others look for it in ``sys.modules``.
"""

from __future__ import annotations

import logging
import sys
import time
from typing import Any

from numba.core import event


class _Open(event.Listener):  # type: ignore[misc]
    """Counts the events of one kind that have started and not ended, and times them."""

    count, _since, _before = 0, 0.0, 0.0

    @property
    def seconds(self) -> float:
        return self._before + (time.monotonic() - self._since if self.count else 0)

    def on_start(self, _: Any) -> None:
        self._before, self._since = self.seconds, time.monotonic()
        self.count += 1

    def on_end(self, _: Any) -> None:
        self._before, self._since = self.seconds, time.monotonic()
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


_COMPILER_USERS = _Open()


def listen() -> None:
    """Start to follow the compiler. Call it once."""
    event.register("numba:compiler_lock", _COMPILER_USERS)
    event.register("numba:compiler_lock", _Interrupts())
    event.register("numba:compile", _Notice())


def is_compiling() -> bool:
    """Whether some thread of this process is compiling, or loading saved machine code."""
    return _COMPILER_USERS.count > 0


def seconds_compiling() -> float:
    """How long this process has spent compiling, or loading saved machine code."""
    return _COMPILER_USERS.seconds
