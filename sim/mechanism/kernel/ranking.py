"""Integers that compare exactly as w/(1+γ), w and w·(1+γ) do.

The mechanism only ever compares numbers of those three forms. With 1 + γ = p/q and w = n/d they
are n·q², n·p·q and n·p² over d·p·q. Where those fit a machine word they are used as they are;
otherwise they are sorted once, exactly, and replaced by their ranks.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import WORD, Amounts


class Ranking(NamedTuple):
    """For each amount w, the keys of w/(1+γ), w and w·(1+γ). The key of 0 is 0."""

    low: NDArray[np.int64]
    mid: NDArray[np.int64]
    high: NDArray[np.int64]
    denominator: int
    levels: NDArray[Any] | None
    """The numerator that each key stands for; None where keys are numerators themselves."""

    def amounts(self, keys: NDArray[np.int64]) -> Amounts:
        """Return the amounts that these keys stand for."""
        return Amounts(keys if self.levels is None else self.levels[keys], self.denominator)


def rank(bids: Amounts, gamma: Fraction) -> Ranking:
    """Turn bids into integers that compare exactly as the mechanism's amounts do.

    Args:
        bids: The amounts.
        gamma: The rules' γ.

    Returns:
        The three keys of each amount.
    """
    q = gamma.denominator
    p = gamma.numerator + q
    factors, denominator = (q * q, p * q, p * p), bids.denominator * p * q
    if max(bids.largest_numerator, 1) * p * p < WORD:
        words = bids.numerators.astype(np.int64, copy=False)
        low, mid, high = (words * factor for factor in factors)
        return Ranking(low, mid, high, denominator, None)

    tops = bids.numerators.tolist()
    distinct = sorted({0, *tops})
    place = dict(zip(distinct, range(len(distinct)), strict=True))
    rows = np.fromiter(map(place.__getitem__, tops), np.int64, len(tops))
    column = np.array(distinct, object)
    if not gamma:
        return Ranking(rows, rows.copy(), rows.copy(), denominator, column)
    # Each part is in order already, so a stable sort only merges the three.
    numbers = np.concatenate([column * factor for factor in factors])
    order = np.argsort(numbers, kind="stable")
    merged = numbers[order]
    new = np.r_[True, merged[1:] != merged[:-1]]
    keys = np.empty(len(order), np.int64)
    keys[order] = np.cumsum(new) - 1
    low, mid, high = (part[rows] for part in keys.reshape(3, -1))
    return Ranking(low, mid, high, denominator, merged[new])
