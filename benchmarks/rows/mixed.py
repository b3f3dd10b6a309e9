"""``bumpsim nash --mixed`` on Example 2, as a whole process: the regret left, and the time."""

from __future__ import annotations

import json
from fractions import Fraction

from benchmarks.harness import BUMPSIM, Row, check, process
from sim import example, settle

_BELOW = Fraction(1, 10**9)


def measure(small: bool) -> list[Row]:
    rows = []
    for who, players in (("two speculators", ["--players", "s1,s2"]), ("all four bidders", [])):
        flags = ["--mixed", "--json", "--exact", *players, *["--epsilon", "0.02"] * small]
        ran = process([BUMPSIM, "nash", "example-2", *flags], 1)
        found = json.loads(ran.output)
        epsilon = Fraction(found["epsilon"])
        check(
            0 <= epsilon - _undercutting(found["mixes"]) <= _BELOW, "undercutting gains otherwise"
        )
        work = f"bumpsim nash example-2 --mixed, {who}"
        rows += [
            Row(work, float(epsilon), unit="ε"),
            Row(f"{work}: processor time", ran.cpu),
        ]
    return rows


def _undercutting(lines: list[dict[str, str]]) -> Fraction:
    """The most that a speculator gains at, or just below, a bid of its rival's or low's."""
    market, gains = example("example-2"), []
    first, second = (
        {
            Fraction(line["bid"]): Fraction(line["chance"])
            for line in lines
            if line["bidder"] == name
        }
        for name in ("s1", "s2")
    )
    for row, own, rival in ((0, first, second), (1, second, first)):
        curves = [(settle(market.with_bids([x, x, 1, 10])).curve(row), p) for x, p in rival.items()]
        tried = {*own, *(bid - cut for bid in (*rival, Fraction(1)) for cut in (0, _BELOW))}
        earns = {bid: sum(p * curve.utility(bid) for curve, p in curves) for bid in tried}
        gains.append(max(earns.values()) - sum(p * earns[bid] for bid, p in own.items()))
    return Fraction(max(gains))
