"""Settling a long auction from arrays: beside SciPy's offline optimum, and as the market grows."""

from __future__ import annotations

import tracemalloc
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from benchmarks.harness import Row, check, timed
from sim import Market, MarketGenerator, Outcome, settle

_WINDOWS = MarketGenerator(choices="windows")
_RANDOM = MarketGenerator(choices="random", popularity=0)
_KINDS = {"windows": _WINDOWS, "random sets": _RANDOM}
_RISING = {f"{name}, rising bids": replace(one, arrivals="rising") for name, one in _KINDS.items()}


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
            timed(partial(_settle, arrays), repeats=9) for arrays in (short, long)
        )
        check(all(bound.holds for bound in outcome.guarantees()), "a guarantee fails")
        if name in _KINDS:
            against_scipy += [
                _beside_scipy(name, short, small_outcome, quick, target=1),
                _beside_scipy(name, long, outcome, slow, target=20),
            ]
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


def _beside_scipy(name: str, arrays: _Arrays, outcome: Outcome, ours: float, target: int) -> Row:
    bids, size = arrays.choices.shape
    weights = np.repeat(arrays.cents, size).astype(np.float64)
    graph = csr_array((weights, (arrays.choices.ravel(), np.repeat(np.arange(bids), size))))
    theirs, (_, winners) = timed(lambda: min_weight_full_bipartite_matching(graph, True), repeats=1)
    check(arrays.cents[winners].sum() == 100 * outcome.totals.opt_bids, "OPT is not SciPy's")
    work = f"settle {bids:,} bids on {graph.shape[0]:,} slots, {name}"
    return Row(work, ours, "SciPy's offline optimum", theirs, target, faster=True)
