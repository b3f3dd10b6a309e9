"""A grid game under any mechanism and on any matroid: the auction itself gives the payoffs.

One curve gives a player's utility for all its bids. As in the kernel's search, players are asked
from the last to the first, so most profiles fail on a curve that is already at hand.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.equilibria.grid.finite import GridGame
from sim import Curve
from sim.mechanism.kernel.searches import Tally
from sim.mechanism.settle import outcome_of

_CACHED_REPLIES = 2**17


class SettledSearch:
    """Stands in for the kernel's ``GridSearch``, and lists up to ``most`` equilibria of each kind.

    A player's ``others`` is the number of the profile in which it has its first strategy.
    """

    def __init__(self, finite: GridGame, most: int = 0) -> None:
        self._finite, self._starts = finite, np.cumsum([0, *finite.sizes])
        shapes = (self._starts[-1], (2, 2), (2, most))
        self.tally = Tally(*(np.zeros(shape, np.int64) for shape in shapes))
        self._curve = lru_cache(len(finite.sizes))(self._new_curve)
        self._replies = lru_cache(_CACHED_REPLIES)(self._new_replies)
        self._holds = lru_cache(_CACHED_REPLIES)(self._new_holds)

    def _split(self, player: int, profile: int) -> tuple[int, int]:
        """The player's strategy, and its ``others``."""
        stride = self._finite.leaves[player + 1]
        strategy = profile // stride % self._finite.sizes[player]
        return strategy, profile - strategy * stride

    def _new_curve(self, player: int, others: int) -> Curve:
        game = self._finite.game
        return outcome_of(game.played(self._finite.bids(others))).curve(game.rows[player])

    def _new_replies(self, player: int, others: int) -> tuple[list[int], Fraction]:
        """The best strategies that are open to the player, and what they earn."""
        finite = self._finite
        utilities = list(map(self._curve(player, others).utility, finite.strategies[player]))
        most = max(utilities)
        best = [strategy for strategy, utility in enumerate(utilities) if utility == most]
        return [strategy for strategy in best if strategy >= finite.floors[player]] or best, most

    def _new_holds(self, player: int, others: int) -> bool:
        """Whether no real bid earns more than the best on the grid."""
        return self._curve(player, others).best_utility <= self._replies(player, others)[1]

    def count(self, first: int, stop: int) -> None:
        """Add the equilibria in a range of lines, which differ in the last player's bid alone."""
        sizes, (uses, counts, listed) = self._finite.sizes, self.tally
        players = range(len(sizes))[::-1]
        for profile in range(first * sizes[-1], stop * sizes[-1]):
            strict, used = True, []
            for player in players:
                strategy, others = self._split(player, profile)
                best, _ = self._replies(player, others)
                if strategy not in best:
                    break
                strict &= len(best) == 1
                used.append(self._starts[player] + strategy)
            else:
                real = int(all(self._holds(p, self._split(p, profile)[1]) for p in players))
                listed[real, counts[real].sum() :][:1] = 2 * profile + strict
                counts[real, int(strict)] += 1
                uses[used] += 1

    def payoffs_of(self, player: int, profiles: NDArray[np.int64]) -> NDArray[Any]:
        """One player's utility in each numbered profile."""
        bids = self._finite.strategies[player]
        splits = (self._split(player, profile) for profile in profiles.tolist())
        return np.array([self._curve(player, rest).utility(bids[own]) for own, rest in splits])
