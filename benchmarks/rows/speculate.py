"""``bumpsim speculate`` on the real logs, as a whole process: its time and what it captures."""

from __future__ import annotations

import json
from fractions import Fraction
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import BUMPSIM, Row, check, process, real_log, timed
from experiments.speculation import speculate
from sim import Bid, settle, write_log

_LOGS = (("snapchat-2018.csv", 1), ("ebay-palm.csv", 1), ("hotel-2016-08.csv", 3))
"""Each with its capacity."""


def measure(small: bool) -> list[Row]:
    rows = []
    for name, capacity in _LOGS:
        if (market := real_log(name, capacity)) is None:
            continue
        with TemporaryDirectory() as folder:
            write_log(market, log := Path(folder) / name)
            effort = ["--steps", "100"] if small else []
            ran = process([BUMPSIM, "speculate", str(log), "--json", "--exact", *effort], 1)
        found = json.loads(ran.output)
        replayed = settle(market.with_rows(Bid(**bid) for bid in found["log"])).totals
        profit, bound, ceiling = (Fraction(found[k]) for k in ("profit", "bound", "upper_bound"))
        check(replayed.speculator_profit == profit <= ceiling, f"the attack on {name}")
        check(profit > 0, f"the attack on {name} earns nothing")

        work = f"bumpsim speculate on {name}"
        captured, possible = float(profit / bound), float(ceiling / bound)
        rows.append(Row(work, ran.seconds))
        rows.append(Row(f"{work}: captured", captured, "the proved ceiling", possible, "of αOPT/γ"))
    return rows + _under_vesting(small)


def _under_vesting(small: bool) -> list[Row]:
    """A rule that changes only payments, so the search by replays does the work."""
    rows = []
    for name, capacity in _LOGS[: 1 if small else None]:
        if (market := real_log(name, capacity)) is not None:
            attack = partial(speculate, market.with_rules(mechanism="vesting"))
            seconds, found = timed(partial(attack, steps=100 if small else None), 1)
            check(0 < found.profit <= (found.upper_bound or 0), f"the attack on {name}")
            rows.append(Row(f"speculate on {name} under vesting", seconds))
    return rows
