"""The utility curves of many bidders at once: ``Curve``, on columns of whole numbers."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import WORD, Amounts
from sim.mechanism.engine import BUMPED, REJECTED, SURVIVOR
from sim.mechanism.outcome import Outcome
from sim.mechanism.payments import rates

_Column = NDArray[Any]


def myopic_bids(
    outcome: Outcome, rows: NDArray[np.int64], values: Amounts, increment: Fraction
) -> Amounts:
    """Each row's ``Curve.best_response`` to an auction of the paper's mechanism.

    A row keeps its bid unless the response earns strictly more, or its value has changed.

    Args:
        outcome: The auction.
        rows: The bids that respond.
        values: The value with which each does.
        increment: How near to go to a supremum that no bid attains.
    """
    market = outcome.market
    *thresholds, at_survival = outcome._threshold_columns(rows)
    given = [*thresholds, values, market.values.take(rows), market.bids.take(rows)]
    given.append(Amounts.of([increment]))
    unit = 2 * math.lcm(*(part.denominator for part in given))  # a gap may be halved
    one, price_shares, paid, lost = rates(market.rules)
    columns = [part.over(unit) for part in given]
    if 4 * max(one, paid, lost) * (int(np.concatenate(columns).max()) + 1) >= WORD:
        columns = [part.astype(object) for part in columns]
    acceptance, survival, value, old_value, old_bid, step = columns

    wanted, exposed = market.wanted[rows], acceptance < survival
    price = np.where(exposed, survival * price_shares[1], survival * price_shares[0])
    surviving, bumped = np.where(wanted, value * one, 0) - price, paid * survival - lost * value
    prefers_bump = (exposed | (at_survival == BUMPED)) & (bumped > 0) & (bumped > surviving)
    best = np.where(prefers_bump, BUMPED, np.where(surviving > 0, SURVIVOR, REJECTED))

    def status(bid: _Column) -> _Column:
        accepted = bid > acceptance
        if market.rules.boundary == "accept":
            accepted |= (bid == acceptance) & (bid > 0)
        below = np.where(accepted, BUMPED, REJECTED)
        return np.where(bid > survival, SURVIVOR, np.where(bid == survival, at_survival, below))

    def utility(bid: _Column, fate: _Column) -> _Column:
        losing = np.where(fate == BUMPED, paid * bid - lost * value, 0)
        return np.where(fate == SURVIVOR, surviving, losing)

    truthful = status(value)
    below = survival - np.minimum(step, (survival - acceptance) // 2)
    new = np.where(best == SURVIVOR, survival + step, below)
    new = np.where(at_survival == best, survival, new)
    new = np.where((best == SURVIVOR) & (truthful == SURVIVOR), value, new)
    harmless = wanted & (utility(value, truthful) >= 0)
    new = np.where(best == REJECTED, np.where(harmless, value, 0), new)
    moves = (value != old_value) | (utility(new, status(new)) > utility(old_bid, status(old_bid)))
    return Amounts(np.where(moves, new, old_bid), unit)
