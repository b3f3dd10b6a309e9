"""The bare question: does a pure equilibrium exist?"""

from __future__ import annotations

from experiments.equilibria.deadline import DEFAULT_SECONDS, Deadline, LimitError
from experiments.equilibria.game import Game, Players
from experiments.equilibria.solver import Solver
from sim import Market
from sim.market.amounts import ZERO


def has_equilibrium(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    seconds: float | None = DEFAULT_SECONDS,
) -> bool | None:
    """The verdict of ``decide`` without the rest of its work; None if the solver cannot tell."""
    game, deadline = Game.of(market, players, allow_underbids), Deadline(seconds)
    if not game.epsilon(game.truthful):
        return True
    try:
        return Solver(game, deadline, ZERO).find() is not None
    except LimitError:
        return None
