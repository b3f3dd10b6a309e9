"""Does a pure equilibrium exist? Example 2 says not always.

The solver gets no time limit, since a clock would keep a hunt from repeating.
"""

from __future__ import annotations

from fractions import Fraction

from experiments.hunt.claim import Claim
from experiments.report.values import shown
from sim import Market, Outcome


def _tolerance(market: Market) -> Fraction:
    return market.rules.alpha * max(market.values) / 200


def _exists(market: Market, epsilon: Fraction) -> bool | None:
    """Whether some profile has no regret above ``epsilon``; None if the solver cannot tell."""
    from experiments.equilibria.deadline import Deadline, LimitError
    from experiments.equilibria.game import Game
    from experiments.equilibria.solver import Solver

    game = Game.of(market)
    if game.epsilon(game.truthful) <= epsilon:
        return True
    try:
        return Solver(game, Deadline(None), epsilon).find() is not None
    except LimitError:
        return None


class PureEquilibrium(Claim, name="pure-equilibrium"):
    """Every market has a pure equilibrium, over all real bids at or above value."""

    bidding = "truthful"
    most_bids = 4
    most_slots = 2
    patience = 4
    caveat = (
        "That there is none rests on the solver z3, which decides each market exactly. "
        '"bumpsim nash" on the log gives the least ε for which an ε-equilibrium exists.'
    )

    def epsilon(self, market: Market) -> Fraction:
        return Fraction(0)

    def holds(self, outcome: Outcome) -> bool | tuple[()]:
        exists = _exists(outcome.market, self.epsilon(outcome.market))
        return () if exists is None else exists

    def explain(self, outcome: Outcome) -> str:
        tolerance = _tolerance(outcome.market)
        text = "Whatever these bidders bid at or above value, one of them would gain by another bid"
        if _exists(outcome.market, tolerance) is False:
            return f"{text}, and by more than {shown(tolerance)}."
        return f'{text}. The gain can be small; "near-equilibrium" hunts for a larger one.'


class NearEquilibrium(PureEquilibrium, name="near-equilibrium"):
    """Some bids at or above value always leave no regret over α/200 of the highest value.

    Most markets without an equilibrium miss one only by a supremum that no bid attains.
    """

    def epsilon(self, market: Market) -> Fraction:
        return _tolerance(market)
