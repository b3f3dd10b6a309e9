"""``bumpsim run`` on a long CSV, as a whole process, beside one that only reads it with pandas."""

from __future__ import annotations

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import BUMPSIM, Row, check, process
from experiments.replay import replay
from sim import Market, MarketGenerator

_PANDAS = "import sys, pandas; print(len(pandas.read_csv(sys.argv[1])))"


def measure(small: bool) -> list[Row]:
    bids = 20_000 if small else 1_000_000
    rows = []
    for kind in ("windows", "random"):
        market = MarketGenerator(bids, bids // 100, choices=kind, popularity=0).draw(seed=0)
        with TemporaryDirectory() as folder:
            log = Path(folder) / "bids.csv"
            _write_with_pandas(market, log)
            repeats = 1 if small else 3
            ours = process([BUMPSIM, "run", str(log)], repeats)
            theirs = process([sys.executable, "-c", _PANDAS, str(log)], repeats)
        check(int(theirs.output) == bids, "pandas read another number of rows")
        finding = replay(market).finding()
        check(ours.output.startswith(finding), f"the log's totals are not the market's: {finding}")
        work = f"bumpsim run on a CSV of {bids:,} bids, {kind}"
        rows += [
            Row(work, ours.seconds, "a process that reads it with pandas", theirs.seconds),
            Row(f"{work}: peak memory", ours.megabytes, unit="MB"),
        ]
    return rows


def _write_with_pandas(market: Market, path: Path) -> None:
    """Not with ``write_log``, so that a fault common to reader and writer would show."""
    slots = np.array(market.slots, object)[market.choices.slots].reshape(len(market), -1)
    columns = {
        "bidder": [f"b{row}" for row in range(len(market))],
        "value": market.values.floats(),
        "slots": list(map("|".join, slots)),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
