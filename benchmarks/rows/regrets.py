"""Every bidder's regret in one call, beside one settlement for each bidder."""

from __future__ import annotations

from fractions import Fraction

from benchmarks.harness import Row, check, real_log, timed
from sim import Curve, Market, MarketGenerator, Status, settle


def measure(small: bool) -> list[Row]:
    name = "ebay-palm.csv"
    market = MarketGenerator().draw() if small else real_log(name)
    if market is None:
        return []
    ours, regrets = timed(lambda: settle(market).regrets(), repeats=9)
    theirs, thresholds = timed(lambda: _one_by_one(market))
    # The fate of a bid of exactly the survival threshold is found apart, and is not timed.
    for row, (regret, pair) in enumerate(zip(regrets, thresholds, strict=True)):
        fate: Status = settle(market.with_bid(row, pair[1])).status(row)
        curve = Curve(market.values[row], *pair, fate, market.rules)
        check(curve.regret(market.bids[row]) == regret, f"the regret of row {row}")
    work = f"every bidder's regret on {name}"
    return [Row(work, ours, "one settlement for each bidder", theirs, 10, faster=True)]


def _one_by_one(market: Market) -> list[tuple[Fraction, Fraction]]:
    """A bidder's thresholds are those it has as a survivor, with a bid that nobody can beat."""
    unbeatable = (2 + market.rules.gamma) * max(market.bids)
    allocations = (
        settle(market.with_bid(row, unbeatable)).allocation for row in range(len(market))
    )
    return [(one.acceptance[row], one.survival[row]) for row, one in enumerate(allocations)]
