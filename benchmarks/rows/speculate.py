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

_SECONDS = 30
_LOGS = (("snapchat-2018.csv", 1, 0.80), ("ebay-palm.csv", 1, 0.93), ("hotel-2016-08.csv", 3, 0.85))
"""Each with its capacity, and the share of αOPT/γ to reach or to prove out of reach."""
_GAP = 1.03
"""How far the proved ceiling on all plans may lie above the share captured."""


def measure(small: bool) -> list[Row]:
    rows = []
    for name, capacity, goal in _LOGS:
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
        rows.append(Row(work, ran.seconds, "the time allowed", _SECONDS, 1))
        unit = "of αOPT/γ"
        rows.append(Row(f"{work}: the proved ceiling", possible, "captured", captured, _GAP, unit))
        if goal <= possible:
            rows.append(Row(f"{work}: the goal", goal, "captured", captured, 1, unit))
    return rows + _under_vesting(small)


def _under_vesting(small: bool) -> list[Row]:
    """A rule that changes only payments, so the search by replays does the work."""
    rows = []
    for name, capacity, _ in _LOGS[: 1 if small else None]:
        if (market := real_log(name, capacity)) is not None:
            attack = partial(speculate, market.with_rules(mechanism="vesting"))
            seconds, found = timed(partial(attack, steps=100 if small else None), 1)
            check(0 < found.profit <= (found.upper_bound or 0), f"the attack on {name}")
            rows.append(
                Row(f"speculate on {name} under vesting", seconds, "the time allowed", 120, 1)
            )
    return rows
