"""The regions that traced runs answer for, as terms for z3, and exact questions about them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

import z3

from experiments.deadline import OUT_OF_TIME, Deadline, LimitError
from experiments.interrupts import stopping_at_ctrl_c
from experiments.solving.terms import Truth, every, text
from sim.linear import ABOVE, BELOW, EQUAL, Form

_RELATIONS = {BELOW: "<", BELOW | EQUAL: "<=", EQUAL: "=", ABOVE | EQUAL: ">=", ABOVE: ">"}
_LONGEST_MILLISECONDS = 2**31


def sum_of(form: Form, names: Sequence[str], one: str = "1.0") -> str:
    """A form in these unknowns. ``one`` multiplies its constant."""
    parts = (
        name if part == 1 else f"(* {part}.0 {name})" if part > 0 else f"(* (- {-part}.0) {name})"
        for part, name in zip(form, (one, *names), strict=True)
        if part
    )
    return f"(+ 0.0 {' '.join(parts)})"


def region(conditions: Mapping[Form, int], names: Sequence[str], one: str = "1.0") -> Truth:
    """That each form keeps its signs."""
    return every(
        *(
            f"({_RELATIONS[signs]} {sum_of(form, names, one)} 0.0)"
            for form, signs in conditions.items()
        )
    )


def shadow(conditions: Mapping[Form, int], place: int) -> dict[Form, int]:
    """Where some value of one unknown meets the conditions (Fourier and Motzkin).

    The conditions must have a point, so whatever comes to a constant is true.
    """
    kept = {form: signs for form, signs in conditions.items() if not form[place]}
    lower, upper = list[tuple[Form, int]](), list[tuple[Form, int]]()
    for form, signs in conditions.items():
        for sign, barred in ((1, BELOW), (-1, ABOVE)):
            if form[place] and not signs & barred:
                bound = tuple(sign * part for part in form), signs & EQUAL
                (lower if bound[0][place] > 0 else upper).append(bound)
    for (low, low_closed), (high, high_closed) in product(lower, upper):
        parts = [one * -high[place] + two * low[place] for one, two in zip(low, high, strict=True)]
        if any(parts[1:]):
            size = math.gcd(*parts)
            form = tuple(part // size for part in parts)
            kept[form] = kept.get(form, ABOVE | EQUAL) & (ABOVE | low_closed & high_closed)
    return kept


def satisfied(solver: Any, deadline: Deadline, *assumptions: Any) -> bool:
    """Whether z3 finds a model. Without an answer it raises ``LimitError``."""
    deadline.enforce()
    solver.set("timeout", math.ceil(min(deadline.left * 1000, _LONGEST_MILLISECONDS)))
    # z3 would catch Ctrl-C itself, and then report it just as it does a timeout.
    solver.set("ctrl_c", False)
    with stopping_at_ctrl_c(solver.ctx.interrupt):
        answer = solver.check(*assumptions)
    if answer != z3.unknown:
        return bool(answer == z3.sat)
    deadline.enforce()
    reason = solver.reason_unknown()
    timed_out = any(word in reason for word in ("cancel", "timeout", "no reason"))
    raise LimitError(OUT_OF_TIME if timed_out else f"z3 gave up ({reason})")


def fraction(numeral: Any) -> Fraction:
    """One of z3's numbers."""
    return Fraction(numeral.as_string())


def least_ratio(
    conditions: Mapping[Form, int], top: Form, bottom: Form, context: Any, deadline: Deadline
) -> Fraction | None:
    """The infimum of top/bottom in a region of positive unknowns; None if it falls without end.

    The region must have a point, and ``bottom`` must be positive in it. Scaling all unknowns so
    that ``bottom`` is 1 leaves a linear programme (Charnes and Cooper) on the region's closure.
    """
    names = [f"scaled{place}" for place in range(1, len(top))]
    closure = {form: signs | EQUAL for form, signs in conditions.items()}
    lines = [
        *(f"(declare-const {name} Real) (assert (>= {name} 0.0))" for name in ("one", *names)),
        f"(assert (= {sum_of(bottom, names, 'one')} 1.0))",
        f"(assert {text(region(closure, names, 'one'))})",
        f"(declare-const ratio Real) (assert (= ratio {sum_of(top, names, 'one')}))",
    ]
    optimiser = z3.Optimize(ctx=context)
    optimiser.from_string("\n".join(lines))
    handle = optimiser.minimize(z3.Real("ratio", context))
    if not satisfied(optimiser, deadline):
        raise AssertionError("a region with a point in it is empty")
    endless, finite, _ = map(fraction, handle.lower_values())
    return None if endless else finite
