"""Run code on an amount that stands for a whole range of amounts.

A traced amount is ``base + slope·x``. Code runs on it for one position of x, which is a point or
just above a point, and each comparison notes the next position at which it would go the other way.
Up to the first of those the code takes the same branches, so one run gives one linear piece.
``sweep`` goes from piece to piece.

Whatever is not linear gives up with ``Untraceable``. The caller may then search, and says so.
"""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from numbers import Integral
from traceback import walk_tb
from typing import Any, NamedTuple, NoReturn, Self, TypeVar

from sim.errors import described

Answer = TypeVar("Answer")
MOST_PIECES = 5_000
DIGITS = "it reads a bid's digits, as float, round, //, hash and str do"
_ZERO, _ONE = Fraction(0), Fraction(1)

_described: dict[object, str] = {}


class Position(NamedTuple):
    """A point, or the amounts just above it. Positions are ordered as those amounts are."""

    point: Fraction
    above: bool

    def reached_by(self, amount: Fraction) -> bool:
        """Whether an amount lies here or beyond."""
        return amount > self.point if self.above else amount >= self.point

    def before(self, other: Position) -> bool:
        """As ``<``, but in one comparison of the points, each of which may split a region."""
        return self.point <= other.point if self.above < other.above else self.point < other.point


LEAST = Position(_ZERO, True)


class Untraceable(BaseException):
    """The reason why code cannot be traced. No ``except Exception`` of a user's catches it."""


class Trace:
    """The state that all amounts of one sweep share.

    Attributes:
        position: Where x is in this run.
        turn: The next position at which a comparison of this run turns, if any does.
        failure: Why the run is void, even if the code has caught that.
    """

    __slots__ = ("failure", "position", "turn")

    def __init__(self, position: Position) -> None:
        self.position = position
        self.turn: Position | None = None
        self.failure: Untraceable | None = None

    def give_up(self, reason: str) -> NoReturn:
        self.failure = Untraceable(reason)
        raise self.failure

    def decide(self, compare: Callable[[int, int], bool], root: Fraction, rising: int) -> bool:
        """Compare a line with 0, given where it is 0 and the sign of its slope."""
        point, above = self.position
        if type(root) is Fraction and type(point) is Fraction:
            ahead = root.numerator * point.denominator - point.numerator * root.denominator
        else:
            ahead = 1 if root > point else -1 if above or root < point else 0
        if ahead < 0 or (above and not ahead):
            return compare(rising, 0)
        truth = compare(-rising if ahead else 0, 0)
        if truth != compare(0, 0):
            turn = Position(root, False)
        elif truth != compare(rising, 0):
            turn = Position(root, True)
        else:
            return truth
        if self.turn is None or turn.before(self.turn):
            self.turn = turn
        return truth


def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[[Traced, Any], bool]:
    def compared(self: Traced, other: Any) -> bool:
        if isinstance(other, float):
            if not math.isfinite(other):
                return compare(0.0, other)
            other = Fraction(other)
        elif not hasattr(other, "__float__"):
            return NotImplemented  # type: ignore[no-any-return]
        base, slope = self._line_of(other)
        slope = self.slope - slope if slope else self.slope
        if not slope:
            return compare(self.base, base)
        root = base if self.base is _ZERO else base - self.base
        rising = 1 if slope.numerator > 0 else -1
        return self.trace.decide(compare, root if slope is _ONE else root / slope, rising)

    return compared


class Symbolic(Fraction):
    """A fraction without digits. Whatever a subclass does not define reads those, and gives up."""

    __slots__ = ()

    def constant(self) -> Fraction:
        """The plain fraction that it must be, to multiply an amount of money."""
        raise NotImplementedError

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pos__(self) -> Fraction:
        return self

    def __abs__(self) -> Fraction:
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return self != _ZERO

    def __deepcopy__(self, memo: object = None) -> Self:
        return self

    __copy__ = __deepcopy__


