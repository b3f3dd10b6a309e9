"""A grid game, and its form for the kernel: every bid and every utility is ranked once."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.equilibria.game import Game, with_seller_bids
from sim import InputError, Market
from sim.market.amounts import WORD, AmountLike, Amounts, amount
from sim.mechanism.accelerators import has_slots
from sim.mechanism.kernel import rank
from sim.mechanism.kernel.searches import GridSearch, GridTables
from sim.mechanism.payments import rates

MOST_ARRIVALS = 2 * 10**12
"""A search is hopeless if it might have to replay more bids than this."""
_TURN_COST = 100
"""Backward induction does all the work that it counts, where a search skips most of it."""
_SETTLE_COST, _SETTLE_START = 20_000, 20
"""Without the kernel a bid counts as so many arrivals, and opening an auction as so many bids."""
_MOST_UTILITIES = 10**7
_CACHED_CURVES = 2**16


@dataclass(frozen=True, eq=False)
class GridGame:
    """A game with the grid's points, and the rising bids open to each player."""

    game: Game
    points: tuple[Fraction, ...]
    strategies: tuple[tuple[Fraction, ...], ...]

    @classmethod
    def of(cls, game: Game, grid: Iterable[AmountLike]) -> GridGame:
        """Restrict a game to a grid.

        Args:
            game: The game over real bids.
            grid: The bids that players may make besides their values.

        Returns:
            The finite game.
        """
        listed = grid.split(",") if isinstance(grid, str) else list(grid)
        points = tuple(sorted({amount(point, "a grid point") for point in listed}))
        if not points:
            raise InputError("the grid has no points. Give some, as in 0,1/2,1.")
        underbids = game.allow_underbids or game.underbids_at_need
        strategies = tuple(
            tuple(sorted({value, *(x for x in points if underbids or x > value)}))
            for value in (game.market.values[row] for row in game.rows)
        )
        return cls(game, points, strategies)

    @cached_property
    def in_kernel(self) -> bool:
        """Whether the kernel can play it: the paper's rule on slots, with bids for any reserve."""
        game = self.game
        fits = game.has_formula and has_slots(game.market)
        return fits and not with_seller_bids(game).market.rules.reserve

    @cached_property
    def truthful(self) -> list[int]:
        """Each player's value, as a place among its strategies."""
        values = (self.game.market.values[row] for row in self.game.rows)
        return [bids.index(value) for bids, value in zip(self.strategies, values, strict=True)]

    @cached_property
    def floors(self) -> list[int]:
        """A player takes a strategy below its floor only where that beats all from there up."""
        return self.truthful if self.game.underbids_at_need else [0] * len(self.strategies)

    @cached_property
    def sizes(self) -> list[int]:
        """Each player's number of strategies."""
        return [len(bids) for bids in self.strategies]

    @cached_property
    def profiles(self) -> int:
        """The number of strategy profiles."""
        return math.prod(self.sizes)

    @cached_property
    def leaves(self) -> list[int]:
        """For each player, the profiles that share the earlier players' bids; and then 1."""
        return [*accumulate(reversed(self.sizes), mul, initial=1)][::-1]

    @property
    def size_text(self) -> str:
        """That number, in words for a message."""
        if self.profiles < 10**15:
            return f"{self.profiles:,} profiles"
        return f"about 10^{round(math.log10(self.profiles))} profiles"

    @cached_property
    def _relevant(self) -> tuple[Market, list[int]]:
        """The bids that can affect a player, and the players' rows among them."""
        if not self.in_kernel:  # another mechanism may tie slots together
            return self.game.market, list(self.game.rows)
        game = with_seller_bids(self.game)
        if len(game.rows) == len(game.market):
            return game.market, list(game.rows)
        kept = np.sort(np.concatenate(game.parts()))
        return game.market.take(kept), np.searchsorted(kept, game.rows).tolist()

    @cached_property
    def arrivals(self) -> int:
        """The most bids that a search replays: an auction for each curve of each player."""
        return self._work(sum(self.profiles // size for size in self.sizes), len(self.sizes))

    def _work(self, auctions: int, payoffs: int) -> int:
        """So many auctions and so many payoffs of each profile, in the kernel's arrivals."""
        market, rows = self._relevant
        if self.in_kernel:
            return auctions * (len(market) - rows[0])
        return _SETTLE_COST * (auctions * (len(market) + _SETTLE_START) + payoffs * self.profiles)

    def refuse_if_hopeless(self, *, in_turns: bool = False) -> None:
        """Raise ``InputError`` if the game, played at once or in turns, is too large to solve."""
        market, rows = self._relevant
        work = self.arrivals
        if in_turns:
            # An auction for each node of the last player, and for each bid at any other node.
            nodes = [self.profiles // leaves for leaves in self.leaves[:-1]]
            work = self._work(sum(nodes[1:]) + nodes[-1], 1)
            work = _TURN_COST * (work + self.profiles) if self.in_kernel else work
        if work > MOST_ARRIVALS or 12 * len(rows) * len(market) > _MOST_UTILITIES:
            remedies = "use a coarser --grid" if in_turns else "use a coarser --grid or --search"
            raise InputError(
                f"the grid game of {len(rows):,} players among {len(market):,} bids has "
                f"{self.size_text}, too much to enumerate. Name fewer --players, or {remedies}."
            )

    def bids(self, profile: int) -> tuple[Fraction, ...]:
        """The bids of a numbered profile. The last player's strategy changes fastest."""
        chosen = []
        for bids in reversed(self.strategies):
            profile, strategy = divmod(profile, len(bids))
            chosen.append(bids[strategy])
        return tuple(reversed(chosen))

    @cached_property
    def _levels(self) -> tuple[NDArray[np.int64], Amounts]:
        """The kernel's three keys of every bid and then every strategy, and what each key means."""
        market, _ = self._relevant
        amounts = market.bids.joined(Amounts.of(chain.from_iterable(self.strategies)))
        ranking = rank(amounts, market.rules.gamma)
        every = np.concatenate([[0], ranking.low, ranking.mid, ranking.high])
        levels, keys = np.unique(every, return_inverse=True)
        return keys[1:].reshape(3, -1).astype(np.int64), ranking.amounts(levels)

    @cached_property
    def utilities(self) -> tuple[NDArray[Any], int]:
        """Numerators by player, payoff kind and level (see ``curves``), and their denominator."""
        (market, rows), (_, levels) = self._relevant, self._levels
        values, rules = market.values.take(np.array(rows)), market.rules
        unit, (one, prices, paid, lost) = (
            math.lcm(levels.denominator, values.denominator),
            rates(rules),
        )
        level, value = levels.over(unit), values.over(unit)[:, None]
        if max(int(level.max()), int(value.max()), 1) * 2 * (one + max(paid, lost)) >= WORD:
            level, value = level.astype(object), value.astype(object)
        worth = value * one * market.wanted[rows][:, None]
        bumped = paid * level - lost * value
        surviving = [worth - price * level for price in prices]
        return np.stack([0 * bumped, bumped, *surviving], axis=1), unit * one

    @cached_property
    def tables(self) -> GridTables:
        """The players' strategies and utilities, as the kernel reads them."""
        (market, rows), (keys, _) = self._relevant, self._levels
        utilities, _ = self.utilities
        if utilities.dtype == object:
            utilities = np.unique(utilities, return_inverse=True)[1].reshape(utilities.shape)
        # A power of two for each player, so that a mask finds a curve's place.
        room = [min(_CACHED_CURVES, 1 << (self.profiles // n - 1).bit_length()) for n in self.sizes]
        return GridTables(
            rows=np.array(rows, np.int64),
            starts=np.cumsum([0, *self.sizes], dtype=np.int64),
            strides=np.array(self.leaves[1:], np.int64),
            keys=np.ascontiguousarray(keys[:, len(market) :].T),
            utilities=np.ascontiguousarray(utilities, np.int64),
            cache_starts=np.cumsum([0, *room], dtype=np.int64),
            gamma_is_zero=not market.rules.gamma,
        )

    def search(self, most: int = 0) -> GridSearch:
        """A search for one thread, which lists up to ``most`` equilibria of each kind."""
        (market, _), (keys, _) = self._relevant, self._levels
        return GridSearch(market, self.tables, keys[:, : len(market)], most)
