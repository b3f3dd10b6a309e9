"""What speculators take under each of the seller's policies, and what that costs it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import pandas as pd

from experiments.runner import Runner
from experiments.seller.judging import Markets, policy_name
from experiments.seller.tuning import Season, season
from experiments.speculation import speculate
from sim import Market, Rules
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import is_policy, most_taken
from sim.mechanism.catalogue import pays_without_limit

_ATTACKS = 4


@dataclass(frozen=True)
class _Attacking:
    markets: Markets
    tasks: Sequence[tuple[Rules, int]]
    steps: int

    def __call__(self, task: int) -> tuple[Fraction, Fraction, Market]:
        """What speculators take, what the seller then earns, and the log."""
        rules, number = self.tasks[task]
        market = replace(self.markets[number], rules=rules)
        # Guests who pay their rate have no other value, and none of them is a speculator.
        market = replace(market, values=market.bids, owners=None, wants=None)
        if not len(market):
            return ZERO, ZERO, market
        found = speculate(market, steps=self.steps, seed=self.markets.seed)
        return found.profit, season(found.log, rules).earnings(rules.alpha), found.log


def attacked(
    markets: Markets,
    entries: Sequence[Rules],
    seasons: Sequence[Sequence[Season]],
    gains: Sequence[Fraction],
    steps: int,
    runner: Runner,
) -> tuple[pd.DataFrame, dict[str, Market]]:
    """A row for each policy and α, as means over the first few markets; and the first attacks."""
    each = _ATTACKS // len({rules.alpha for rules in entries})
    numbers = range(min(max(each, 1), len(seasons)) if markets.drawn else 1)
    listed = [(at, rules) for at, rules in enumerate(entries) if steps and is_policy(rules)]
    open_to = [r for _, r in listed if most_taken(r) is None and not pays_without_limit(r)]
    work = _Attacking(markets, [(rules, n) for rules in open_to for n in numbers], steps)
    found = list(runner.map(work, len(work.tasks), label="attacks", identity=vars(work)))
    results, rows = dict(zip(work.tasks, found, strict=True)), []
    logs: dict[str, Market] = {}
    for at, rules in listed:
        take = harm = ZERO
        for number in numbers:
            usual = seasons[number][at].earnings(rules.alpha)
            taken, earned, log = results.get((rules, number), (ZERO, usual, markets[number]))
            take, harm = take + taken / len(numbers), harm + (usual - earned) / len(numbers)
            if taken and rules.alpha == entries[0].alpha:
                logs.setdefault(f"{policy_name(rules)}-attacked", log)
        ends = (math.inf, -math.inf) if pays_without_limit(rules) else (take, gains[at] - harm)
        rows.append((policy_name(rules), rules.alpha, *ends, len(numbers)))
    return pd.DataFrame(rows, columns=["policy", "alpha", "take", "gain_left", "markets"]), logs
