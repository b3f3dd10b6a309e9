"""Questions to put to any mechanism. Each is answered by playing auctions, and not by a formula."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least, at_most
from sim import Outcome
from sim.market.amounts import ZERO


class TruthfulUtility(Claim, name="truthful-utility"):
    """A bidder who bids its value, buys no protection and does not withdraw never loses."""

    bidding = "any"
    speculators = True
    most_bids = 6

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        for bid in outcome.market:
            if bid.bid == bid.value and not bid.protection and bid.withdraw is None:
                utility = outcome.utility(bid.bidder)
                yield at_least(
                    utility, 0, what="truthful utility", against="zero", bidder=bid.bidder
                )


class Underbidding(Claim, name="underbidding"):
    """A bidder who does not withdraw never earns more by bidding below its value."""

    bidding = "any"
    speculators = True
    most_bids = 6

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        for bid in outcome.market:
            if bid.bid < bid.value and bid.withdraw is None:
                honest = outcome.rerun(outcome.market.with_bid(bid.bidder, bid.value))
                yield at_most(
                    outcome.utility(bid.bidder),
                    honest.utility(bid.bidder),
                    what="the underbid's utility",
                    against="that of bidding its value",
                    bidder=bid.bidder,
                    alternative=honest.market,
                )


class NoDeficit(Claim, name="no-deficit"):
    """The seller never pays out more than it takes in."""

    bidding = "truthful"  # values play no part in revenue

    def holds(self, outcome: Outcome) -> Comparison:
        payments = [result.payment for result in outcome]
        return at_least(
            sum((paid for paid in payments if paid > 0), ZERO),
            -sum((paid for paid in payments if paid < 0), ZERO),
            what="the seller's income",
            against="what it pays out",
        )


class ShillGain(Claim, name="shill-gain"):
    """Shills never raise their owner's utility, leaving aside any profit of their own.

    What shills lose counts against the owner. What they earn is speculation, which
    ``proposition-2`` asks about. Without them, an owner who would lose abstains.
    """

    bidding = "truthful"
    shills = True
    most_bids = 6

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market = outcome.market
        for owner in dict.fromkeys(bid.owner for bid in market if bid.owner != bid.bidder):
            if market[owner].withdraw is not None:
                continue
            shills = [bid.bidder for bid in market if bid.owner == owner != bid.bidder]
            # They abstain and keep their rows, so that no time changes.
            alone = market.with_bids(0 if bid.bidder in shills else bid.bid for bid in market)
            yield at_most(
                outcome.utility(owner) + min(ZERO, sum(map(outcome.utility, shills), ZERO)),
                max(ZERO, outcome.rerun(alone).utility(owner)),
                what="the utility with shills",
                against="that without them",
                bidder=owner,
                alternative=alone,
            )


class VestingBound(Claim, name="vesting-bound"):
    """If payments vest over the whole auction and α/(1+γ) ≤ 1−α, speculators earn at most
    αOPT/(1+γ), with OPT on the other bidders' bids.

    ``docs/mechanism.md`` has the proof, which allows γ = 0.
    """

    bidding = "truthful"  # advertisers' values play no part
    speculators = True
    guaranteed = False
    mechanism = "vesting"

    def assumes(self, outcome: Outcome) -> bool:
        return _vested_share(outcome) <= 1 - outcome.market.rules.alpha

    def holds(self, outcome: Outcome) -> Comparison:
        return at_most(
            outcome.totals.speculator_profit,
            outcome.totals.opt_advertisers,
            share=_vested_share(outcome),
            what="speculators' profit",
            against="OPT on the others' bids",
        )


def _vested_share(outcome: Outcome) -> Fraction:
    rules = outcome.market.rules
    return rules.alpha / (1 + rules.gamma)
