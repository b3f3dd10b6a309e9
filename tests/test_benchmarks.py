"""The benchmarks check their answers against peers. Their times are not judged here."""

import importlib

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmarks.greedy import greedy_optimum


@pytest.mark.parametrize(
    "name", ["settle", "regrets", "tournament", "decide", "any_rule", "capacity", "stays"]
)
@pytest.mark.slow
def test_a_small_run_agrees_with_its_peer(name):
    rows = list(importlib.import_module(f"benchmarks.rows.{name}").measure(small=True))
    assert rows
    assert all(row.ours > 0 and (row.theirs is None or row.ratio > 0) for row in rows)


@pytest.mark.parametrize(("bids", "slots"), [(20, 30), (90, 30), (900, 5)])
def test_the_greedy_finds_scipys_optimum(bids, slots):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        cents, choices = rng.integers(1, 50, bids), rng.integers(slots, size=(bids, 2))
        choices[cents.argmin(), 0] = slots + seed % 2 - 1  # at odd seeds, the lowest bid wins too
        weights = np.zeros((bids, slots + 1), np.int64)
        np.put_along_axis(weights, choices, cents[:, None], axis=1)
        best = weights[linear_sum_assignment(weights, maximize=True)].sum()
        assert greedy_optimum(cents, choices) == best, seed
