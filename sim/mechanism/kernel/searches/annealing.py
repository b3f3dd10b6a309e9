"""Simulated annealing on the players' bids, towards a low sum of powers of their regrets.

A high power follows the largest regret. A low one lets many players gain at the expense of a few,
which leads out of a dead end, so the power changes from one cooling to the next.

Each move is made near one regretful player, the *focus*. Most moves must lower its regret before
any other loser's is computed, which spares a large market nearly all of its replays.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import cycle

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sim.compiled import compiled, inlined
from sim.market.market import Market
from sim.mechanism.kernel.searches.estimates import (
    HIGHEST_BID,
    Estimate,
    Workspace,
    blank_estimate,
    estimate,
    workspace,
)
from sim.mechanism.kernel.searches.moves import propose, tighten
from sim.mechanism.kernel.state import NONE

_HEATS = (0.1, 0.5, 2.0)
_POWERS = (1, 2, 4, 2, 8)
_FAR = 20
_UNSCREENED_REPLAYS = 8
"""Moves skip the test on the focus so often as to cost about this many replays each."""
_WORK_A_CALL = 50_000
"""Steps times the slots that the bids name. Between calls Python can notice Ctrl-C."""


@inlined
def _regretful_row(regrets: NDArray[np.float64], power: int, cost: float, chance: float) -> int:
    """A row drawn by its share of the cost."""
    left = cost * chance
    for row, regret in enumerate(regrets):
        left -= regret**power if regret else 0.0
        if left < 0:
            return row
    return len(regrets) - 1


@compiled
def _walk(
    space: Workspace,
    now: Estimate,
    trial: Estimate,
    best: NDArray[np.int64],
    costs: NDArray[np.float64],
    heats: NDArray[np.float64],
    rng: Generator,
) -> bool:
    """Take a step at each heat, from ``now``. Returns whether the walk then stands in ``trial``.

    ``best`` gets the bids of the lowest cost and of the lowest ε. ``costs`` carries the cost of
    ``now``, the lowest cost and the lowest ε from one call to the next.
    """
    cost, lowest, epsilon = costs
    power, swapped = space.stakes.power, False
    for heat in heats:
        if cost == 0:
            break
        bumps = 1
        for bumped in now.bumps:
            bumps += bumped != NONE
        focus = _regretful_row(now.regrets, power, cost, rng.random())
        if not propose(space, now, trial.bids, focus, rng):
            continue
        if rng.random() < 0.5:
            tighten(space, now, trial)
        regret, screened = now.regrets[focus], rng.random() * bumps > _UNSCREENED_REPLAYS
        limit = cost - regret**power * heat * math.log(1 - rng.random())
        found = estimate(space, trial, limit, focus, 0.999 * regret if screened else math.inf)
        if found <= limit:
            now, trial, swapped, cost, largest = trial, now, not swapped, found, 0.0
            for regret in now.regrets:
                largest = max(largest, regret)
            for row, bid in enumerate(now.bids):
                best[0, row] = bid if cost < lowest else best[0, row]
                best[1, row] = bid if largest < epsilon else best[1, row]
            lowest, epsilon = min(lowest, cost), min(epsilon, largest)
    costs[0], costs[1], costs[2] = cost, lowest, epsilon
    return swapped


class Annealing:
    """A search for low regret in a market of slots. Amounts are whole numbers of one small unit.

    Args:
        market: The choice sets, capacities and rules. Its amounts are not read.
        values: Each row's value.
        floors: Each player's lowest bid, and −1 for a row that keeps its bid.
        rng: Source of random numbers.
        tick: If above 1, a player bids its floor or a multiple of this.

    Attributes:
        best: The bids with the lowest largest regret so far.
        epsilon: An estimate of that regret.
    """

    highest_bid = HIGHEST_BID - 1

    def __init__(
        self,
        market: Market,
        values: NDArray[np.float64],
        floors: NDArray[np.int64],
        rng: Generator,
        tick: int = 1,
    ) -> None:
        self._space, self._rng = workspace(market, values, floors, tick), rng
        self._watched, self._powers = np.zeros(len(market), np.bool_), cycle(_POWERS)
        self._power = _POWERS[0]
        self.best, self.epsilon = floors, math.inf
        self._now: Estimate | None = None

    def offer(self, bids: NDArray[np.int64]) -> None:
        """Go on from these bids, as they are or tightened, if that lowers the cost."""
        tight = blank_estimate(bids)
        tighten(self._space, self._judged(bids), tight)
        self._judged(tight.bids)

    def restart(self, bids: NDArray[np.int64]) -> None:
        """Go on from these bids, however poor they are. ``best`` is kept."""
        self._now, self._powers = None, cycle(_POWERS)
        self.offer(bids)

    def cool(self, steps: int, start: NDArray[np.int64] | None, stop: Callable[[], bool]) -> float:
        """Anneal once, from ``start`` or else from the last good bids. Returns the ε reached.

        ``stop`` is asked every few steps, and ends the walk.
        """
        assert self._now is not None, "offer some bids first"
        bids, self._power = self._now.bids if start is None else start, next(self._powers)
        self._watched |= self._now.accepted | (self._now.regrets > 0)
        stakes = self._space.stakes._replace(watched=self._watched, power=self._power)
        best, heat = np.stack([bids, bids]), self._rng.choice(_HEATS)
        now, trial = blank_estimate(bids), blank_estimate(bids)
        space, heats = self._space._replace(stakes=stakes), np.linspace(heat, 0, steps, False)
        cost = estimate(space, now, math.inf, 0, math.inf)
        costs, size = np.array([cost, cost, math.inf]), 1 + _WORK_A_CALL // len(space.book.choices)
        for first in range(0, steps, size):
            if stop():
                break
            if _walk(space, now, trial, best, costs, heats[first : first + size], self._rng):
                now, trial = trial, now
        return min(float(self._judged(found).regrets.max()) for found in best)

    def respond(self, steps: int, stop: Callable[[], bool]) -> bool:
        """From ``best``, let random players make best replies in ticks, however regret rises.

        Their undercutting ends where no tick fits between two thresholds, which no cooling finds.
        The walk goes on from the lowest total regret that they passed. If that is far above the
        best's, it stays where it was, and the answer is False.
        """
        stakes = self._space.stakes._replace(watched=self._watched, power=1)
        space, now = self._space._replace(stakes=stakes), blank_estimate(self.best)
        lowest, kept = _FAR * estimate(space, now, math.inf, 0, math.inf), None
        for step in range(steps):
            cost = estimate(space, now, math.inf, 0, math.inf)
            self._watched |= now.accepted
            if cost < lowest and (step > steps // 10 or not cost):
                lowest, kept = cost, now.bids.copy()
            if not cost or stop() or (kept is None and step > steps // 5):
                break
            row = self._rng.choice(np.flatnonzero(now.regrets))
            now.bids[row] = min(now.replies[row], self.highest_bid)
        if kept is not None:
            self.restart(kept)
        return kept is not None

    def _judged(self, bids: NDArray[np.int64]) -> Estimate:
        """The estimate with every row watched. The bids are kept if they are the best so far."""
        found, now = blank_estimate(bids), self._now
        estimate(self._space, found, math.inf, 0, math.inf)
        if found.regrets.max() < self.epsilon:
            self.best, self.epsilon = found.bids, float(found.regrets.max())
        if now is None or (found.regrets**self._power).sum() <= (now.regrets**self._power).sum():
            self._now = found
        else:
            self._watched |= found.regrets > self.epsilon / 2
        return found
