"""A reserve as the seller's own first bids, so that the solver and the kernel need not know of it.

A reserve r on a slot equals a bid of r/(1+γ) on each of its seats, made before all others and never
charged or paid. Those bids do not play, so every player's regret is the same in both games.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from experiments.equilibria.game import Game
from sim import Market
from sim.market.amounts import Amounts
from sim.mechanism.reserve import seller_first


def with_seller_bids(game: Game) -> Game:
    """The same game, with the seller's bids in place of its reserve wherever that is exact.

    One reserve for all slots is kept as a rule in another matroid, which has no seats. It is also
    kept where a bid of exactly the reserve would be bumped before the seller's equal one.
    """
    market, rules = game.market, game.market.rules
    ties_with_seller = not rules.gamma and (rules.boundary, rules.ties) == ("accept", "newest")
    uniform = isinstance(rules.reserve, Fraction)
    if not rules.reserve or (uniform and (market.matroid is not None or ties_with_seller)):
        return game
    longer = seller_first(market)
    count = len(longer) - len(market)
    values = Amounts(np.zeros(count, np.int64)).joined(market.values)
    rows = tuple(row + count for row in game.rows)
    return replace(game, market=replace(longer, values=values), rows=rows, seller_bids=count)


def without_seller_bids(profile: Market, market: Market) -> Market:
    """A profile of ``with_seller_bids``, as bids in the market that has the reserve."""
    return market.with_bids(profile.bids.take(np.arange(len(profile) - len(market), len(profile))))
