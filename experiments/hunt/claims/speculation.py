"""Claims about colluding speculators, who attack a market of truthful advertisers.

A search that fails to reach a profit shows nothing. So a claim that speculators *cannot* earn
something is read from a proved upper bound, and one that they *can* from a plan that is played.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least, at_most
from sim import Bid, Market, Outcome, Status, ladder
from strategies import planning

_MOST_RUNGS = 40
_CLEAR = Fraction(101, 100)


def small_bid(market: Market) -> Fraction:
    """A minimum bid well below the market's bids, in its own unit of money."""
    step = 1 + market.rules.gamma
    return max(min(market.bids) / 20, max(market.bids) / step**_MOST_RUNGS)


def bound_if_opt_survives(outcome: Outcome) -> Fraction:
    bound = planning.survivor_bound(outcome.market, outcome.totals.optimum.winners)
    assert bound is not None  # the claims assume α < γ/(1+γ)
    return bound


def beats_opt(outcome: Outcome, plan: planning.Plan | None, what: str) -> Iterator[Comparison]:
    """The claim that this plan earns no more than some plan under which OPT survives."""
    if plan is not None:
        yield at_most(
            outcome.rerun(plan.log).totals.speculator_profit,
            bound_if_opt_survives(outcome),
            what=what,
            against="a proved bound on every plan under which OPT's bidders survive",
            alternative=plan.log,
        )


def equilibrium_regrets(attacked: Outcome) -> Iterator[Comparison]:
    """The claim that no advertiser gains by another bid, the speculators' bids being fixed."""
    market = attacked.market
    rows = [row for row, value in enumerate(market.values) if value]
    for row, curve in zip(rows, attacked.curves(rows), strict=True):
        yield at_least(
            attacked.utility(row),
            curve.best_utility,
            what="truthful utility under the attack",
            against="the best bid's",
            bidder=market.bidders[row],
            alternative=market,
        )


def close_rivals(outcome: Outcome) -> bool:
    """Whether no bid of OPT is over 1 + γ times another of OPT that a copy of it could replace."""
    market, winners = outcome.market, outcome.totals.optimum.winners
    sets = [market.choice_sets[row] for row in winners]
    return all(
        market.bids[row] <= (1 + market.rules.gamma) * market.bids[winners[rival]]
        for row, choices in zip(winners, sets, strict=True)
        for rival in market.inventory.rivals(sets, choices) or ()
    )


class _Attacked(Claim):
    """Markets whose bids all differ, so that OPT is unique, and in which OPT fills every slot."""

    bidding = "truthful"
    most_bids = 5
    _searches = _needs_seats = True

    def assumes(self, outcome: Outcome) -> bool:
        market = outcome.market
        return len(set(market.bids)) == len(market) and _fills(outcome)


class _Rising(_Attacked):
    """Lemma 6's assumption: OPT's bidders arrive in rising order."""

    def assumes(self, outcome: Outcome) -> bool:
        bids = [outcome.market.bids[row] for row in outcome.totals.optimum.winners]
        return bids == sorted(bids) and super().assumes(outcome)


def _fills(outcome: Outcome) -> bool:
    return len(outcome.totals.optimum.winners) == sum(outcome.market.capacities)


class OptimalMatching(_Attacked, name="example-3"):
    """Speculators never do better by handing the slots to a suboptimal matching of advertisers."""

    patience = 30
    caveat = (
        "A find is proved: its plan is played, and beats a bound on all other plans. "
        "Plans come from one family, so finding nothing speaks of that family alone."
    )

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market, best = outcome.market, frozenset(outcome.totals.optimum.winners)
        plan = planning.exact_plan(
            market,
            min_bid=small_bid(market),
            sacrifice=False,
            where=lambda rows: len(rows) == len(best) and rows != best,
        )
        return beats_opt(outcome, plan, "the profit from a suboptimal matching")


class ReachesTheBound(_Rising, name="lemma-6"):
    """If OPT's bidders arrive in rising order, colluding speculators can earn αOPT/γ."""

    caveat = "The bound is proved for all plans: any bids, on any choice sets, at any times."

    def holds(self, outcome: Outcome) -> Comparison:
        rules, bound = outcome.market.rules, planning.upper_bound(outcome.market)
        assert bound is not None
        return at_least(
            bound,
            outcome.totals.opt_bids,
            share=rules.alpha / rules.gamma,
            what="an upper bound on every plan's profit",
            against="OPT",
        )


