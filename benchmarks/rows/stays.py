"""Whole stays at a hotel's size, as whole commands. OPT is checked against SciPy's."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import csc_array

from benchmarks.harness import BUMPSIM, DATA, Row, check, process, real_log, timed
from experiments.replay import replay
from experiments.tournament.run import DEFAULT_STRATEGIES
from sim import Market, MarketGenerator, Rules, settle

_RESORT = [str(DATA / "resort-2016.csv"), "--bundles", "--capacity", "120"]
_ONE_REPETITION = ["--reps", "1", "--responder-effort", "0", "--jobs", "1"]


def measure(small: bool) -> list[Row]:
    stays, nights, repeats = (2_000, 20, 1) if small else (100_000, 730, 3)
    runs, settled = [], []
    for part in (1, 10):
        market = MarketGenerator(
            stays // part, nights // part, choice_size=9, capacity=200, rules=Rules(bundles=True)
        ).draw()
        with TemporaryDirectory() as folder:
            _write_with_pandas(market, log := Path(folder) / "stays.csv")
            runs.append(
                process([BUMPSIM, "run", str(log), "--bundles", "--capacity", "200"], repeats)
            )
        check(runs[-1].output.startswith(replay(market).finding()), "the log is not the market")
        seconds, totals = timed(partial(_totals, market), repeats)
        check(totals["opt_bids"] * 100 == _scipy_cents(market), "OPT is not SciPy's")
        settled.append(seconds)
    work, tenth = f"run on {stays:,} stays", "a tenth of the nights and stays"
    rows = [
        Row(work, runs[0].seconds),
        Row(f"{work}: peak memory", runs[0].megabytes, unit="MB"),
        Row(work, runs[0].seconds, tenth, runs[1].seconds),
        Row("the same prices, OPT and VCG from Python", settled[0], tenth, settled[1]),
    ]
    if small or real_log("resort-2016.csv") is None or real_log("ebay-palm.csv") is None:
        return rows
    resort = process([BUMPSIM, "run", *_RESORT])
    ebay = process([BUMPSIM, "run", str(DATA / "ebay-palm.csv")])
    check(resort.output.startswith("1,131 survived"), "the resort has other survivors")
    played = process([BUMPSIM, "tournament", *_RESORT, *_ONE_REPETITION, "--json"], repeats=1)
    ranked = {line["strategy"] for line in json.loads(played.output)["ranking"]}
    check(ranked == set(DEFAULT_STRATEGIES), "a strategy was not ranked")
    return [
        *rows,
        Row("run on the resort", resort.seconds, "run on eBay", ebay.seconds),
        Row("one repetition on the resort", played.cpu),
    ]


def _totals(market: Market) -> dict[str, Any]:
    return settle(market).totals.to_dict()


def _write_with_pandas(market: Market, path: Path) -> None:
    sets = market.choices
    first = np.datetime64("2025-01-01") + sets.slots[sets.starts[:-1]]
    columns = {"value": market.values.floats(), "from": first, "until": first + sets.sizes}
    pd.DataFrame(columns).to_csv(path, index=False)


def _scipy_cents(market: Market) -> int:
    sets = market.choices
    needs: Any = csc_array((np.ones(len(sets.slots)), sets.slots, sets.starts))
    found = linprog(-market.bids.numerators, needs, market.capacities, bounds=(0, 1))
    return round(float(market.bids.numerators @ found.x))
