"""Run code on amounts that stand for a whole region of markets.

A ``Linear`` amount is a linear form in several unknowns. Code runs on it at one point, and a
``Path`` records each comparison. At every point that meets those conditions the code takes the same
branches, so one run answers for a polytope.

An unknown is a positive amount of money, or else *listed*: a number from a short list, such as a
time, which may multiply money. Whatever needs the digits of a listed number pins it to its value at
the point. Whatever needs the digits of money gives up.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any, NoReturn, TypeAlias, TypeVar

from sim.tracing import DIGITS, Symbolic, Traced, Untraceable, run_traced

Answer = TypeVar("Answer")
Form: TypeAlias = tuple[int, ...]
"""A constant, and then a coefficient for each unknown."""
BELOW, EQUAL, ABOVE = 1, 2, 4
"""The signs of a form, as bits of a set."""
_ANY = BELOW | EQUAL | ABOVE


class Path:
    """The branches of one run.

    Args:
        amounts: A positive amount for each unknown of money.
        listed: A number, 0 or more, for each listed unknown. They come last.

    Attributes:
        conditions: The signs that each form must keep. Together they are convex.
        failure: Why the run is void, even if the code has caught that.
        positive: Whether money is taken to be above 0. If not, it may be 0.
    """

    positive = True

    def __init__(self, amounts: Sequence[Fraction], listed: Sequence[Fraction] = ()) -> None:
        point = (*amounts, *listed)
        unit = math.lcm(*(number.denominator for number in point))
        self._point = (unit, *(x.numerator * (unit // x.denominator) for x in point))
        self.first_listed = 1 + len(amounts)
        self.conditions: dict[Form, int] = {}
        self.failure: Untraceable | None = None

    def unknowns(self) -> list[Fraction]:
        """Each unknown as an amount."""
        places = range(len(self._point))
        return [
            Linear.of(self, tuple(int(place == own) for place in places), 1) for own in places[1:]
        ]

    def run(self, function: Callable[[], Answer]) -> Answer:
        """The answer of code that uses the unknowns. Any failure is raised as ``Untraceable``."""
        return run_traced(self, function)

    def give_up(self, reason: str) -> NoReturn:
        self.failure = Untraceable(reason)
        raise self.failure

    def form(self, amount: Any) -> tuple[Form, int]:
        """Any exact amount as a form, and what that is divided by."""
        if type(amount) is Linear:
            if amount.path is not self:
                self.give_up("it keeps a bid from another auction")
            return amount.form, amount.unit
        if type(amount) is not Fraction and not isinstance(amount, int | Integral | Fraction):
            self.give_up(f"it mixes a bid with a {type(amount).__name__}, and not a Fraction")
        return (int(amount.numerator), *[0] * (len(self._point) - 1)), int(amount.denominator)

    def at_point(self, amount: Fraction) -> Fraction:
        """What an amount comes to in this run. Nothing is recorded."""
        form, unit = self.form(amount)
        return Fraction(sum(map(operator.mul, form, self._point)), unit * self._point[0])

    def decide(self, form: Form, signs: int) -> bool:
        """Whether a form has one of these signs here. It is then held to that answer."""
        total = sum(map(operator.mul, form, self._point))
        sign = ABOVE if total > 0 else BELOW if total else EQUAL
        kept = signs if sign & signs else _ANY ^ signs
        if kept == BELOW | ABOVE:
            kept = sign
        if any(form[1:]):
            size = math.gcd(*form)
            if next(filter(None, form[1:])) < 0:
                size, kept = -size, (kept & EQUAL) | (kept & BELOW) * ABOVE | kept // ABOVE
            if size != 1:
                form = tuple(part // size for part in form)
            possible = _ANY
            if min(form) >= 0:
                above = any(form[: self.first_listed if self.positive else 1])
                possible = ABOVE if above else ABOVE | EQUAL
            if possible & ~kept:
                self.conditions[form] = self.conditions.get(form, _ANY) & kept
        return bool(sign & signs)


def _comparison(signs: int) -> Callable[[Linear, Any], bool]:
    def compared(self: Linear, other: Any) -> bool:
        if isinstance(other, float):
            if math.isnan(other):
                return signs == BELOW | ABOVE
            if math.isinf(other):
                return bool(signs & (BELOW if other > 0 else ABOVE))
            other = Fraction(other)
        elif type(other) is Traced or not hasattr(other, "__float__"):
            return NotImplemented  # type: ignore[no-any-return]
        return self.path.decide(self._plus(other, -1)[0], signs)

    return compared


class Linear(Symbolic):
    """``form`` over ``unit``, where some unknown counts. It may be a ``Traced`` amount's base."""

    __slots__ = ("form", "path", "unit")
    form: Form
    path: Path
    unit: int

    @staticmethod
    def of(path: Path, form: Form, unit: int) -> Fraction:
        if not any(form[1:]):
            return Fraction(form[0], unit)
        if unit != 1 and (size := math.gcd(unit, *form)) != 1:
            form, unit = tuple(part // size for part in form), unit // size
        made = object.__new__(Linear)
        made.path, made.form, made.unit = path, form, unit
        return made

    @property
    def is_money(self) -> bool:
        return any(self.form[1 : self.path.first_listed])

    def constant(self, reason: str = "it multiplies or divides one bid by another") -> Fraction:
        if self.is_money:
            self.path.give_up(reason)
        number = self.path.at_point(self)
        self.path.decide(self._plus(number, -1)[0], EQUAL)
        return number

    @property
    def _numerator(self) -> int:
        return self.constant(DIGITS).numerator

    @property
    def _denominator(self) -> int:
        return self.constant(DIGITS).denominator

    def _plus(self, other: Any, sign: int) -> tuple[Form, int]:
        form, unit = self.path.form(other)
        if unit == self.unit:
            return tuple(map(operator.add if sign > 0 else operator.sub, self.form, form)), unit
        factor = sign * self.unit
        pairs = zip(self.form, form, strict=True)
        return tuple(mine * unit + theirs * factor for mine, theirs in pairs), unit * self.unit

    def __add__(self, other: Any) -> Any:
        if type(other) is Traced:
            return NotImplemented
        if type(other) is float and math.isinf(other):
            return other
        return self.of(self.path, *self._plus(other, 1))

    def __mul__(self, other: Any) -> Any:
        if type(other) is Traced:
            return NotImplemented
        if type(other) is Linear:
            return self * other.constant() if self.is_money else other * self.constant()
        (top, *_), bottom = self.path.form(other)
        return self.of(self.path, tuple(part * top for part in self.form), self.unit * bottom)

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Symbolic):
            other = other.constant()
        (top, *_), bottom = self.path.form(other)
        return self * Fraction(bottom, top)

    def __neg__(self) -> Fraction:
        return self.of(self.path, tuple(map(operator.neg, self.form)), self.unit)

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__ = _comparison(BELOW), _comparison(BELOW | EQUAL)
    __gt__, __ge__ = _comparison(ABOVE), _comparison(ABOVE | EQUAL)
    __eq__, __ne__ = _comparison(EQUAL), _comparison(BELOW | ABOVE)
    __hash__ = Fraction.__hash__  # type: ignore[assignment]
