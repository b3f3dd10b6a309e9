"""Profiles built from the *first-come basis*: the bidders who find room, in order of arrival."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from experiments.equilibria.formulas.levels import finds_room, heaviest_basis, levels
from experiments.equilibria.formulas.prospects import asking_price
from experiments.equilibria.game import Game
from sim import InputError, Market
from sim.market.amounts import ZERO, Amounts


def first_come(market: Market) -> Market:
    """An equilibrium of the paper's mechanism with underbids that earns the seller nothing.

    The bidders who find room in order of arrival bid above every value, and the rest abstain.
    It holds on any matroid, and for bundles.

    Args:
        market: The bidders, who all play. Their logged bids are not read.

    Returns:
        The market with the equilibrium's bids.
    """
    return first_come_in(Game.of(market))


def first_come_in(game: Game) -> Market:
    """The same equilibrium, in the game's steps."""
    market = game.market
    if market.rules.reserve:
        raise InputError(
            "under a reserve, the first to come may not afford a seat, and can gain by being "
            "bumped from it. Leave out the reserve, or use decide with allow_underbids."
        )
    if (share := market.rules.price_share(False)) <= 0:
        raise InputError(
            "where every survivor is discounted and α is 1 or more, surviving costs nothing, "
            "so no bid keeps others out. Lower α, or use the paper's discount."
        )
    high = 10 * game.unit / share
    high = high if game.step is None else math.ceil(high / game.step) * game.step
    room = finds_room(market)
    if market.rules.bundles and not market.rules.gamma:
        # An outsider that bumps one member may be in a later one's way, who must not bump it.
        return market.with_bids(high * (len(room) - row) * fits for row, fits in enumerate(room))
    return market.with_bids(Amounts.of([ZERO, high]).take(np.array(room, np.intp)))


def lock_or_sell(game: Game) -> Market:
    """A start for a search, with no proved bound on its regret.

    A first-comer would rather survive than be bumped until a rival's value passes (1+α)(1+γ) times
    its own, so that is its weight; the others weigh their values. A first-comer in the heaviest
    basis bids very high. Any other bids the most that its lightest rival there would bump.
    """
    market = game.market
    step, first = 1 + market.rules.gamma, finds_room(market)
    weights: list[Fraction] = []
    for row, bid in enumerate(market.bids):
        keeps = asking_price(market.rules, market.values[row]) if game.plays(row) else bid
        offers = market.values[row] if game.plays(row) else bid
        weights.append(step * keeps if first[row] else offers)
    basis, rivals, high = heaviest_basis(market, weights), levels(market, weights), 10 * game.unit

    def bid_of(row: int) -> Fraction:
        asked = ZERO if not first[row] else high if basis[row] else rivals[row] / step
        return max(market.values[row] if market.wanted[row] else ZERO, game.in_steps(row, asked))

    return game.played([bid_of(row) for row in game.rows])