class OnlyOptSurvives(_Rising, name="lemma-6-survivors"):
    """If OPT's bidders arrive in rising order, the best attack lets just those survive."""

    patience = OptimalMatching.patience
    caveat = OptimalMatching.caveat

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market, best = outcome.market, frozenset(outcome.totals.optimum.winners)
        plan = planning.exact_plan(market, min_bid=small_bid(market), where=best.__ne__)
        return beats_opt(outcome, plan, "the profit from keeping out a bidder of OPT")


class TruthUnderAttack(_Rising, name="lemma-6-equilibrium"):
    """If OPT's bidders arrive in rising order, truth is an equilibrium under the best attack."""

    patience = OptimalMatching.patience
    caveat = (
        "This rests on a family of plans: the attack is the best of that family, and an equally "
        "good or better one might differ. Thresholds within 1% of each other count as equal."
    )

    def assumes(self, outcome: Outcome) -> bool:
        # Among bids too far apart, ladders would not reach down to the lowest.
        market = outcome.market
        return small_bid(market) <= min(market.bids) / 20 and super().assumes(outcome)

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        plan = planning.exact_plan(outcome.market, min_bid=small_bid(outcome.market))
        if plan is None:
            return
        attacked, names = outcome.rerun(plan.log), outcome.market.bidders
        # Ladders stop a hair short of their limits, which opens gaps that a finer plan would close.
        for name, curve in zip(names, attacked.curves(names), strict=True):
            exposed = curve.survival > _CLEAR * curve.acceptance
            yield at_least(
                attacked.utility(name),
                curve.best_utility if exposed else 0,
                what="truthful utility under the attack",
                against="a deviation's",
                bidder=name,
                alternative=plan.log,
            )


class Repaired(_Rising, name="lemma-6-repaired"):
    """Lemma 6 holds if no bid of OPT is over 1+γ times another of OPT that its copy could replace.

    The attack is one ladder on each slot, before the first bidder, under the bid that OPT seats
    there. On the bump boundary itself the claim holds only in the limit, so that is left out.
    """

    def assumes(self, outcome: Outcome) -> bool:
        market = outcome.market
        rules, bids = market.rules, set(market.bids)
        off_boundary = not any((1 + rules.gamma) * bid in bids for bid in bids)
        exact_ladders = rules.boundary == "accept"
        return exact_ladders and off_boundary and super().assumes(outcome) and close_rivals(outcome)

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market, winners = outcome.market, outcome.totals.optimum.winners
        alpha, gamma = market.rules.alpha, market.rules.gamma
        homes = market.inventory.seating([market.choice_sets[row] for row in winners])
        rungs, missing = [], Fraction(0)
        for row, home in zip(winners, homes, strict=True):
            top = market.bids[row] / (1 + gamma)
            amounts = ladder(top, gamma, top / (1 + gamma) ** 2)
            missing += alpha * amounts[0] / gamma  # what the endless rungs below would earn
            rungs += [(amount, str(home)) for amount in amounts]
        ladders = [Bid(f"rung{at + 1}", *rung, value=0) for at, rung in enumerate(sorted(rungs))]
        attacked = outcome.rerun(market.with_rows([*ladders, *market]))
        yield at_least(
            attacked.totals.speculator_profit + missing,
            outcome.totals.opt_bids,
            share=alpha / gamma,
            what="the profit of endless ladders",
            against="OPT",
            alternative=attacked.market,
        )
        fates = [attacked.status(name) for name in market.bidders]
        yield at_most(
            sum(
                fate is not (Status.SURVIVOR if row in winners else Status.REJECTED)
                for row, fate in enumerate(fates)
            ),
            0,
            what="the number of advertisers whose fate is not OPT's",
            against="none",
            alternative=attacked.market,
        )
        yield from equilibrium_regrets(attacked)


class Converse(_Rising, name="lemma-6-converse"):
    """In every other market of Lemma 6 than those of lemma-6-repaired, no plan nears αOPT/γ."""

    caveat = ReachesTheBound.caveat

    def assumes(self, outcome: Outcome) -> bool:
        paid = outcome.market.rules.alpha > 0
        return paid and super().assumes(outcome) and not close_rivals(outcome)

    def holds(self, outcome: Outcome) -> bool:
        return not ReachesTheBound().holds(outcome)

    def explain(self, outcome: Outcome) -> str:
        return "The upper bound does not rule out αOPT/γ here."
