"""The least ε for which a game has an ε-equilibrium."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.formulas.solver import PRECISION, Solver
from experiments.equilibria.formulas.terms import at_most
from experiments.equilibria.game import Game
from sim import Market

_HALVINGS = 3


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
