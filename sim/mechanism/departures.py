"""The paper's auction, in which accepted bids may withdraw.

Between two withdrawals it is a plain auction, whose first bids are those still held. A bid
survives if it survives each such period, so its survival threshold is the highest of theirs.
"""

from __future__ import annotations

from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import Amounts
from sim.market.market import Market
from sim.mechanism.engine import (
    BUMPED,
    NOBODY,
    SURVIVOR,
    WITHDRAWN,
    Allocation,
    Engine,
)

_Rows = NDArray[np.int64]


def departures_of(market: Market) -> _Rows:
    """In order, pairs of the first row to arrive after a withdrawal and the row that withdraws."""
    times, leaving = market.arrival_times, enumerate(market.withdrawals or ())
    pairs = [(bisect_right(times, time), row) for row, time in leaving if time is not None]
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


class DepartureEngine(Engine):
    """Runs each period on another engine. A bid that withdraws has the thresholds of its stay.

    Args:
        engine: An implementation of the paper's auction.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def allocate(self, market: Market) -> Allocation:
        count, (after, leavers) = len(market), departures_of(market).T
        # The first row that arrives after each bid has left.
        gone = np.full(count, count + 1)
        gone[leavers] = after
        status = np.zeros(count, np.int8)
        bumped_by, slot = np.full((2, count), NOBODY, np.int32)
        # Thresholds are whole numbers of this unit, being bids times or over 1 + γ.
        step = 1 + market.rules.gamma
        unit = market.bids.denominator * step.numerator * step.denominator
        acceptance, survival = np.zeros((2, count), object)
        held, start = np.arange(0), 0
        while start < count:
            end = self._next_departure(market, held, start, gone)
            rows = np.r_[held, start:end]
            found = self._run(market, rows)
            stays, bumped = found.status == SURVIVOR, found.status == BUMPED
            status[rows], slot[rows] = found.status, found.slot
            bumped_by[rows[bumped]] = rows[found.bumped_by[bumped]]
            acceptance[rows] = np.maximum(acceptance[rows], found.acceptance.over(unit)) * stays
            survival[rows] = np.maximum(survival[rows], found.survival.over(unit)) * stays
            leaving = rows[stays & (gone[rows] <= end)]
            status[leaving], slot[leaving] = WITHDRAWN, NOBODY
            held, start = rows[status[rows] == SURVIVOR], end
        thresholds = (Amounts.over_common(tops.tolist(), unit) for tops in (acceptance, survival))
        return Allocation(status, bumped_by, slot, *thresholds)

    def _next_departure(self, market: Market, held: _Rows, start: int, gone: _Rows) -> int:
        """The first row from ``start`` on that arrives after an accepted bid has left."""
        end = min(len(market), int(gone[held].min(initial=len(market))))
        if not (gone[start:end] < end).any():
            return end
        rows = np.r_[held, start:end]
        found = self._run(market, rows)
        unbumped = (found.status == SURVIVOR) | (
            (found.status == BUMPED) & (rows[found.bumped_by] >= gone[rows])
        )
        return int(gone[rows[unbumped]].min(initial=end))

    def _run(self, market: Market, rows: _Rows) -> Allocation:
        bids, choices = market.bids.take(rows), market.choices.take(rows)
        inventory = market.slots, market.capacities
        return self._engine.allocate(
            Market(bids, bids, choices, *inventory, market.rules, matroid=market.matroid)
        )
