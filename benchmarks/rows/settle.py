"""Settling a long auction from arrays, in processor time, beside a compiled greedy OPT."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from numpy.typing import NDArray

from benchmarks.greedy import greedy_optimum
from benchmarks.harness import Row, check
from sim import Market, MarketGenerator, Outcome, settle

_KINDS = {
    "windows": MarketGenerator(choices="windows"),
    "random sets": MarketGenerator(choices="random", popularity=0),
}
_BIDS_A_SLOT = (3, 100)
"""The real logs have about three."""


def measure(small: bool) -> Iterable[Row]:
    sizes = (2_000, 20_000) if small else (100_000, 1_000_000)
    for density, (name, kind), bids in product(_BIDS_A_SLOT, _KINDS.items(), sizes):
        work = f"settle {bids:,} bids, {density} a slot, {name}"
        usual = replace(kind, bidders=bids, slots=bids // density)
        yield from _beside_greedy(work, usual, 1 if small else 3)
        if bids == sizes[0]:
            rising = replace(usual, arrivals="rising")
            yield from _beside_greedy(f"{work}, rising bids", rising, 1 if small else 3)


def _beside_greedy(work: str, kind: MarketGenerator, repeats: int) -> list[Row]:
    """Each side is the quickest of several runs, taken in turns."""
    market = kind.draw(seed=0)
    arrays = market.bids.numerators, market.choices.slots.reshape(len(market), -1)
    settle(market.take(range(1_000)))  # loads the kernel
    tracemalloc.start()  # the kernel allocates nothing itself, so NumPy's arrays are all there is
    outcome = _settle(*arrays)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    check(greedy_optimum(*arrays) == 100 * outcome.totals.opt_bids, "OPT is not the greedy's")
    check(all(bound.holds for bound in outcome.guarantees()), "a guarantee fails")
    sides = partial(_settle, *arrays), partial(greedy_optimum, *arrays)
    turns = [[_seconds(side) for side in sides] for _ in range(repeats)]
    ours, theirs = map(min, zip(*turns, strict=True))
    return [
        Row(work, ours, "a compiled greedy OPT", theirs),
        Row(f"{work}: peak memory", peak / 1e6, unit="MB"),
    ]


def _settle(cents: NDArray[Any], choices: NDArray[Any]) -> Outcome:
    """Ranking, allocation, thresholds, and the prices summed."""
    outcome = settle(Market.from_arrays(cents, choices, denominator=100))
    check(outcome.totals.revenue > 0, "the seller earns nothing")
    return outcome


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
