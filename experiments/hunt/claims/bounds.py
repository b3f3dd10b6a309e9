"""The paper's bounds on efficiency, revenue and speculators' profit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least, at_most
from sim import Outcome
from sim.mechanism.guarantees import promised_shares


def _share(outcome: Outcome, id: str) -> Fraction:
    rules = outcome.market.rules
    return promised_shares(rules.alpha, rules.gamma)[id]


def _efficiency(outcome: Outcome, id: str) -> Comparison:
    totals = outcome.totals
    return at_least(
        totals.efficiency,
        totals.opt_values,
        share=_share(outcome, id),
        what="efficiency",
        against="OPT on values",
    )


def _surviving_advertisers(outcome: Outcome) -> list[int]:
    return [row for row in outcome.totals.survivor_rows.tolist() if outcome.market.values[row]]


class EfficiencyOnValues(Claim, name="theorem-2"):
    """With no underbids and total utility ≥ 0, efficiency ≥ (1−α−α/γ)/((2−α−α/γ)(1+γ)) · OPT."""

    speculators = True

    def assumes(self, outcome: Outcome) -> bool:
        return outcome.totals.total_utility >= 0

    def holds(self, outcome: Outcome) -> Comparison:
        return _efficiency(outcome, "theorem-2")


class BumpedBids(Claim, name="lemma-4-bumped"):
    """The bumped bids sum to at most the survivors' survival thresholds over γ."""

    bidding = "truthful"

    def holds(self, outcome: Outcome) -> Comparison:
        return at_most(
            outcome.totals.bumped_bids,
            outcome.totals.survival_thresholds,
            share=1 / outcome.market.rules.gamma,
            what="the sum of bumped bids",
            against="that of survival thresholds",
        )


class WinningBids(Claim, name="lemma-4-optimum"):
    """The winning bids sum to at least OPT/(1+γ), and so does efficiency under truthful bids."""

    bidding = "truthful"

    def holds(self, outcome: Outcome) -> Comparison:
        return at_least(
            outcome.totals.winning_bids,
            outcome.totals.opt_bids,
            share=_share(outcome, "lemma-4-optimum"),
            what="the sum of winning bids",
            against="OPT",
        )


class BundleBound(Claim, name="bundle-bound"):
    """With bundles of at most k slots, OPT ≤ (1+γ)(k + (k−1)/γ) · winning bids.

    Each k is a part of its own. Without bundles k is 1, and this is Lemma 4.
    """

    bidding = "truthful"
    guaranteed = False

    def assumes(self, outcome: Outcome) -> bool:
        return outcome.market.rules.gamma > 0

    def holds(self, outcome: Outcome) -> Comparison:
        market, gamma = outcome.market, outcome.market.rules.gamma
        longest = max(map(len, market.choice_sets)) if market.rules.bundles else 1
        return replace(
            WinningBids().holds(outcome),
            share=1 / ((1 + gamma) * (longest + (longest - 1) / gamma)),
            what=f"at k = {longest}, the sum of winning bids",
        )


class Approximation(Claim, name="lemma-4"):
    """Bumped bids ≤ survival thresholds/γ ≤ winning bids/γ, and OPT ≤ (1+γ) · winning bids."""

    bidding = "truthful"

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        yield BumpedBids().holds(outcome)
        yield at_most(
            outcome.totals.survival_thresholds,
            outcome.totals.winning_bids,
            what="the sum of survival thresholds",
            against="that of winning bids",
        )
        yield WinningBids().holds(outcome)


class EffectiveEfficiency(Claim, name="effective-efficiency"):
    """Winning bids less α times bumped bids are at least (1−α/γ)/(1+γ) of OPT."""

    bidding = "truthful"

    def holds(self, outcome: Outcome) -> Comparison:
        return at_least(
            outcome.totals.effective_efficiency,
            outcome.totals.opt_bids,
            share=_share(outcome, "effective-efficiency"),
            what="effective efficiency",
            against="OPT",
        )


class Revenue(Claim, name="theorem-4"):
    """Revenue is at least (1−α−α/γ)/(1+γ) of VCG's on the same bids."""

    bidding = "truthful"  # values play no part in either revenue

    def holds(self, outcome: Outcome) -> Comparison:
        return at_least(
            outcome.totals.revenue,
            outcome.totals.vcg_revenue,
            share=_share(outcome, "theorem-4"),
            what="revenue",
            against="VCG's",
        )


class BestRespondingSurvivors(Claim, name="proposition-1"):
    """Efficiency ≥ (1−α−α/γ)/((1−α)(1+γ)) · OPT, if nobody underbids, surviving advertisers
    best-respond and speculators make no loss."""

    speculators = True

    def assumes(self, outcome: Outcome) -> bool:
        survivors = _surviving_advertisers(outcome)
        return outcome.totals.speculator_profit >= 0 and all(
            outcome.utility(row) == curve.best_utility
            for row, curve in zip(survivors, outcome.curves(survivors), strict=True)
        )

    def holds(self, outcome: Outcome) -> Comparison:
        return _efficiency(outcome, "proposition-1")


class TruthfulSurvivors(BestRespondingSurvivors, name="proposition-1-truthful"):
    """Proposition 1, with surviving advertisers who bid their values."""

    def assumes(self, outcome: Outcome) -> bool:
        market = outcome.market
        return outcome.totals.speculator_profit >= 0 and all(
            market.bids[row] == market.values[row] for row in _surviving_advertisers(outcome)
        )


class RepairedShare(BestRespondingSurvivors, name="proposition-1-repaired"):
    """Proposition 1 under its own assumptions, with its constant divided by 1 + α.

    A best-responding survivor's value may be as low as its survival threshold over 1 + α.
    """

    def holds(self, outcome: Outcome) -> Comparison:
        printed = super().holds(outcome)
        return replace(printed, share=printed.share / (1 + outcome.market.rules.alpha))


class SpeculatorProfit(Claim, name="proposition-2"):
    """Speculators earn at most αOPT/γ, with OPT on the other bidders' bids."""

    bidding = "truthful"  # advertisers' values play no part
    speculators = True

    def holds(self, outcome: Outcome) -> Comparison:
        return at_most(
            outcome.totals.speculator_profit,
            outcome.totals.opt_advertisers,
            share=_share(outcome, "proposition-2"),
            what="speculators' profit",
            against="OPT on the others' bids",
        )


class SpeculatorProfitOnValues(Claim, name="proposition-2-values"):
    """Speculators earn at most αOPT/γ, with OPT on values."""

    speculators = True

    def holds(self, outcome: Outcome) -> Comparison:
        return at_most(
            outcome.totals.speculator_profit,
            outcome.totals.opt_values,
            share=_share(outcome, "proposition-2"),
            what="speculators' profit",
            against="OPT on values",
        )