class Traced(Symbolic):
    """``base + slope·x``, where the slope is not 0. The base may be symbolic in other unknowns."""

    __slots__ = ("base", "slope", "trace")
    base: Fraction
    slope: Fraction
    trace: Trace

    @staticmethod
    def of(trace: Trace, base: Fraction, slope: Fraction) -> Fraction:
        if not slope:
            return base
        made = object.__new__(Traced)
        made.trace, made.base, made.slope = trace, base, slope
        return made

    @property
    def _numerator(self) -> NoReturn:
        self.trace.give_up(DIGITS)

    _denominator = _numerator

    def _line_of(self, other: Any) -> tuple[Fraction, Fraction]:
        if type(other) is Traced:
            if other.trace is not self.trace:
                self.trace.give_up("it keeps a bid from another auction")
            return other.base, other.slope
        if type(other) is Fraction or isinstance(other, Symbolic):
            return other, _ZERO
        if not isinstance(other, Integral | Fraction):
            self.trace.give_up(f"it mixes a bid with a {type(other).__name__}, and not a Fraction")
        return Fraction(int(other.numerator), int(other.denominator)), _ZERO

    def constant(self) -> NoReturn:
        self.trace.give_up("it multiplies or divides a bid by itself")

    def _constant(self, other: Any) -> Fraction:
        base, slope = self._line_of(other)
        return other.constant() if slope or type(base) is not Fraction else base

    def __add__(self, other: Any) -> Any:
        if type(other) is float and math.isinf(other):
            return other
        base, slope = self._line_of(other)
        return self.of(self.trace, self.base + base, self.slope + slope if slope else self.slope)

    def __mul__(self, other: Any) -> Any:
        factor = self._constant(other)
        base = _ZERO if self.base is _ZERO else self.base * factor
        return self.of(self.trace, base, self.slope * factor)

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / self._constant(other))

    def __neg__(self) -> Fraction:
        return self.of(self.trace, -self.base, -self.slope)

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __hash__ = Fraction.__hash__  # type: ignore[assignment]


def line(amount: Fraction) -> tuple[Fraction, Fraction]:
    """The base and the slope of an amount, traced or not."""
    return (amount.base, amount.slope) if type(amount) is Traced else (amount, _ZERO)


def sweep(
    function: Callable[[Traced], Answer], start: Position = LEAST
) -> Iterator[tuple[Position, Position | None, Answer]]:
    """A function's pieces in rising order: where each starts, where the next does, and the answer.

    Raises:
        Untraceable: If the function is not piecewise linear, has too many pieces, or fails.
    """
    trace = Trace(start)
    unknown: Any = Traced.of(trace, _ZERO, _ONE)
    for _ in range(MOST_PIECES):
        answer = run_traced(trace, function, unknown)
        start, turn = trace.position, trace.turn
        yield start, turn, answer
        if turn is None:
            return
        trace.position, trace.turn = turn, None
    raise Untraceable(f"it has more than {MOST_PIECES:,} pieces")


def run_traced(trace: Any, function: Callable[..., Answer], *arguments: object) -> Answer:
    """A function's answer, unless it fails or the trace has given up, even if that was caught."""
    try:
        answer = function(*arguments)
    except (Exception, Untraceable) as error:
        raise Untraceable(_reason(trace.failure or error)) from None
    if trace.failure is not None:
        raise Untraceable(_reason(trace.failure))
    return answer


def _reason(error: BaseException) -> str:
    """Finding the place takes longer than a run, and each bidder's is likely the same."""
    places = (
        *((frame.f_code, number) for frame, number in walk_tb(error.__traceback__)),
        str(error),
    )
    if (text := _described.get(places)) is None:
        if len(_described) > 100:
            _described.clear()
        text = _described[places] = described(error)
    own = isinstance(error, Untraceable)
    return text.removeprefix("Untraceable: ") if own else f"at some bid, {text}"


_reasons: ContextVar[set[str] | None] = ContextVar("reasons", default=None)


def note_search(reason: str) -> None:
    """Say that an answer comes from a search: to whoever collects that, or else as a warning."""
    if (reasons := _reasons.get()) is None:
        warnings.warn(reason, stacklevel=1)
    else:
        reasons.add(reason)


@contextmanager
def searches(*, pass_on: bool = True) -> Iterator[set[str]]:
    """Collect the reasons for all searches within. Unless told otherwise, note them afterwards."""
    reasons: set[str] = set()
    token = _reasons.set(reasons)
    try:
        yield reasons
    finally:
        _reasons.reset(token)
    for reason in sorted(reasons) if pass_on else ():
        note_search(reason)
