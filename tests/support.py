"""Markets and helpers that many tests use."""

import json
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from benchmarks.harness import DATA
from sim import Bid, Market, Rules

ROOT = Path(__file__).parent.parent
REAL_LOGS = {"snapchat-2018.csv": 1, "ebay-palm.csv": 1, "hotel-2016-08.csv": 3}
"""The real logs, with the capacity of their slots."""

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="BUMPSIM_DATA holds no real bid logs")


def cases(name):
    return [json.loads(line) for line in (ROOT / "tests/cases" / name).read_text().splitlines()]


def rules_of(case):
    return Rules(case["alpha"], case["gamma"], case["boundary"], case["ties"])


def one_slot(*bids, **rules):
    """Truthful bidders named a, b, c, … on a single slot."""
    return Market.of([Bid(chr(97 + row), bid, "s") for row, bid in enumerate(bids)], Rules(**rules))


def tied_market(seed, *, most_bids=7, most_slots=3, truthful=False, guaranteed=False, sets=None):
    """A small random market in which many bids tie or sit on a bump boundary."""
    rng = random.Random(seed)
    pairs = [(0.25, 1), (0.05, 0.1), (0.2, 0.5), (0.5, 3), (0, 1)]
    alpha, gamma = rng.choice(pairs if guaranteed else [*pairs, (0, 0), (0.25, 0), (0.9, 0.5)])
    rules = Rules(alpha, gamma, rng.choice(["accept", "reject"]), rng.choice(["newest", "oldest"]))
    slots = [f"s{number}" for number in range(rng.randint(1, most_slots))]

    def draw():
        base = rng.choice([0, 1, 1, 1, 1, 1, 2, 3, Fraction(3, 2)])
        return base * (1 + rules.gamma) ** rng.randint(0, 3)

    bids = []
    for row in range(rng.randint(1, most_bids)):
        value = draw()
        bid = value if truthful or rng.random() < 0.5 else max(value, draw())
        named = sets(rng) if sets else rng.sample(slots, rng.randint(1, min(3, len(slots))))
        bids.append(Bid(f"b{row}", bid, named, value))
    if sets:
        return Market.of(bids, rules)
    capacity = {slot: rng.choice([1, 1, 1, 2]) for slot in slots}
    return Market.of(bids, rules, slots=slots, capacity=capacity)


def bumpsim(*words, cwd=None, stdin=None):
    """Run the installed command in a process of its own."""
    command = [str(Path(sys.executable).with_name("bumpsim")), *map(str, words)]
    return subprocess.run(
        command,
        cwd=cwd,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        check=False,
    )
