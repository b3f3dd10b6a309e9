"""A time limit that several stages of a search share."""

from __future__ import annotations

import math
import time

from numba.core import event

from sim import InputError

DEFAULT_SECONDS = 60.0


class LimitError(Exception):
    """The work passed its limit of time or size. The message says which."""


class EffortError(LimitError):
    """A share of the work was used up. With a larger one, it may succeed."""


class _Clock(event.Listener):  # type: ignore[misc]
    """Seconds that stand still while numba compiles, so that a first run gets as far as any."""

    _depth, _stopped_at, _skipped = 0, 0.0, 0.0

    def now(self) -> float:
        return (self._stopped_at if self._depth else time.monotonic()) - self._skipped

    def on_start(self, _: object) -> None:
        if not self._depth:
            self._stopped_at = time.monotonic()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._skipped += time.monotonic() - self._stopped_at


_CLOCK = _Clock()
event.register("numba:compile", _CLOCK)


class Deadline:
    """Ends ``seconds`` from now, not counting compile time; None or infinity never ends."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
            raise InputError(f"seconds is {seconds}. Give a number above 0, such as 60.")
        self._end = math.inf if seconds is None else _CLOCK.now() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - _CLOCK.now())

    def share(self, fraction: float) -> Deadline:
        """A deadline after this share of the time left."""
        return Deadline(max(self.left * fraction, 1e-9))

    def shorten(self, fraction: float) -> None:
        """Keep only this share of the time left, for all who hold this deadline."""
        self._end = _CLOCK.now() + self.left * fraction

    def enforce(self) -> None:
        if not self.left:
            raise LimitError("time ran out (raise --seconds)")
