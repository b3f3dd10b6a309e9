"""A time limit that several stages of a search share."""

from __future__ import annotations

import math
import time

from sim import InputError

DEFAULT_SECONDS = 60.0


class LimitError(Exception):
    """The work passed its limit of time or size. The message says which."""


class EffortError(LimitError):
    """A share of the work was used up. With a larger one, it may succeed."""


class Deadline:
    """Ends ``seconds`` from now; None or infinity never ends."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
            raise InputError(f"seconds is {seconds}. Give a number above 0, such as 60.")
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def share(self, fraction: float) -> Deadline:
        """A deadline after this share of the time left."""
        return Deadline(max(self.left * fraction, 1e-9))

    def enforce(self) -> None:
        if not self.left:
            raise LimitError("time ran out (raise --seconds)")
