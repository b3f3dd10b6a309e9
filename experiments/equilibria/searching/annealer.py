"""Look for low regret in a game of slots by simulated annealing, keeping the best profile seen."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from experiments.deadline import Deadline
from experiments.equilibria.game import Game
from experiments.equilibria.searching.constructions import lock_or_sell
from sim import Market
from sim.mechanism.kernel.searches import Annealing

_GRAINS = 10**6
"""Bids are whole numbers of the game's unit over this, or of about as small a share of its step."""
_WORK, _FEWEST_STEPS, _MOST_STEPS = 4 * 10**6, 20, 10_000
"""A step's work grows with the slots that the bids name, counted with repeats."""
_STEPS_A_BID = 100
"""With this many, a round can find its way from a fresh start."""
_FIRST_REPLIES = 9
"""With a step, every other round from this one on opens with best replies, while they help."""
_PATIENCE, _PROGRESS = 5, 0.95
"""After so many rounds that keep this share of ε, a walk is stuck and starts again."""


class Annealer:
    """``best`` is the profile with the lowest largest regret so far, which is exactly ``epsilon``.

    The compiled search only estimates regrets. The auction itself judges what it proposes.
    """

    def __init__(self, game: Game, start: Market, rng: np.random.Generator) -> None:
        self.game, self.best, self.epsilon = game, start, game.epsilon(start)
        market, self._grain, tick = game.market, game.unit / _GRAINS, 1
        if game.step is not None:  # a multiple of the step stays whole, times or over 1 + γ
            exact = min(math.prod((1 + market.rules.gamma).as_integer_ratio()), _GRAINS)
            tick = min(math.ceil(game.step / self._grain / exact) * exact, Annealing.highest_bid)
            self._grain = game.step / tick
        self._floors = np.full(len(market), -1, np.int64)
        self._floors[list(game.rows)] = [self._grains(game.floor(row)) for row in game.rows]
        values = np.array([float(value / self._grain) for value in market.values])
        self._search = Annealing(market, values, self._floors, rng, tick)
        self._starts = [
            self._whole(profile) for profile in (lock_or_sell(game), game.truthful, start)
        ]
        for bids in self._starts:
            game.deadline.enforce()
            self._search.offer(bids)
        self._steps = min(max(_WORK // len(market.choices.slots), _FEWEST_STEPS), _MOST_STEPS)
        self._judged = self._walks_best = math.inf
        self._stalled, self._next_replies = 0, _FIRST_REPLIES

    def run(self, start: int, tolerance: Fraction) -> Fraction:
        """Cool down once, in a numbered round. Returns about the ε at which that ended."""
        if self._stalled == _PATIENCE:
            self._search.restart(self._starts[0])
            self._walks_best, self._stalled = math.inf, 0
        if self.game.step is not None and start >= self._next_replies:
            helped = self._search.respond(2 * self._steps, self.game.deadline.passed)
            self._next_replies = start + 2 if helped else 2 * start + 1
        afresh = start % 2 and self._steps >= _STEPS_A_BID * len(self.best)
        bids = self._starts[start // 2 % len(self._starts)] if afresh else None
        reached = self._search.cool(self._steps, bids, self.game.deadline.passed)
        self._stalled += 1
        if reached < _PROGRESS * self._walks_best:
            self._walks_best, self._stalled = reached, 0
        if self._search.epsilon < self._judged:
            self._judged, profile = self._search.epsilon, self._profile(self._search.best)
            if (
                epsilon := replace(self.game, deadline=Deadline(None)).epsilon(profile)
            ) < self.epsilon:
                self.best, self.epsilon = profile, epsilon
        return round(reached) * self._grain

    def _grains(self, bid: Fraction) -> int:
        return min(math.ceil(bid / self._grain), Annealing.highest_bid)

    def _whole(self, profile: Market) -> NDArray[np.int64]:
        return np.array([self._grains(bid) for bid in profile.bids], np.int64)

    def _profile(self, bids: NDArray[np.int64]) -> Market:
        """A bid at its rounded floor stands for the floor itself."""
        game, raised = self.game, (bids > self._floors).tolist()
        chosen = [bid * self._grain for bid in bids.tolist()]
        return game.played([game.allowed(row, chosen[row] * raised[row]) for row in game.rows])
