"""The failures that a user can mend, and the wording that messages share."""

import functools
import re
import sysconfig
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from pathlib import Path

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Bad input. The message is one line that names the place, the cause and the remedy."""


class NeedsPaperError(InputError):
    """A question that rests on the paper's mathematics was asked of another mechanism."""


class StrategyError(RuntimeError):
    """A user's strategy, mechanism or claim failed. The message is one line that names it."""


class ReadingWarning(UserWarning):
    """A file was read under an assumption that its owner should know of."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a hint."""
    names = list(known)
    near = get_close_matches(name, names, n=1)
    if near:
        return InputError(f'unknown {kind} "{name}". Did you mean "{near[0]}"?')
    listed = ", ".join(names[:24]) + (", …" if len(names) > 24 else "")
    return InputError(f'unknown {kind} "{name}". Choose from: {listed or "(there are none)"}.')


def check_whole(name: str, number: object, least: int = 1, most: int | None = None) -> None:
    """Refuse anything but a whole number in range."""
    whole = hasattr(number, "__index__") and not isinstance(number, bool)
    if not whole or number < least or (most is not None and number > most):  # type: ignore[operator]
        span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name} is {number}. Give a whole number {span}.")


def check_positive(name: str, number: object) -> None:
    """Refuse anything but a finite number above 0."""
    if not isinstance(number, Real) or not 0 < float(number) < 1e100:
        raise InputError(f"{name} is {number}. Give a finite number above 0.")


def check_noise(noise: object) -> None:
    """Refuse a forecast error that is not a number from 0 to 10."""
    if not isinstance(noise, Real) or not 0 <= float(noise) <= 10:
        raise InputError(f"noise is {noise}. Give a number from 0 to 10, such as 0.1.")


def described(error: BaseException) -> str:
    """An error from a user's code in one line, with its last place outside this package."""
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    ours = {Path(__file__).parents[1] / package for package in ("sim", "strategies", "experiments")}
    outside = [
        frame
        for frame in frames
        if ours.isdisjoint(Path(frame.filename).parents) and frame.filename != functools.__file__
    ]
    libraries = {Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")}
    own = [
        frame
        for frame in outside
        if frame.filename == outside[0].filename
        or (libraries.isdisjoint(Path(frame.filename).parents) and Path(frame.filename).is_file())
    ]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def counted(number: int, noun: str) -> str:
    """As in ``1 slot`` and ``1,200 slots``."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def printable(text: str) -> str:
    """The text on one line, with control characters written out, so that a terminal obeys none."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
