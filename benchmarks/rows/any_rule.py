"""Whole commands under other rules and inventories, in CPU time, beside the usual case."""

from __future__ import annotations

import json
import random
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import BUMPSIM, Process, Row, check, process
from sim import Bid, Market, MarketGenerator, Partition, Uniform, settle, write_log

_SURCHARGE = """
from sim import Auction, Mechanism

class Surcharged(Auction):
    def quote(self, slots):
        return super().quote(slots) + 1

class Surcharge(Mechanism):
    def open(self, market):
        return Surcharged(market.inventory, market.rules)

class Restated(Mechanism):
    def opening_price(self, rules):
        return 1

    def bump_threshold(self, booking):
        return 2 * booking.bid + 1
"""


def measure(small: bool) -> list[Row]:
    bids = 60 if small else 1_000
    market = MarketGenerator(bids, bids // 5).draw(seed=0)
    with TemporaryDirectory() as name:
        folder = Path(name)

        def command(word: str, log: Market, *flags: str) -> Process:
            write_log(log, path := folder / "bids.csv")
            return process([BUMPSIM, word, str(path), *flags], 1 if small else 3)

        (plugin := folder / "rules.py").write_text(_SURCHARGE)
        own, restated = (
            command("run", market, "--plugin", str(plugin), "--mechanism", rule)
            for rule in ("surcharge", "restated")
        )
        check(_finding(own) == _finding(restated), "the loop and the kernel differ")
        work, paper = f"run on {bids:,} bids", command("run", market)
        rows = [Row(f"{work}, own quotes", own.cpu, "the paper's rule", paper.cpu)]

        leaving = _with_leavers(market)
        ours = command("run", leaving, "--thresholds", "--json")
        rows.append(Row(f"{work} --thresholds --json, a fifth withdraw", ours.cpu))
        for row, curve in list(enumerate(settle(leaving).curves()))[:: bids // 20]:
            replay = settle(leaving.with_bid(row, 10**6)).allocation
            check(replay.survival[row] == curve.survival, "a threshold differs from a replay's")

        blocks = [replace(bid, slots=bid.slots[:1], wants=bid.slots[:1]) for bid in market]
        anywhere = [Bid(bid.bidder, bid.bid, "any") for bid in market]
        for named, seats, matroid in (
            (blocks, 2, Partition(dict.fromkeys(market.slots, 2))),
            (anywhere, bids // 5, Uniform(bids // 5)),
        ):
            ours = command("run", Market.of(named, matroid=matroid))
            theirs = command("run", Market.of(named, capacity=seats))
            check(_finding(ours) == _finding(theirs), "a matroid differs from its slots")
            kind = type(matroid).__name__.lower()
            rows.append(Row(f"{work}, {kind} matroid", ours.cpu, "as slots", theirs.cpu))

        three = Market.of([Bid(str(bid), bid, "x") for bid in (2, 3, 5)])
        flags = ["--reserve", "x=1", "--strategies", "truthful,jumper", "--jobs", "1", "--json"]
        many, few = (
            command("tournament", three, *flags, "--capacity", n) for n in ("1000000", "3")
        )
        rankings = (json.loads(run.output)["ranking"] for run in (many, few))
        check(len({ranking[0]["strategy"] for ranking in rankings}) == 1, "the leaders differ")
        work = "a live tournament of three bids on a million reserved seats"
        rows.append(Row(work, many.cpu, "three seats", few.cpu))
        rows.append(Row(f"{work}: memory", many.megabytes, "three", few.megabytes, "MB"))
    return rows


def _finding(run: Process) -> str:
    return run.output.splitlines()[0]


def _with_leavers(market: Market) -> Market:
    rng, count = random.Random(0), len(market)
    times = market.arrival_times
    leaves = (rng.choice(times[row:]) if rng.random() < 0.2 else None for row in range(count))
    rows = (replace(bid, withdraw=time) for bid, time in zip(market, leaves, strict=True))
    return market.with_rows(rows).with_rules(mechanism="withdrawal")
