"""The two lemmas about the offline optimum."""

from __future__ import annotations

from collections.abc import Iterator

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least, at_most
from sim import Outcome
from sim.market.amounts import ZERO


class ReducedWeights(Claim, name="lemma-3"):
    """The survivors are optimal if each weighs its survival threshold, and a loser bid/(1+γ)."""

    bidding = "truthful"

    def holds(self, outcome: Outcome) -> Comparison:
        market = outcome.market
        reduced = market.with_bids(
            bid / (1 + market.rules.gamma) if result.survival is None else result.survival
            for bid, result in zip(market.bids, outcome, strict=True)
        )
        return at_least(
            outcome.totals.survival_thresholds,
            outcome.rerun(reduced).totals.opt_bids,
            what="the survivors' reduced weight",
            against="OPT on reduced weights",
        )


class VcgPrices(Claim, name="lemma-5"):
    """A VCG price is a losing bid or 0, and raising a bid never lowers VCG's revenue."""

    bidding = "truthful"
    most_bids = 6

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market, optimum = outcome.market, outcome.totals.optimum
        losers = [row for row in range(len(market)) if row not in optimum.winners]
        losing = [ZERO, *(market.bids[row] for row in losers)]
        for row in optimum.winners:
            # The price as equation 5 defines it, not as the mechanism's sweep finds it.
            without = outcome.rerun(market.with_bid(row, 0)).totals.opt_bids
            price = without - (optimum.weight - market.bids[row])
            yield at_most(
                min(abs(price - bid) for bid in losing),
                0,
                what="the VCG price's distance from a losing bid",
                against="zero",
                bidder=market.bidders[row],
            )
        for row, bid in enumerate(market.bids):
            raised = market.with_bid(row, 2 * bid)
            yield at_least(
                outcome.rerun(raised).totals.vcg_revenue,
                optimum.revenue,
                what="VCG's revenue once a bid is doubled",
                against="before",
                bidder=market.bidders[row],
                alternative=raised,
            )
