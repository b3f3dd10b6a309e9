"""How far equilibria range: in outcome, efficiency and revenue, or else down to the least ε."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, cast

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.formulas.solver import PRECISION, Extreme, Solver
from experiments.equilibria.game import Game
from experiments.solving.terms import Real, at_most, negated, times
from sim import Market, settle

_HALVINGS = 3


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


class Nearest(NamedTuple):
    """A profile of low regret, and a proved bound on how low regret can go.

    ``exact`` says that the bound is the infimum itself.
    """

    log: Market
    lower_bound: Fraction
    exact: bool


def nearest(
    game: Game,
    impossible: Fraction,
    deadline: Deadline,
    start: Market | None = None,
    effort: int | None = None,
) -> Nearest:
    """Narrow ε down from a value known to be ``impossible``, for as long as there is time.

    A few halvings come first. They leave an answer if time runs out, and speed the optimiser up.
    With a good profile to ``start`` from it takes the short formula, and else the full one.
    """
    log = min(game.truthful, game.logged, key=game.epsilon) if start is None else start
    low, high = impossible / game.unit, game.epsilon(log) / game.unit
    with suppress(LimitError):
        if start is None:
            solver = Solver(game, deadline, None)
        else:
            solver = Solver.short(game, deadline, high * game.unit, variable=True)
        epsilon, solver.effort = solver.encoding.epsilon, effort
        for halving in range(1 + _HALVINGS):
            if high - low <= PRECISION:
                break
            trial = (low + high) / 2 if halving else low + PRECISION
            if (found := solver.find(at_most(epsilon, trial))) is None:
                low = trial
            else:
                log, high = found, game.epsilon(found) / game.unit
        if least := solver.least(epsilon, at_most(low, epsilon), at_most(epsilon, high)):
            return Nearest(least.log, least.amount, True)
    return Nearest(log, low * game.unit, False)
