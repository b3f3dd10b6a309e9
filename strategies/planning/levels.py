"""The only amounts that matter to a plan: w and w/(1+γ) for each given bid w."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Market
from sim.market.amounts import Amounts
from sim.mechanism.kernel import rank


class Levels(NamedTuple):
    """The levels, rising from 0, and for each bid the numbers of its w/(1+γ) and of its w."""

    amounts: Amounts
    low: NDArray[np.int64]
    mid: NDArray[np.int64]


def levels_of(market: Market) -> Levels:
    ranking = rank(market.bids, market.rules.gamma)
    keys, numbers = np.unique(np.r_[0, ranking.low, ranking.mid], return_inverse=True)
    return Levels(ranking.amounts(keys), *numbers[1:].reshape(2, -1))
