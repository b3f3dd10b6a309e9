"""The utility curves of many bidders at once: ``Curve``, on columns of whole numbers."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import WORD, Amounts
from sim.market.market import Market
from sim.mechanism.engine import BUMPED, REJECTED, SURVIVOR, ThresholdColumns
from sim.mechanism.payments import rates

_Column = NDArray[Any]


class _Outcome(Protocol):
    market: Market

    def _threshold_columns(self, rows: NDArray[np.int64]) -> ThresholdColumns: ...


class _Curves:
    """Some rows' curves. Amounts count in 1/``unit``, and utilities in 1/``utility_unit``.

    ``others`` holds further amounts, which are brought to the same unit.
    """

    def __init__(
        self, outcome: _Outcome, rows: NDArray[np.int64], values: Amounts, *others: Amounts
    ) -> None:
        market = outcome.market
        *thresholds, self.at_survival = outcome._threshold_columns(rows)
        given = [*thresholds, values, market.bids.take(rows), *others]
        self.unit = 2 * math.lcm(*(part.denominator for part in given))  # a gap may be halved
        one, price_shares, self._paid, self._lost = rates(market.rules)
        columns = [part.over(self.unit) for part in given]
        if 4 * max(one, self._paid, self._lost) * (int(np.concatenate(columns).max()) + 1) >= WORD:
            columns = [part.astype(object) for part in columns]
        self.acceptance, self.survival, self.value, self.bid, *self.others = columns
        self.utility_unit = self.unit * one
        self.wanted, self._boundary = market.wanted[rows], market.rules.boundary

        survival, exposed = self.survival, self.acceptance < self.survival
        price = np.where(exposed, survival * price_shares[1], survival * price_shares[0])
        self._surviving = surviving = np.where(self.wanted, self.value * one, 0) - price
        bumped = self._paid * survival - self._lost * self.value
        prefers_bump = (
            (exposed | (self.at_survival == BUMPED)) & (bumped > 0) & (bumped > surviving)
        )
        self.best = np.where(prefers_bump, BUMPED, np.where(surviving > 0, SURVIVOR, REJECTED))

    def status(self, bid: _Column) -> _Column:
        accepted = bid > self.acceptance
        if self._boundary == "accept":
            accepted |= (bid == self.acceptance) & (bid > 0)
        lower = np.where(
            bid == self.survival, self.at_survival, np.where(accepted, BUMPED, REJECTED)
        )
        return np.where(bid > self.survival, SURVIVOR, lower)

    def utility(self, bid: _Column, fate: _Column) -> _Column:
        losing = np.where(fate == BUMPED, self._paid * bid - self._lost * self.value, 0)
        return np.where(fate == SURVIVOR, self._surviving, losing)


def regrets(outcome: _Outcome, rows: NDArray[np.int64]) -> Amounts:
    """Each row's ``Curve.regret`` in an auction of the paper's mechanism.

    Args:
        outcome: The auction.
        rows: The bidders' positions.
    """
    curves = _Curves(outcome, rows, outcome.market.values.take(rows))
    earned = curves.utility(curves.bid, curves.status(curves.bid))
    return Amounts(curves.utility(curves.survival, curves.best) - earned, curves.utility_unit)
