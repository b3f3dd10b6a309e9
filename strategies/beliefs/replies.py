"""The best reply to sampled markets.

What becomes of a bid, and what it pays, do not depend on the bidder's value. So for each bid on a
fine grid, sums over the samples' linear pieces describe all values at once: the share of its value
that it gets, and what it pays. Utility is linear in the value.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim.mechanism.kernel.searches import QuotePolicy
from strategies.beliefs.draws import Draws
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.prospects import Floats, Lines, Prospects
from strategies.beliefs.types import Types

_CELLS = 200_000
"""About how many pairs of a type and a bid are kept."""
_QUOTE_RANGES = 3
_ROUNDING = 1e-9
"""A bid must beat the value by more than this share of it, which rounding alone could give."""
_SCALING = 0.1
"""With quotes it must also gain this much of a unit, which scaling the samples could give."""
_ENDS, _BESIDE = 64, 1e-6
"""How many common ends of pieces are tried, and how near on each side of them, in units."""


def _commonest(amounts: Floats) -> Floats:
    distinct, counts = np.unique(amounts[np.isfinite(amounts)], return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")[:_ENDS]]


def _quantiles(amounts: Floats, shares: Any) -> Floats:
    finite = amounts[np.isfinite(amounts) & (amounts > 0)]
    return np.quantile(finite, shares, method="nearest") if len(finite) else np.ones(len(shares))


def truthful_functions(
    draws: Draws, faced: Prospects, types: Types, points: int, by_quote: bool
) -> BidFunctions:
    """Truthful bidding, at values and in ranges of quotes that suit these draws."""
    shares = (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    values = _quantiles(draws.values, (shares + np.linspace(0, 1, points)) / 2)
    values = np.unique([*values, 0 if values[0] == values[-1] else values[0]])
    edges, typical = np.empty(0), np.zeros(1)
    if by_quote:
        cuts = np.rint(_quantiles(faced.quote, np.linspace(0, 1, 2 * _QUOTE_RANGES + 1)))
        edges, typical = cuts[2:-1:2].copy(), np.r_[0, np.maximum(cuts[1::2], 1)]
    markups = np.zeros((len(types.listed), len(typical), len(values)))
    return BidFunctions(types, draws.unit, QuotePolicy(values, markups, edges, typical))


class Beliefs:
    """What each type expects of each bid, summed over samples.

    Args:
        functions: Gives the types, the values and the ranges of quotes.
        faced: Samples that show which bids are worth telling apart.
        whole: Whether bids are whole numbers of the unit. Otherwise they may be any real ones.
    """

    def __init__(self, functions: BidFunctions, faced: Prospects, whole: bool = True) -> None:
        self._functions, policy = functions, functions.policy
        each = _CELLS // max(policy.markups[..., 0].size, 1)
        shares = np.linspace(0, 1, min(max(each, 256), 2048) // 2)
        thresholds = _quantiles(faced.survives, shares)
        between = np.interp(shares, np.linspace(0, 1, len(policy.values)), policy.values)
        highest = thresholds[-1] * np.array([1.5, 2, 4])
        bids: list[Any] = [
            [0],
            policy.values,
            policy.typical,
            policy.typical + 1,
            between,
            thresholds,
            highest,
        ]
        starts = np.array([piece.start for piece in faced.pieces])
        at_threshold = (np.ceil(starts) == faced.accepted) | (np.ceil(starts) == faced.survives)
        own = _commonest(starts[~at_threshold])
        self._bids = np.unique(np.ceil(np.concatenate([*bids, own, (own - 1).clip(0)])))
        if not whole:
            ends = np.r_[own, _commonest(starts)]
            self._bids = np.unique(
                np.r_[self._bids, ends, ends + _BESIDE, (ends - _BESIDE).clip(0)]
            )
        self._sums = np.zeros((3, policy.markups[..., 0].size, len(self._bids)))

    def add(self, faced: Prospects, kinds: NDArray[np.int64], keep: float = 1.0) -> None:
        """Take in more samples.

        Args:
            faced: What some bidders face.
            kinds: Their types; −1 leaves one out.
            keep: The weight left to the earlier samples.
        """
        policy, bids = self._functions.policy, self._bids
        cells, scale = kinds, np.ones(len(kinds))
        starts = [piece.start for piece in faced.pieces]
        if self._functions.by_quote:
            quoted = (faced.quote > 0) & np.isfinite(faced.quote)
            bands = quoted * (1 + np.searchsorted(policy.edges, faced.quote, side="right"))
            cells = np.where(np.isfinite(faced.quote), kinds * len(policy.typical) + bands, -1)
            np.divide(policy.typical[bands], faced.quote, out=scale, where=quoted)
            moved = np.where(quoted, policy.typical[bands], faced.accepted)
            starts = [np.where(at > faced.accepted, np.ceil(at) * scale, moved) for at in starts]
        first = np.maximum(cells + 1, 0) * (len(bids) + 1)
        reached = [first + np.searchsorted(bids, start) for start in starts]

        def above(places: NDArray[np.int64], weights: Any) -> Any:
            """For each cell and bid, the summed weight of the samples that the bid reaches."""
            if np.ndim(weights) == 0 and not weights:
                return 0.0
            size = (len(self._sums[0]) + 1) * (len(bids) + 1)
            counts = np.bincount(places, np.broadcast_to(weights, places.shape), size)
            return counts.reshape(-1, len(bids) + 1)[1:, :-1].cumsum(axis=1)

        self._sums *= keep
        accepted, worth, paid = self._sums
        accepted += above(reached[0], 1.0)
        before = Lines(0.0, 0.0, 0.0, 0.0)
        for places, piece in zip(reached, faced.pieces, strict=True):
            worth += above(places, piece.share - before.share)
            paid += above(places, (piece.fixed - before.fixed) * scale)
            paid += bids * above(places, piece.rate - before.rate)
            before = piece

    def best_bids(self, values: Floats, kinds: NDArray[np.int64]) -> Floats:
        """Each bidder's best bid at its very value, without a quote. Type −1 bids its value."""
        (_, worth, paid), found = self._sums, values.copy()
        for row in np.flatnonzero(kinds >= 0):
            found[row] = self._bids[(values[row] * worth[kinds[row]] - paid[kinds[row]]).argmax()]
        return found

    def best_reply(self) -> BidFunctions:
        """For each type and value the best bid; of equally good ones, the nearest to the value."""
        (accepted, worth, paid), bids, policy = self._sums, self._bids, self._functions.policy
        slack = _ROUNDING * accepted.max(axis=1, keepdims=True)
        floor = _SCALING / _ROUNDING * self._functions.by_quote
        markups = np.empty((len(worth), len(policy.values)))
        for place, value in enumerate(policy.values):
            distance = np.abs(bids - value)
            utility = value * worth - paid - slack * (distance + (value + floor) * (distance > 0))
            markups[:, place] = np.where(slack[:, 0], bids[utility.argmax(axis=1)] - value, 0)
        return self._functions.with_markups(markups.reshape(policy.markups.shape))
