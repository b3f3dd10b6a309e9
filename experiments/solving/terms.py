"""Terms of linear real arithmetic, written as SMT-LIB text, with constants folded away.

z3 reads one script in a single call, where its Python operators would cost several for each term.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

Truth: TypeAlias = bool | str
Real: TypeAlias = Fraction | str


def text(term: Truth | Real) -> str:
    """Return the term in SMT-LIB syntax."""
    if isinstance(term, bool):
        return str(term).lower()
    if isinstance(term, str):
        return term
    size = f"(/ {abs(term.numerator)}.0 {term.denominator}.0)"
    return size if term >= 0 else f"(- {size})"


def negated(term: Truth) -> Truth:
    """Return the negation."""
    return not term if isinstance(term, bool) else f"(not {term})"


def _joined(operator: str, neutral: bool, terms: tuple[Truth, ...]) -> Truth:
    open_terms = [term for term in terms if isinstance(term, str)]
    if (not neutral) in terms:
        return not neutral
    if len(open_terms) < 2:
        return open_terms[0] if open_terms else neutral
    return f"({operator} {' '.join(open_terms)})"


def every(*terms: Truth) -> Truth:
    """Return the conjunction."""
    return _joined("and", True, terms)


def some(*terms: Truth) -> Truth:
    """Return the disjunction."""
    return _joined("or", False, terms)


def implies(premise: Truth, *conclusions: Truth) -> Truth:
    """Return that the premise implies all the conclusions."""
    return some(negated(premise), every(*conclusions))


def same(one: Truth, other: Truth) -> Truth:
    """Return the equivalence."""
    return every(implies(one, other), implies(other, one))


def at_most(one: Real, other: Real) -> Truth:
    """Return one ≤ other."""
    if isinstance(one, Fraction) and isinstance(other, Fraction):
        return one <= other
    return f"(<= {text(one)} {text(other)})"


def below(one: Real, other: Real) -> Truth:
    """Return one < other."""
    return negated(at_most(other, one))


def equal(one: Real, other: Real) -> Truth:
    """Return one = other."""
    return every(at_most(one, other), at_most(other, one))


def times(factor: Fraction, term: Real) -> Real:
    """Return the term times a constant."""
    if isinstance(term, Fraction):
        return factor * term
    return factor if not factor else term if factor == 1 else f"(* {text(factor)} {term})"


def total(terms: Iterable[Real]) -> Real:
    """Return the sum."""
    listed = list(terms)
    constant = sum((term for term in listed if isinstance(term, Fraction)), Fraction(0))
    unknowns = [term for term in listed if isinstance(term, str)]
    return f"(+ {text(constant)} {' '.join(unknowns)})" if unknowns else constant


def minus(one: Real, other: Real) -> Real:
    """Return one − other."""
    return total([one, times(Fraction(-1), other)])


def either(condition: Truth, then: Real, otherwise: Real) -> Real:
    """Return ``then`` where the condition holds, and else ``otherwise``."""
    if isinstance(condition, bool):
        return then if condition else otherwise
    return f"(ite {condition} {text(then)} {text(otherwise)})"


class Script:
    """Declarations and assertions. A named term is written once, however often it is used."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names: dict[str, str] = {}

    def real(self, name: str) -> str:
        """Declare a real variable, and return it."""
        self.lines.append(f"(declare-const {name} Real)")
        return name

    def truth(self) -> str:
        """A new Boolean variable."""
        name = f"free{len(self.lines)}"
        self.lines.append(f"(declare-const {name} Bool)")
        return name

    def require(self, *terms: Truth) -> None:
        """Assert each of the terms."""
        self.lines += [f"(assert {text(term)})" for term in terms if term is not True]

    def named(self, term: Truth) -> Truth:
        """Return a short name for the term, defining it on first use."""
        if isinstance(term, bool) or not term.startswith("("):
            return term
        if term not in self._names:
            name = self._names[term] = f"p{len(self._names)}"
            self.lines.append(f"(define-fun {name} () Bool {term})")
        return self._names[term]
