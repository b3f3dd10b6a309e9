"""Look for low regret in one game, keeping the best profile seen.

Two moves take turns. Best responses from a fresh start find an equilibrium where they settle.
Where they undercut one another without end, cautious steps from the best profile lower its regret.
"""

from __future__ import annotations

import random
from fractions import Fraction

from experiments.equilibria.deadline import Deadline
from experiments.equilibria.game import Game, power_of_ten
from experiments.equilibria.responses import sweep
from sim import Market, Outcome, settle

_SWEEPS = 8
_STEPS = 40
_PATIENCE = 12


class Descent:
    """``best`` is the profile with the lowest largest regret so far, which is ``epsilon``."""

    def __init__(self, game: Game, start: Market, rng: random.Random, deadline: Deadline) -> None:
        self.game, self._rng, self._deadline = game, rng, deadline
        self._first = self.best = start
        self.epsilon = game.epsilon(start)

    def respond(self, start: int, tolerance: Fraction) -> Fraction:
        """Take turns at best responses from a numbered start. Returns the last largest regret."""
        game, rng = self.game, self._rng
        profile = [self._first, game.truthful][start] if start < 2 else self._random_profile()
        outcome, increment = settle(profile), game.unit / 10 ** (2 + start % 5)
        reached = max(self._judged(outcome))
        for _ in range(_SWEEPS):
            if reached <= tolerance:
                break
            rows = rng.sample(game.rows, len(game.rows)) if start else game.rows
            before = outcome
            for move in sweep(game, before, rows, increment):
                self._deadline.enforce()
                outcome = move.after
            if outcome is before:
                break
            reached = max(self._judged(outcome))
        return reached

    def polish(self, tolerance: Fraction) -> None:
        """Move a few of the most regretful players, and keep the step if regret falls overall."""
        outcome = settle(self.best)
        regrets, movers, failures = self._judged(outcome), 1, 0
        for _ in range(_STEPS):
            if self.epsilon <= tolerance or failures == _PATIENCE:
                break
            self._deadline.enforce()
            worst = max(regrets)
            weights = [float(regret / worst) ** 6 for regret in regrets]
            bids = list(outcome.market.bids)
            for row in self._rng.choices(self.game.rows, weights, k=movers):
                bids[row] = self._step(outcome, row)
            trial = settle(outcome.market.with_bids(bids))
            found = self._judged(trial)
            if _burden(found) < _burden(regrets):
                outcome, regrets, movers, failures = trial, found, min(2 * movers, len(bids)), 0
            else:
                movers, failures = max(1, movers // 2), failures + 1

    def _judged(self, outcome: Outcome) -> list[Fraction]:
        regrets = self.game.regrets(outcome)
        if (epsilon := max(regrets)) < self.epsilon:
            self.best, self.epsilon = outcome.market, epsilon
        return regrets

    def _step(self, outcome: Outcome, row: int) -> Fraction:
        """A best response, or a round number part of the way there."""
        bid = outcome.market.bids[row]
        goal = outcome.curve(row).best_response(self.game.unit / 10**6)
        if (share := Fraction(self._rng.randint(1, 5), 4)) < 1 and goal != bid:
            grain = power_of_ten(abs(goal - bid)) / 10
            goal = round((bid + share * (goal - bid)) / grain) * grain
        return max(goal, self.game.floor(row))

    def _random_profile(self) -> Market:
        """Some players leave their values, for bids on the bump boundary of another's value."""
        game, rng, values = self.game, self._rng, self.game.market.values.fractions
        step, restless = 1 + game.market.rules.gamma, rng.random()

        def draw(row: int) -> Fraction:
            if rng.random() > restless:
                return values[row]
            return max(game.floor(row), rng.choice(values) * step ** rng.randint(-2, 2))

        return game.played([draw(row) for row in game.rows])


def _burden(regrets: list[Fraction]) -> Fraction:
    """It follows the largest regret, yet rewards progress on the others."""
    return sum((regret**4 for regret in regrets if regret), Fraction(0))
