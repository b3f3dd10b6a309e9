"""Look for low regret in one game, keeping the best profile seen.

Two moves take turns. Best responses from a fresh start find an equilibrium where they settle.
Where they undercut one another without end, cautious steps lower the regret: from the best profile
while that helps, and else from where the best responses ended.
"""

from __future__ import annotations

import random
from fractions import Fraction

from experiments.deadline import Deadline
from experiments.equilibria.game import Game, power_of_ten
from experiments.equilibria.searching.responses import best_response, sweep
from sim import Market, Outcome, settle
from sim.mechanism.engine import REJECTED

_SWEEPS = 8
_PROGRESS = Fraction(9, 10)
"""Two sweeps that leave more than this share of the total regret are creeping, not settling."""
_STEPS = 40
_PATIENCE = 12
_NUDGES = [Fraction(percent, 100) for percent in (60, 80, 90, 97, 103, 110, 125, 200)]


class Descent:
    """``best`` is the profile with the lowest largest regret so far, which is ``epsilon``."""

    def __init__(self, game: Game, start: Market, rng: random.Random, deadline: Deadline) -> None:
        self.game, self._rng, self._deadline = game, rng, deadline
        self._first = self.best = start
        self._sets = start.choice_sets
        self.epsilon = game.epsilon(start)
        self._stuck_at: Market | None = None

    def run(self, start: int, tolerance: Fraction) -> Fraction:
        """Make both moves from a numbered start. Returns the ε at which best responses ended."""
        outcome, reached = self._respond(start, tolerance)
        if (best := self.best) is self._stuck_at:
            self._polish(outcome, tolerance)
        else:
            self._polish(settle(best), tolerance)
            self._stuck_at = best
        return reached

    def _respond(self, start: int, tolerance: Fraction) -> tuple[Outcome, Fraction]:
        game, rng = self.game, self._rng
        profile = [self._first, game.truthful][start] if start < 2 else self._random_profile()
        outcome, increment = settle(profile), game.unit / 10 ** (2 + start % 5)
        regrets = self._judged(outcome)
        sums = [sum(regrets)]
        for _ in range(_SWEEPS):
            stalled = len(sums) > 2 and _PROGRESS * sums[-3] < sums[-1] <= sums[-2] <= sums[-3]
            if max(regrets) <= tolerance or stalled:
                break
            rows = rng.sample(game.rows, len(game.rows)) if start else game.rows
            before = outcome
            for move in sweep(game, before, rows, increment, self._deadline):
                outcome = move.after
            if outcome is before:
                break
            outcome = game.without_needless_underbids(outcome)
            regrets = self._judged(outcome)
            sums.append(sum(regrets))
        return outcome, max(regrets)

    def _polish(self, outcome: Outcome, tolerance: Fraction) -> None:
        """Change a few bids for the most regretful players, and keep that if regret falls."""
        regrets, movers, failures = self._judged(outcome), 1, 0
        for _ in range(_STEPS):
            if self.epsilon <= tolerance or failures == _PATIENCE:
                break
            self._deadline.enforce()
            worst = max(regrets)
            weights = [float(regret / worst) ** 6 for regret in regrets]
            bids = list(outcome.market.bids)
            for row in self._rng.choices(self.game.rows, weights, k=movers):
                mover, bid = self._rng.choice([self._step, self._step, self._nudge])(outcome, row)
                bids[mover] = self.game.allowed(mover, bid)
            trial = self.game.without_needless_underbids(settle(outcome.market.with_bids(bids)))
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

    def _step(self, outcome: Outcome, row: int) -> tuple[int, Fraction]:
        """A best response, or a round number part of the way there."""
        bid = outcome.market.bids[row]
        goal = best_response(self.game, outcome.curve(row), self.game.unit / 10**6)
        if (share := Fraction(self._rng.randint(1, 5), 4)) < 1 and goal != bid:
            grain = power_of_ten(abs(goal - bid)) / 10
            goal = round((bid + share * (goal - bid)) / grain) * grain
        return row, goal

    def _nudge(self, outcome: Outcome, row: int) -> tuple[int, Fraction]:
        """Raise or lower an accepted bid on one of the row's slots, since those set its regret."""
        market, status = outcome.market, outcome.allocation.status
        slots = set(self._sets[row])
        accepted = [other for other in self.game.rows if status[other] != REJECTED]
        near = [other for other in accepted if slots.intersection(self._sets[other])]
        if not (others := [other for other in near or accepted if other != row]):
            return self._step(outcome, row)
        other = self._rng.choice(others)
        goal = market.bids[other] * self._rng.choice(_NUDGES)
        grain = power_of_ten(goal) / 100
        return other, round(goal / grain) * grain

    def _random_profile(self) -> Market:
        """Some players leave their values, for bids on the bump boundary of another's value."""
        game, rng, values = self.game, self._rng, self.game.market.values.fractions
        step, restless = 1 + game.market.rules.gamma, rng.random()

        def draw(row: int) -> Fraction:
            if rng.random() > restless:
                return values[row]
            return game.allowed(row, rng.choice(values) * step ** rng.randint(-2, 2))

        return game.played([draw(row) for row in game.rows])


def _burden(regrets: list[Fraction]) -> Fraction:
    """It follows the largest regret, yet rewards progress on the others."""
    return sum((regret**4 for regret in regrets if regret), Fraction(0))
