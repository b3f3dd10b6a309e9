"""``bumpsim nash`` on the real logs, as a whole process: the regret that it leaves, and memory."""

from __future__ import annotations

import json
from fractions import Fraction
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import BUMPSIM, Row, check, process, real_log
from experiments.equilibria.game import Game
from sim import settle, write_log

_LOGS = (("snapchat-2018.csv", 1), ("ebay-palm.csv", 1), ("hotel-2016-08.csv", 3))
"""Each with its capacity."""
_CENT = "0.01"


def measure(small: bool) -> list[Row]:
    rows = []
    for step, (name, capacity) in product((None, _CENT), _LOGS):
        if (market := real_log(name, capacity)) is None:
            continue
        with TemporaryDirectory() as folder:
            write_log(market, log := Path(folder) / name)
            effort = ["--seconds", "2"] if small else []
            flags = ["--step", step] if step else []
            ran = process([BUMPSIM, "nash", str(log), "--json", "--exact", *flags, *effort], 1)
        found = json.loads(ran.output)
        profile = market.with_bids(line["bid"] for line in found["log"] or found["nearest"])
        regrets = Game.of(profile, step=step).regrets(settle(profile))
        check(max(regrets) == Fraction(found["epsilon"]), f"the largest regret on {name}")
        work = " ".join(["bumpsim nash", *flags, "on", name])
        verdict = (
            f"{found['verdict']} in {ran.seconds:.0f} s, "
            f"{sum(map(bool, regrets))} bidders with regret"
        )
        if found["parts"]:
            verdict += f", {found['decided_parts']} of {found['parts']} parts decided"
        rows.append(Row(f"{work}: {verdict}", float(max(regrets)), unit="ε"))
        rows.append(Row(f"{work}: peak memory", ran.megabytes, unit="MB"))
    return rows
