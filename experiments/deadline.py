"""A time limit that several stages of a search share."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

from sim import InputError

DEFAULT_SECONDS = 60.0
OUT_OF_TIME = "time ran out (raise --seconds)"


class LimitError(Exception):
    """The work passed its limit of time or size. The message says which."""


class EffortError(LimitError):
    """A share of the work was used up. With a larger one, it may succeed."""


def now() -> float:
    """Seconds that stand still while numba compiles, so that a first run gets as far as any."""
    skipped = getattr(sys.modules.get("sim.compiled.events"), "seconds_compiling", float)
    return time.monotonic() - skipped()


_STARTED: ContextVar[float | None] = ContextVar("started", default=None)


@contextmanager
def counting_start_up() -> Iterator[None]:
    """Within this, the time before the first deadline counts against it, up to half of it."""
    token = _STARTED.set(now())
    try:
        yield
    finally:
        _STARTED.reset(token)


class Deadline:
    """Ends ``seconds`` from now, not counting compile time; None or infinity never ends."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"seconds is {seconds}. Give a number above 0, such as 60.")
        self._end = math.inf if seconds is None else now() + float(seconds)
        if seconds is not None and (started := _STARTED.get()) is not None:
            self._end -= min(now() - started, float(seconds) / 2)
            _STARTED.set(None)

    @property
    def left(self) -> float:
        """The seconds that remain."""
        return max(0.0, self._end - now())

    def share(self, fraction: float) -> Deadline:
        """A deadline after this share of the time left."""
        return Deadline(max(self.left * fraction, 1e-9))

    def shorten(self, fraction: float) -> None:
        """Keep only this share of the time left, for all who hold this deadline."""
        self._end = now() + self.left * fraction

    def reserve(self, seconds: float) -> Deadline:
        """A deadline that leaves so many seconds for other work."""
        return Deadline(max(self.left - seconds, 1e-9))

    def passed(self) -> bool:
        """Return whether time has run out."""
        return not self.left

    def enforce(self) -> None:
        """Raise ``LimitError`` if time has run out."""
        if not self.left:
            raise LimitError(OUT_OF_TIME)
