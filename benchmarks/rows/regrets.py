"""Every bidder's regret in one call, beside one settlement for each, and as the market grows."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

from benchmarks.harness import Row, check, real_log, timed
from sim import Curve, Market, MarketGenerator, Status, settle
from sim.market.generator import Choices


def measure(small: bool) -> list[Row]:
    growth = [_growth(choices, 100 if small else 2_000) for choices in ("windows", "random")]
    return [*_beside_one_by_one(small), *growth]


def _growth(choices: Choices, fewer: int) -> Row:
    seconds = []
    for count in (fewer, 10 * fewer):
        market = MarketGenerator(count, count // 5, choices=choices).draw()
        taken, regrets = timed(partial(_regrets, market), 10)
        rows = range(0, count, count // 50)
        _check(market, {row: regrets[row] for row in rows}, _one_by_one(market, rows))
        seconds.append(taken)
    work = f"every regret of {10 * fewer:,} bidders on a fifth as many slots, {choices}"
    return Row(work, seconds[1], f"{fewer:,} bidders", seconds[0])


def _regrets(market: Market) -> list[Fraction]:
    return settle(market).regrets()


def _beside_one_by_one(small: bool) -> list[Row]:
    name = "the built-in market" if small else "ebay-palm.csv"
    market = MarketGenerator().draw() if small else real_log(name)
    if market is None:
        return []
    ours, regrets = timed(partial(_regrets, market), 5)
    theirs, thresholds = timed(partial(_one_by_one, market, range(len(market))), 5)
    _check(market, dict(enumerate(regrets)), thresholds)
    work = f"every bidder's regret on {name}"
    return [Row(work, ours, "one settlement for each bidder", theirs)]


def _one_by_one(market: Market, rows: range) -> list[tuple[Fraction, Fraction]]:
    """A bidder's thresholds are those it has as a survivor, with a bid that nobody can beat."""
    unbeatable = (2 + market.rules.gamma) * max(market.bids)
    allocations = ((row, settle(market.with_bid(row, unbeatable)).allocation) for row in rows)
    return [(found.acceptance[row], found.survival[row]) for row, found in allocations]


def _check(
    market: Market, regrets: Mapping[int, Fraction], thresholds: list[tuple[Fraction, Fraction]]
) -> None:
    """The fate of a bid of exactly the survival threshold is found here, and is not timed."""
    for (row, regret), pair in zip(regrets.items(), thresholds, strict=True):
        fate: Status = settle(market.with_bid(row, pair[1])).status(row)
        curve = Curve(market.values[row], *pair, fate, market.rules)
        check(curve.regret(market.bids[row]) == regret, f"the regret of row {row}")
