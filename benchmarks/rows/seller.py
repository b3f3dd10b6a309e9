"""The seller's policies, on Topaloglu's airline networks and on the resort, as whole commands."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from benchmarks.harness import BUMPSIM, DATA, Row, check, process, real_log


def measure(small: bool) -> Iterator[Row]:
    if real_log("resort-2016.csv") is None:
        return
    networks = json.loads((DATA / "airlines.json").read_text(encoding="utf-8"))
    effort = ["--reps", "20", "--steps", "0"] if small else ["--reps", "1000"]
    for network in networks[: 1 if small else None]:
        name = network["log"]
        seconds, _, earned = _seller(name, "--capacity", network["capacity"], *effort)
        firm, published = earned["bid-prices", 0.25], network["lagrangian_revenue"]
        check(small or firm <= network["lagrangian_bound"], f"{name}: above the published bound")
        yield Row(f"{name}: bid-prices", firm, "the published revenue", published, "$")
        for alpha in (0.25, 1):
            work = f"{name}: bump-informed, α = {alpha}"
            yield Row(work, earned["bump-informed", alpha], "bid-prices", firm, "$")
        yield Row(f"{name}: the whole command", seconds)
    forecast = ["--forecast", str(DATA / "resort-2016.csv"), "--capacity", "120"]
    seconds, hindsight, earned = _seller("resort-2017.csv", *forecast, *effort * small)
    for (policy, alpha), earnings in earned.items():
        if alpha == 0.25:
            yield Row(f"the resort: {policy}", earnings, "hindsight", hindsight, "€")
    yield Row("the resort: the whole command", seconds)


def _seller(log: str, *flags: str) -> tuple[float, float, dict[tuple[str, float], float]]:
    """The seconds, hindsight, and the earnings by policy and α."""
    ran = process([BUMPSIM, "seller", str(DATA / log), "--bundles", *flags, "--json"], repeats=1)
    found: Any = json.loads(ran.output)
    earned = {(row["policy"], row["alpha"]): row["earnings"] for row in found["policies"]}
    return ran.seconds, found["hindsight"], earned
