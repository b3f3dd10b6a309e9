"""The shortcut for the paper's mechanism: payments and curves by formula, in columns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import WORD, ZERO, Amounts
from sim.mechanism import payments
from sim.mechanism.curve import Curve
from sim.mechanism.engine import BUMPED, SURVIVOR, ThresholdColumns
from sim.mechanism.outcome import Outcome
from sim.mechanism.totals import Totals

_FEW_BIDS = 30
"""Up to so many, one curve at a time is faster than columns."""


class PaperOutcome(Outcome):
    """An outcome that asks its engine for thresholds, and the mechanism for nothing."""

    _columns: ThresholdColumns | None = None

    def payment(self, bidder: int | str) -> Fraction:
        row, rules, decided = self.market.row(bidder), self.market.rules, self._decided
        status = decided.status.item(row)
        if status == SURVIVOR:
            return payments.price(rules, decided.acceptance[row], decided.survival[row])
        return -payments.bump_payment(rules, self.market.bids[row]) if status == BUMPED else ZERO

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.market, self._decided, self._engine)

    def _vested(self, row: int) -> int:
        return 1

    def _new_curves(self, rows: Sequence[int]) -> Iterable[Curve]:
        market = self.market
        many = 4 * len(rows) > len(market)
        values, wanted = market.values.fractions if many else market.values, market.wanted.item
        if self._columns is None:
            thresholds = self._engine.thresholds(market, rows)
        else:
            thresholds = self._columns.take(np.asarray(rows)).listed()
        for row, found in zip(rows, thresholds, strict=True):
            yield Curve(values[row], *found, market.rules, wanted(row))

    def _new_regrets(self, rows: list[int]) -> Iterable[Fraction]:
        if self._curves or not 2 * len(rows) > len(self) > _FEW_BIDS:
            return super()._new_regrets(rows)
        if self._columns is None:
            self._columns = self._engine._threshold_columns(self.market, range(len(self)))
        asked = np.array(rows, np.int64)
        return self._regret_column(asked, self._columns.take(asked))

    def _regret_column(self, rows: NDArray[np.int64], thresholds: ThresholdColumns) -> Amounts:
        """``Curve.regret`` on whole numbers."""
        market = self.market
        given = [*thresholds[:2], market.values.take(rows), market.bids.take(rows)]
        unit = math.lcm(*(part.denominator for part in given))
        whole, shares, paid, lost = payments.rates(market.rules)
        columns = [part.over(unit) for part in given]
        if 4 * max(whole, paid, lost) * (int(np.concatenate(columns).max()) + 1) >= WORD:
            columns = [part.astype(object) for part in columns]
        acceptance, survival, value, bid = columns

        exposed, status = acceptance < survival, self._decided.status[rows]
        price = np.where(exposed, survival * shares[1], survival * shares[0])
        surviving = np.where(market.wanted[rows], value * whole, 0) - price
        can_be_bumped = exposed | (thresholds.at_survival == BUMPED)
        bumped = np.where(can_be_bumped, paid * survival - lost * value, 0)
        losing = np.where(status == BUMPED, paid * bid - lost * value, 0)
        earned = np.where(status == SURVIVOR, surviving, losing)
        return Amounts(np.maximum(np.maximum(surviving, bumped), 0) - earned, unit * whole)
