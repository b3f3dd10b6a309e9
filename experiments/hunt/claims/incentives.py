"""Claims about what one bidder should bid. Every deviation is played, not just computed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least, deviated
from sim import Bid, Market, Outcome, Status
from sim.market.bid import ChoiceSet
from sim.mechanism.terms import NEVER


def _played(outcome: Outcome, deviation: Bid) -> Outcome:
    return outcome.rerun(deviated(outcome.market, deviation))


def _unbeatable(market: Market) -> Fraction:
    """A bid that survives on any choice set or bundle."""
    rivals = market.bids.total() if market.rules.bundles else max(market.bids)
    return (1 + market.rules.gamma) * rivals + 1


def _harmless_lies(market: Market, slots: ChoiceSet) -> list[ChoiceSet]:
    """The other sets on which a survivor has its value: subsets, or else larger bundles."""
    if not market.rules.bundles:
        return [part for size in range(1, len(slots)) for part in combinations(slots, size)]
    spare = [slot for slot in market.slots if slot not in slots]
    sizes = range(1, len(spare) + 1)
    return [tuple(sorted(slots + more)) for size in sizes for more in combinations(spare, size)]


class Incentives(Claim, name="theorem-1"):
    """Bidding one's value never loses, beats any lower bid, and is best if it survives."""

    bidding = "any"
    speculators = True
    most_bids = 6

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        for bid, curve in zip(outcome.market, outcome.curves(), strict=True):
            name = bid.bidder
            honest = outcome
            if bid.bid != bid.value:
                honest = outcome.rerun(outcome.market.with_bid(name, bid.value))
            truth, utility = honest.utility(name), outcome.utility(name)
            yield at_least(truth, 0, what="truthful utility", against="zero", bidder=name)
            if bid.bid < bid.value:
                yield at_least(
                    truth,
                    utility,
                    what="an underbidder's utility at its value",
                    against="the underbid's",
                    bidder=name,
                )
            if honest.status(name) is Status.SURVIVOR:
                yield at_least(
                    truth,
                    max(utility, curve.best_utility),
                    what="a truthful survivor's utility",
                    against="its best bid's",
                    bidder=name,
                )


class BumpedIsBest(Claim, name="lemma-1-response"):
    """A bidder whose value is below its survival threshold does best to bid just below that.

    As in the proof of Lemma 1, its acceptance threshold is lower still.
    """

    bidding = "truthful"
    most_bids = 5

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        for bid, curve in zip(outcome.market, outcome.curves(), strict=True):
            if max(bid.value, curve.acceptance) < curve.survival < NEVER:
                overbid = replace(bid, bid=2 * curve.survival)
                yield at_least(
                    curve.bumped_utility or 0,
                    _played(outcome, overbid).utility(bid.bidder),
                    what="the most that being bumped earns",
                    against="what overbidding to survive earns",
                    bidder=bid.bidder,
                    deviation=overbid,
                )


class TrueChoiceSet(Claim, name="conjecture"):
    """A bidder who does best by surviving cannot gain by surviving on part of its choice set, or
    on more than its bundle.

    This reading is the kindest to the paper. The bidder survives at its value, which is a best
    response on its true set; a liar that is bumped would only be Example 6 again.
    """

    bidding = "truthful"
    most_bids = 5

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market = outcome.market
        other = "a larger bundle" if market.rules.bundles else "a subset"
        for bid in market:
            name = bid.bidder
            if outcome.status(name) is not Status.SURVIVOR or outcome.regret(name):
                continue
            # A lie can only help by lowering the price.
            if not outcome.payment(name):
                continue
            for slots in _harmless_lies(market, bid.slots):
                lie = replace(bid, slots=slots)
                played = _played(outcome, lie)
                if played.status(name) is not Status.SURVIVOR:
                    lie = replace(lie, bid=_unbeatable(market))
                    played = _played(outcome, lie)
                yield at_least(
                    outcome.utility(name),
                    played.utility(name),
                    what="the best utility on the true choice set",
                    against=f"that of surviving on {other}",
                    bidder=name,
                    deviation=lie,
                )
