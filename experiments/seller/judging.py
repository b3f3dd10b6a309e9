"""What each of the seller's policies earns on the same markets, with intervals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from experiments.runner import task_seed
from experiments.seller.forecast import Forecast, timed
from experiments.seller.tuning import Season, season
from experiments.statistics import estimate
from sim import Market, Rules, settle
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import is_policy, most_taken
from sim.mechanism.catalogue import mechanism_of

_NORMAL = 1.96


def policy_name(rules: Rules) -> str:
    return str(mechanism_of(rules).name if is_policy(rules) else rules.mechanism)


@dataclass(frozen=True)
class Markets:
    """Draws; or a log as it happened, and then its resamples."""

    demand: Forecast
    seed: int
    drawn: bool

    def __getitem__(self, number: int) -> Market:
        if self.drawn or number:
            return self.demand.draw(task_seed(self.seed, "judged", number))
        return timed(self.demand.requests)


@dataclass(frozen=True)
class Judging:
    markets: Markets
    entries: Sequence[Rules]

    def __call__(self, number: int) -> tuple[Fraction, bool, list[tuple[Any, ...]]]:
        """Hindsight, whether ``first-come`` turns anyone away, and each entry's season."""
        market, best = self.markets[number], ZERO
        # No policy's decisions depend on α, so many entries are alike.
        alike = [
            replace(rules, alpha=ZERO) if is_policy(rules) else rules for rules in self.entries
        ]
        played = {rules: tuple(season(market, rules)) for rules in dict.fromkeys(alike)}
        seasons: list[tuple[Any, ...]] = [played[rules] for rules in alike]
        if self.markets.drawn or not number:
            staying = [row for row, time in enumerate(market.withdrawals or ()) if time is None]
            best = settle(market.take(staying) if market.withdrawals else market).totals.opt_bids
        return best, bool(Season(*seasons[0]).accepted < market.bids.positive.sum()), seasons


def _baseline(entries: Sequence[Rules], alpha: Fraction) -> int:
    """The entry of the best seller who never cancels."""
    names = [policy_name(rules) if rules.alpha == alpha else "" for rules in entries]
    return names.index("bid-prices" if "bid-prices" in names else "first-come")


def _interval(samples: Sequence[Fraction], drawn: bool) -> tuple[Fraction, float, float]:
    """A mean over draws; or what happened, give or take the spread of its resamples."""
    floats = np.array(samples, np.float64)
    if drawn:
        return sum(samples, ZERO) / len(samples), *estimate(floats)[1:]
    spread = _NORMAL * floats[1:].std(ddof=1) if len(floats) > 2 else math.nan
    return samples[0], floats[0] - spread, floats[0] + spread


def policy_rows(
    entries: Sequence[Rules], seasons: Sequence[Sequence[Season]], drawn: bool, hindsight: Fraction
) -> Iterator[dict[str, object]]:
    for column, rules in enumerate(entries):
        base, own = _baseline(entries, rules.alpha), [row[column] for row in seasons]
        earned = [found.earnings(rules.alpha) for found in own]
        gains = [
            e - row[base].earnings(rules.alpha) for e, row in zip(earned, seasons, strict=True)
        ]
        earnings, low, high = _interval(earned, drawn)
        counted, policy = own if drawn else own[:1], mechanism_of(rules)
        accepted, bumped = (sum(found[part] for found in counted) for part in (2, 3))
        yield {
            "policy": policy_name(rules),
            "alpha": rules.alpha,
            "earnings": earnings,
            "low": max(low, 0.0) if min(earned) >= 0 else low,
            "high": high,
            "of_hindsight": float(earnings / hindsight) if hindsight else math.nan,
            "bumped_share": bumped / max(accepted, 1),
            **dict(zip(("gain", "gain_low", "gain_high"), _interval(gains, drawn), strict=True)),
            "gamma": None if most_taken(rules) == 0 else rules.gamma,
            "scale": policy.scale if is_policy(rules) and "scale" in policy.defaults() else None,
        }
