"""What is measured in one auction, and what the paper guarantees of it."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from experiments.matches.limits import Limits, limits
from experiments.rivals import Sale
from experiments.statistics import within
from sim import Market, Outcome, Rules
from sim.mechanism import payments
from sim.mechanism.accelerators import has_paper_rule, never_bumps
from sim.mechanism.guarantees import promised_shares
from sim.mechanism.totals import Totals

MEASURES = {
    "revenue": "revenue",
    "revenue_share": "revenue / VCG revenue",
    "efficiency_share": "efficiency / OPT",
    "effective_efficiency_share": "effective efficiency / OPT",
    "bumped_share": "bumped / accepted advertisers",
    "speculator_share_of_opt": "speculator profit / OPT",
    "out_of_pocket": "bumped advertisers' loss less net payment",
    "made_good_share": "net payment / loss of bumped advertisers",
    "vcg_revenue": "VCG revenue",
}
"""Each measure's name, and its words on an axis."""
TAKE, MADE_GOOD = "speculator_share_of_opt", "made_good_share"
RIVAL_MEASURES = (
    "revenue",
    "efficiency_share",
    "effective_efficiency_share",
    "bumped_share",
    "deficit_share",
)
OBJECTIVES = {
    "revenue": "revenue",
    "efficiency": "efficiency_share",
    "effective_efficiency": "effective_efficiency_share",
}
"""The measure by which each objective is judged."""
TRUTHFUL, ATTACK, EITHER = "truthful", "attack", "either"
UNDER = {TRUTHFUL: "under truthful bidding", ATTACK: "under attack", EITHER: "against either"}


def measure_auction(outcome: Outcome, benchmark: Totals) -> list[Fraction | None]:
    """``MEASURES`` in order. VCG and OPT on values are those of the truthful ``benchmark``."""
    totals, valued = outcome.totals, outcome.market.values.positive
    bumped = np.zeros(len(valued), np.bool_)
    bumped[totals.bumped_rows] = valued[totals.bumped_rows]
    loss = payments.loss(outcome.market.rules, outcome.market.values.take(bumped).total())
    count, unpaid = int(bumped.sum()), -totals.utility_of(bumped)
    return [
        totals.revenue,
        _share(totals.revenue, benchmark.vcg_revenue),
        _share(totals.efficiency, benchmark.opt_values),
        _share(totals.effective_efficiency, totals.opt_bids),
        _share(Fraction(count), count + int(valued[totals.survivor_rows].sum())),
        _share(totals.speculator_profit, totals.opt_advertisers),
        unpaid,
        _share(loss - unpaid, loss),
        benchmark.vcg_revenue,
    ]


def measure_sale(sale: Sale, market: Market, benchmark: Totals) -> list[Fraction | float | None]:
    """``RIVAL_MEASURES`` in order, on a truthful market."""
    served, lost = (
        market.values.take(np.array(rows, np.int64)).total()
        for rows in (sale.survivors, sale.bumped)
    )
    return [
        sale.revenue,
        _share(served, benchmark.opt_values),
        _share(served - payments.loss(market.rules, lost), benchmark.opt_values),
        _share(Fraction(len(sale.bumped)), len(sale.bumped) + len(sale.survivors)),
        None if sale.revenue is None else sale.revenue < 0,
    ]


def worst_cases(rules: Rules, bidding: str, vcg_revenue: float) -> dict[str, float]:
    """The floor under each measure that has one; for the speculators' share, the ceiling."""
    if not rules.guaranteed or not has_paper_rule(rules):
        return {}
    shares = {id: float(share) for id, share in promised_shares(rules.alpha, rules.gamma).items()}
    bounds = {
        "revenue": shares["theorem-4"] * vcg_revenue,
        "revenue_share": shares["theorem-4"],
        "efficiency_share": shares["lemma-4-optimum" if bidding == TRUTHFUL else "theorem-2"],
        "effective_efficiency_share": shares["effective-efficiency"],
        "speculator_share_of_opt": shares["proposition-2"],
    }
    if rules.reserve or rules.bundles:
        kept = ["speculator_share_of_opt"] * isinstance(rules.reserve, Fraction)
        return {name: bounds[name] for name in kept}
    if rules.loss is not None and rules.loss != rules.alpha:
        del bounds["effective_efficiency_share"]
        if bidding != TRUTHFUL:
            del bounds["efficiency_share"]
    return bounds


def limits_with_lead(rules: Rules, objective: str) -> Limits:
    """Also those of the ``held_out`` objective, and of its ``lead`` over another rule's."""
    found = limits(rules)
    found["held_out"] = least, most = found[objective]
    found["lead"] = least - most, most - least
    return found


def estimates(name: str, estimate: ArrayLike, possible: Limits) -> dict[str, float]:
    """A mean and the ends of its interval, as columns."""
    found = within(estimate, *possible[name]).tolist()
    return dict(zip((name, f"{name}_low", f"{name}_high"), found, strict=True))


def proves_no_take(mechanism: str, alpha: Fraction, take: float) -> bool:
    """Whether no bid is ever paid anything. Any other take is only what an attack reached."""
    name = mechanism.removesuffix(" (untuned)")
    return not take > 0 and (never_bumps(name) or (name == "paper" and not alpha))


def _share(part: Fraction, whole: Fraction | int) -> Fraction | None:
    return part / whole if whole else None
