"""Exact amounts of money, one at a time and in columns.

A ladder sits exactly on the bump boundary and a price jumps on whether two thresholds are equal,
so amounts are rationals. A float stands for its decimal text: 0.1 is 1/10.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain
from typing import Any, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.limits import MAX_DIGITS, MAX_EXACT_BITS, MAX_EXPONENT
from sim.linear import Linear
from sim.tracing import DIGITS, Symbolic

AmountLike: TypeAlias = Fraction | int | float | str | Decimal

ZERO = Fraction(0)
WORD = 2**62
"""Integers below this are held in machine words, larger ones as Python integers."""

_NUMBER = re.compile(
    r"[+-]?(?:\d+/\d+|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE](?P<exponent>[+-]?\d+))?)", re.ASCII
)
_WRITTEN = str, int
_LARGEST = 10**MAX_EXPONENT
_SHARE = re.compile(r'[^"]*\b(alpha|gamma|loss|penalty|premium|factor|inertia|max_bumped)\b[^"]*')
"""The names of the numbers that may be given in per cent. Money may not."""


def amount(number: AmountLike, name: str = "amount") -> Fraction:
    """Read a non-negative number exactly. ``name`` says what it is in an error."""
    if type(number) is Fraction and number.numerator >= 0:
        return number
    if type(number) not in _WRITTEN and isinstance(number, Symbolic):
        if number < ZERO:
            raise InputError(f"{name} is negative. Give 0 or more.")
        return number
    text = str(number).strip()
    if text.endswith("%") and text.count("%") == 1 and _SHARE.fullmatch(name):
        return amount(text[:-1], name) / 100
    shown = text if len(text) <= 40 else text[:40] + "…"
    if number is None or not text:
        raise InputError(f"{name} is missing. Give a number such as 12.5 or 25/2.")
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise InputError(f'{name} "{shown}" is not a number. Write it like 12.5 or 25/2.')
    if max(map(len, text.split("/"))) > MAX_DIGITS:
        raise InputError(f"{name} {shown} has more than {MAX_DIGITS:,} digits. Round it.")
    out_of_range = InputError(
        f"{name} {shown} is outside 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}. Use another unit."
    )
    if abs(int(match["exponent"] or 0)) > MAX_DIGITS:
        raise out_of_range
    try:
        exact = Fraction(text)
    except ZeroDivisionError:
        raise InputError(f"{name} {shown} divides by zero.") from None
    top, bottom = exact.as_integer_ratio()
    if top < 0:
        raise InputError(f"{name} {shown} is negative. Give 0 or more.")
    if top > bottom * _LARGEST or 0 < top * _LARGEST < bottom:
        raise out_of_range
    return exact


def positive_amount(number: AmountLike, name: str) -> Fraction:
    """Read a number that must be above 0."""
    exact = amount(number, name)
    if not exact:
        raise InputError(f"{name} is 0. Give a positive number such as 0.01.")
    return exact


def exact_text(number: Fraction) -> str:
    """Write a number without loss: as a decimal where it has a short one, else as a fraction."""
    if number.denominator == 1 or 10**20 % number.denominator:
        return str(number)
    whole, rest = divmod(abs(number.numerator) * 10**20 // number.denominator, 10**20)
    return f"{'-' if number < 0 else ''}{whole}.{rest:020d}".rstrip("0")


@dataclass(frozen=True, eq=False)
class Amounts:
    """A column of non-negative amounts: integer numerators over one common denominator.

    Attributes:
        numerators: A whole number for each row.
        denominator: What all of them are divided by.
    """

    numerators: NDArray[Any]
    denominator: int = 1

    def __post_init__(self) -> None:
        self.numerators.flags.writeable = False

    @classmethod
    def of(cls, fractions: Iterable[Fraction]) -> Self:
        """A column of these amounts.

        Args:
            fractions: The amounts.
        """
        listed = list(fractions)
        if Linear in set(map(type, listed)):
            return TracedAmounts(tuple(listed))  # type: ignore[return-value]
        ratios = [fraction.as_integer_ratio() for fraction in listed]
        bottoms = {bottom for _, bottom in ratios}
        common = 1
        for bottom in bottoms:
            common = math.lcm(common, bottom)
            if common.bit_length() * len(ratios) > MAX_EXACT_BITS:
                raise InputError(
                    "the amounts have too many different denominators to be held exactly. "
                    "Round them to decimals."
                )
        factors = {bottom: common // bottom for bottom in bottoms}
        return cls.over_common([top * factors[bottom] for top, bottom in ratios], common)

    @classmethod
    def over_common(cls, numerators: Sequence[int], denominator: int) -> Self:
        """A column that holds its numerators as machine words, where they all fit.

        Args:
            numerators: A whole number for each row.
            denominator: What all of them are divided by.
        """
        fits = -WORD < min(numerators, default=0) <= max(numerators, default=0) < WORD
        return cls(np.array(numerators, dtype=np.int64 if fits else object), denominator)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, row: int) -> Fraction:
        return Fraction(self.numerators.item(row), self.denominator)

    def __iter__(self) -> Iterator[Fraction]:
        tops = self.numerators.tolist()
        fractions = {top: Fraction(top, self.denominator) for top in set(tops)}
        return map(fractions.__getitem__, tops)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Amounts):
            return NotImplemented
        return len(self) == len(other) and not self.compare(other).any()

    @cached_property
    def fractions(self) -> tuple[Fraction, ...]:
        """The whole column, kept for those who read it often."""
        return tuple(self)

    @property
    def largest_numerator(self) -> int:
        """The largest numerator; 0 for an empty column."""
        return int(np.maximum.reduce(self.numerators, initial=0))

    @property
    def positive(self) -> NDArray[np.bool_]:
        """Which amounts are above 0."""
        return np.asarray(self.numerators > 0, dtype=np.bool_)

    def take(self, rows: NDArray[Any]) -> Self:
        """The amounts at some indices, or where a mask is true.

        Args:
            rows: The indices or the mask.
        """
        return type(self)(self.numerators[rows], self.denominator)

    def _only(self, rows: NDArray[np.bool_]) -> Amounts:
        """The amounts where a mask is true, and 0 elsewhere."""
        return Amounts(self.numerators * rows, self.denominator)

    def _falling(self) -> NDArray[np.intp]:
        """The rows from the highest amount down. Of equal ones, the earlier comes first."""
        return np.argsort(-self.numerators, kind="stable")

    def total(self) -> Fraction:
        """The exact sum."""
        if self.largest_numerator * len(self) < WORD:
            return Fraction(int(self.numerators.sum()), self.denominator)
        return Fraction(sum(self.numerators.tolist()), self.denominator)

    def floats(self) -> NDArray[np.float64]:
        """The nearest floats, for statistics and figures; never for a decision."""
        if self.denominator < WORD:
            return self.numerators.astype(np.float64) / self.denominator
        return np.array([top / self.denominator for top in self.numerators.tolist()])

    def over(self, denominator: int) -> NDArray[Any]:
        """The numerators over a multiple of the denominator.

        Args:
            denominator: That multiple.
        """
        factor = denominator // self.denominator
        if factor == 1:
            return self.numerators
        fits = max(self.largest_numerator, 1) * factor < WORD
        return np.asarray((self.numerators if fits else self.numerators.astype(object)) * factor)

    def compare(self, other: Amounts) -> NDArray[np.int8]:
        """The sign of this amount less the other, row by row.

        Args:
            other: A column of the same length.
        """
        if type(other) is TracedAmounts:
            return -other.compare(self)
        common = math.lcm(self.denominator, other.denominator)
        mine, theirs = self.over(common), other.over(common)
        return np.asarray(mine > theirs, np.int8) - np.asarray(mine < theirs, np.int8)

    def joined(self, *others: Amounts) -> Amounts:
        """The amounts of this column, and then those of the others.

        Args:
            others: The further columns.
        """
        parts = (self, *others)
        if TracedAmounts in map(type, parts):
            return TracedAmounts(tuple(chain(*parts)))
        common = math.lcm(*(part.denominator for part in parts))
        return Amounts(np.concatenate([part.over(common) for part in parts]), common)


class Times(Amounts):
    """A column of exact times. Unlike amounts they may be negative; a date counts in days."""

    @property
    def largest_numerator(self) -> int:
        return int(abs(self.numerators).max(initial=0))

    def never_falling(self) -> Times:
        """Each time raised to the latest before it, since no bid arrives before an earlier one."""
        return Times(np.maximum.accumulate(self.numerators), self.denominator)


class TracedAmounts(Times):
    """A column that holds ``Linear`` amounts. Whatever asks for its numerators gives up."""

    def __init__(self, fractions: tuple[Fraction, ...]) -> None:
        vars(self)["fractions"] = fractions

    @property
    def numerators(self) -> NDArray[Any]:
        return self._give_up()

    @property
    def denominator(self) -> int:
        return self._give_up()

    def _give_up(self) -> NoReturn:
        next(cell for cell in self.fractions if type(cell) is Linear).path.give_up(DIGITS)

    def __len__(self) -> int:
        return len(self.fractions)

    def __getitem__(self, row: int) -> Fraction:
        return self.fractions[row]

    def __iter__(self) -> Iterator[Fraction]:
        return iter(self.fractions)

    @property
    def positive(self) -> NDArray[np.bool_]:
        return np.array([cell > ZERO for cell in self], np.bool_)

    def take(self, rows: NDArray[Any]) -> Any:
        return Times.of(map(self.__getitem__, np.arange(len(self))[rows].tolist()))

    def _only(self, rows: NDArray[np.bool_]) -> Amounts:
        return Amounts.of(cell if kept else ZERO for cell, kept in zip(self, rows, strict=True))

    def _falling(self) -> NDArray[np.intp]:
        return np.array(sorted(range(len(self)), key=lambda row: -self[row]), np.intp)

    def total(self) -> Fraction:
        return sum(self, ZERO)

    def compare(self, other: Amounts) -> NDArray[np.int8]:
        pairs = zip(self, other, strict=True)
        return np.array([-1 if one < two else one > two for one, two in pairs], np.int8)

    def never_falling(self) -> Times:
        return Times.of(accumulate(self, lambda before, time: max(time, before)))


def signed_amount(number: AmountLike, name: str) -> Fraction:
    """Read a number that may be negative, such as a time or a payment."""
    if type(number) is Fraction or isinstance(number, Symbolic):
        return number
    text = str(number).strip()
    return -amount(text[1:], name) if text.startswith("-") else amount(number, name)
