"""What all of a game's equilibria have in common: their outcomes and their extremes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import cast

from experiments.equilibria.formulas.solver import Extreme, Solver
from experiments.equilibria.formulas.terms import Real, negated, times
from sim import Market, settle


def other_outcomes(solver: Solver, first: Market) -> Iterator[Market]:
    """An equilibrium for each further way in which bids survive, are bumped and are rejected."""
    unseen = [negated(solver.same_outcome(first))]
    while (profile := solver.find(*unseen)) is not None:
        same = solver.same_outcome(profile)
        unseen.append(negated(same))
        yield solver.simplified(profile, same)


def efficiency_range(solver: Solver, every_outcome: Sequence[Market]) -> tuple[Extreme, Extreme]:
    """The worst and best efficiency. A list of all outcomes, if there is one, spares the solver."""
    if not every_outcome:
        worst, best = extremes(solver, solver.encoding.efficiency())
        return cast(tuple[Extreme, Extreme], (worst, best))  # it takes finitely many values
    found = [Extreme(settle(log).totals.efficiency, True, log) for log in every_outcome]
    return min(found, key=lambda end: end.amount), max(found, key=lambda end: end.amount)


def extremes(solver: Solver, objective: Real) -> tuple[Extreme | None, Extreme | None]:
    """The infimum and the supremum over equilibria; None for one that is infinite."""
    lowest, mirrored = solver.least(objective), solver.least(times(Fraction(-1), objective))
    return lowest, mirrored and Extreme(-mirrored.amount, mirrored.attained, mirrored.log)
