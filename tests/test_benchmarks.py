"""The benchmarks check their answers against peers. Their times are not judged here."""

import importlib

import pytest


@pytest.mark.parametrize(
    "name", ["settle", "regrets", "tournament", "decide", "any_rule", "capacity", "stays"]
)
def test_a_small_run_agrees_with_its_peer(name):
    rows = list(importlib.import_module(f"benchmarks.rows.{name}").measure(small=True))
    assert rows
    assert all(row.ratio > 0 for row in rows)
