"""The paper's rule, and two that accept and bump as it does but pay differently."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from experiments.rivals.mechanism import Mechanism, Sale
from sim import Market, Outcome, Rules, settle
from sim.mechanism.guarantees import promised_shares


def _sale(outcome: Outcome) -> Sale:
    totals = outcome.totals
    return Sale(totals.survivor_rows.tolist(), totals.bumped_rows.tolist(), totals.revenue)


@dataclass(frozen=True)
class Paper(Mechanism, name="paper"):
    """The paper's mechanism, under the market's rules."""

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        return _sale(settle(market))

    def worst_case(self, rules: Rules) -> Fraction | None:
        if not rules.guaranteed:
            return None
        return promised_shares(rules.alpha, rules.gamma)["effective-efficiency"]


@dataclass(frozen=True)
class AlwaysDiscount(Paper, name="always-discount"):
    """Every survivor pays 1 − α of its survival threshold, whatever its acceptance threshold."""

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        return _sale(settle(market.with_rules(discount="always")))


@dataclass(frozen=True)
class SurvivalRefund(Paper, name="survival-refund"):
    """Pays a bumped bidder α times its survival threshold, and can run a deficit (Example 5)."""

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        outcome = settle(market)
        sale, totals = _sale(outcome), outcome.totals
        refunds = market.rules.alpha * sum(curve.survival for curve in outcome.curves(sale.bumped))
        return replace(sale, revenue=totals.revenue + totals.bump_payments - refunds)
