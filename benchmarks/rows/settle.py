"""Settling a long auction from arrays: beside SciPy's offline optimum, and as the market grows."""

from __future__ import annotations

import tracemalloc
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching

from benchmarks.harness import Row, check, timed
from sim import Market, MarketGenerator, Outcome, settle

_REPEATS = 5
_WINDOWS = MarketGenerator(choices="windows")
_RANDOM = MarketGenerator(choices="random", popularity=0)
_KINDS = {"windows": _WINDOWS, "random sets": _RANDOM}
_RISING = {
    f"{name}, rising bids": replace(kind, arrivals="rising") for name, kind in _KINDS.items()
}


class _Arrays(NamedTuple):
    cents: NDArray[Any]
    choices: NDArray[Any]

    @classmethod
    def draw(cls, kind: MarketGenerator, bids: int) -> _Arrays:
        market = replace(kind, bidders=bids, slots=bids // 100).draw(seed=0)
        return cls(market.bids.numerators, market.choices.slots.reshape(bids, -1))


def measure(small: bool) -> list[Row]:
    fewer = 2_000 if small else 100_000
    more = 10 * fewer
    against_scipy, growth = [], []
    for name, kind in (_KINDS | _RISING).items():
        short, long = _Arrays.draw(kind, fewer), _Arrays.draw(kind, more)
        (quick, small_outcome), (slow, outcome) = (
            timed(partial(_settle, arrays), _REPEATS) for arrays in (short, long)
        )
        check(all(bound.holds for bound in outcome.guarantees()), "a guarantee fails")
        if name in _KINDS:
            against_scipy += _beside_rivals(name, short, small_outcome, quick)
            against_scipy += _beside_rivals(name, long, outcome, slow)
        work, beside = f"settle {more:,} bids, {name}", f"{fewer:,} bids"
        growth += [
            Row(work, slow, beside, quick, 15),
            Row(f"{work}: peak memory", _megabytes(long), beside, _megabytes(short), 12, "MB"),
        ]
    return against_scipy + growth


def _settle(arrays: _Arrays) -> Outcome:
    """Ranking, allocation, thresholds, and the prices summed."""
    outcome = settle(Market.from_arrays(*arrays, denominator=100))
    check(outcome.totals.revenue > 0, "the seller earns nothing")
    return outcome


def _megabytes(arrays: _Arrays) -> float:
    """The kernel allocates nothing itself, so tracing NumPy's arrays sees it all."""
    tracemalloc.start()
    _settle(arrays)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def _beside_rivals(name: str, arrays: _Arrays, outcome: Outcome, ours: float) -> list[Row]:
    theirs, cents = timed(partial(_top_optimum, arrays), _REPEATS)
    check(cents == 100 * outcome.totals.opt_bids, "OPT is not SciPy's")
    floor, _ = timed(partial(np.argsort, arrays.cents), _REPEATS)
    work = f"settle {len(arrays.cents):,} bids on {len(outcome.market.slots):,} slots, {name}"
    target = 1 if len(arrays.cents) < 10**6 else 20
    return [
        Row(work, ours, "SciPy's optimum of the highest bids", theirs, target, faster=True),
        Row(work, ours, "numpy.argsort of the bids", floor, 5),
    ]


def _top_optimum(arrays: _Arrays) -> int:
    """OPT from the K highest bids, with K doubled until they fill every slot."""
    slots, (bids, size) = int(arrays.choices.max()) + 1, arrays.choices.shape
    count = slots
    while True:
        count = min(2 * count, bids)
        top = np.argpartition(-arrays.cents, count - 1)[:count]
        places = arrays.choices[top].ravel(), np.repeat(np.arange(count), size)
        weights = np.repeat(arrays.cents[top], size).astype(np.float64)
        graph = csr_array((weights, places), shape=(slots, count))
        if count == bids or maximum_bipartite_matching(graph, "column").min() >= 0:
            return int(arrays.cents[top[min_weight_full_bipartite_matching(graph, True)[1]]].sum())
