"""Tighten the relaxation with the order of arrival, by branch and bound.

The cheapest rival of a choice set never gets cheaper. When some bidder arrives, its cheapest rival
bids either at most θ or more. In the first case it, and every earlier bidder that names all its
slots, bumps at most θ. In the second, every later bid of at most (1+γ)θ that names only its slots
is rejected. Each case has its own relaxation, and the highest of them bounds every plan.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from fractions import Fraction
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from sim import Market
from strategies.planning.relaxation import Rates, Relaxation, Relaxed

_PARTS = 2**20
"""Splits are compared in these parts of the highest bid, alike in every unit of money."""
_TRIED_AT = (0, 2, 3)
"""Heights to split at, in quarters of the way from a late bidder's level to an earlier bump."""


def branched_bound(
    market: Market, rate: Rates, splits: int, stop: Callable[[], bool], own: int = 0
) -> Fraction:
    """Split the case with the highest bound, this many times at most.

    The first ``own`` rows are the seller's, and bump nobody.
    """
    relaxation, order = Relaxation(market, rate), count()
    low, heights = relaxation.levels.low, relaxation.levels.amounts.numerators.tolist()
    sizes = np.array([height * _PARTS // heights[-1] for height in heights])
    follows = _follows(market)
    everyone: NDArray[np.bool_] = np.ones(len(market), np.bool_)
    first_caps = low * (np.arange(len(market)) >= own)
    root = relaxation.solve(first_caps, everyone)
    cases = [(-root.bound, next(order), root, first_caps, everyone)]
    for _ in range(splits):
        _, _, highest, caps, allowed = cases[0]
        if stop() or (split := _best_split(highest, follows, low, sizes)) is None:
            break
        heapq.heappop(cases)
        row, level = split
        capped: NDArray[np.int64] = np.where(follows[:, row], np.minimum(caps, level), caps)
        left: NDArray[np.bool_] = allowed & ~(follows[row] & (low <= level))
        for case in ((capped, allowed), (caps, left)):
            relaxed = relaxation.solve(*case)
            heapq.heappush(cases, (-relaxed.bound, next(order), relaxed, *case))
    return -cases[0][0]


def _follows(market: Market) -> NDArray[np.bool_]:
    """Whether the column's bidder comes no earlier than the row's, and names only its slots."""
    choices = market.choices
    ones = np.ones(len(choices.slots), np.int32)
    named = csr_array((ones, choices.slots, choices.starts), copy=True)
    named.sum_duplicates()
    named.data[:] = 1
    within: NDArray[np.bool_] = (named @ named.T).toarray() == named.sum(axis=1)
    return np.triu(within)


def _best_split(
    relaxed: Relaxed, follows: NDArray[np.bool_], low: NDArray[np.int64], sizes: NDArray[np.int64]
) -> tuple[int, int] | None:
    """An earner whose bump would keep out a bidder that the bound counts on, and a level.

    Any choice gives a true bound. This one guesses where both cases lose most.
    """
    _, earners, bumped, seated = relaxed
    counted = np.union1d(earners, seated)
    kept_out = follows[np.ix_(earners, counted)] & (low[counted] < bumped[:, None])
    best, most = None, -1
    for place in np.flatnonzero(kept_out.any(axis=1)).tolist():
        row, top = earners.item(place), bumped.item(place)
        late, early = low[counted[kept_out[place]]], sizes[bumped[follows[earners, row]]]
        bottom = int(late.min())
        span = max(1, sizes.item(top) - sizes.item(bottom))
        for quarters in _TRIED_AT:
            level = int(np.searchsorted(sizes, sizes[bottom] + span * quarters // 4, "right")) - 1
            level = min(max(level, bottom), top - 1)
            capped = int(np.maximum(early - sizes[level], 0).sum())
            rejected = int((sizes[top] - sizes[late[late <= level]]).sum())
            # A higher level also keeps out more of those who would take a rejected bidder's seat.
            score = (
                capped * rejected * (3 * (sizes.item(level) - sizes.item(bottom)) + span) // span
            )
            if score > most:
                best, most = (row, level), score
    return best
