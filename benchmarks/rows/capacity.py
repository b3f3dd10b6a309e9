"""Whole commands on a few slots of many seats, on two cores."""

from __future__ import annotations

import json
from fractions import Fraction

from benchmarks.harness import BUMPSIM, Row, check, process
from experiments.tournament.run import DEFAULT_STRATEGIES
from sim import MarketGenerator, settle


def measure(small: bool) -> list[Row]:
    if small:
        return [_nash(300, 5, 20), _tournament(24, 3, 4, ["myopic", "one-bid"])]
    _tournament(100, 3, 10, list(DEFAULT_STRATEGIES))  # compiles the kernel
    return [_nash(20_000, 30, 200), _tournament(4_000, 7, 200, list(DEFAULT_STRATEGIES))]


def _generated(bidders: int, slots: int, capacity: int) -> str:
    return f"generated:bidders={bidders}:slots={slots}:capacity={capacity}"


def _nash(bidders: int, slots: int, capacity: int) -> Row:
    """Some players' best utilities are checked against a curve that is found for each alone."""
    name = _generated(bidders, slots, capacity)
    done = process([BUMPSIM, "nash", "--check", name, "--json", "--exact"], 2)
    players = json.loads(done.output)["players"]
    market = MarketGenerator(bidders, slots, capacity=capacity).draw()
    for row in range(0, bidders, bidders // 50):
        best = settle(market).curve(row).best_utility
        check(Fraction(players[row]["best_utility"]) == best, f"the best utility of row {row}")
    return Row(f"`bumpsim nash --check {name}`", done.seconds)


def _tournament(bidders: int, slots: int, capacity: int, strategies: list[str]) -> Row:
    name, entered = _generated(bidders, slots, capacity), ",".join(strategies)
    flags = [f"--strategies={entered}", "--reps=1", "--jobs=2", "--json"]
    done = process([BUMPSIM, "tournament", name, *flags], 1)
    ranked = {line["strategy"] for line in json.loads(done.output)["ranking"]}
    check(ranked == set(strategies), "a strategy was not ranked")
    return Row(f"`bumpsim tournament {name} --reps 1`", done.seconds)
