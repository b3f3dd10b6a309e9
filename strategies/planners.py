"""Coalitions that plan their ladders together, and give up a seat where that pays."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from sim import Bid, Coalition, Market, Offer, View
from sim.errors import check_whole
from sim.market.bid import choice_set
from sim.market.rules import DEFAULT_RULES
from sim.model.lineup import unused_name
from strategies.ladders import caution
from strategies.planning import Plan, search_plan
from strategies.planning.search import MOST_STEPS


@dataclass(frozen=True)
class _Searching:
    """A strategy that searches for its plan.

    Attributes:
        steps: How many changes the search tries.
    """

    steps: int = 100

    def __post_init__(self) -> None:
        check_whole("a planner's steps", self.steps, least=0, most=MOST_STEPS)


@dataclass(frozen=True)
class Planner(_Searching, Coalition, name="planner", information="full", steady=True):
    """Knows the latest bids, and plays the best plan that a short search finds."""

    def offers(self, view: View) -> tuple[Offer, ...]:
        return search_plan(as_if_paper(view.market), min_bid=view.min_bid, steps=self.steps).offers


@dataclass(frozen=True)
class ForecastPlanner(
    _Searching, Coalition, name="forecast-planner", information="forecast", steady=True
):
    """Plans as the planner does, against a cautious share of its pooled forecast."""

    def offers(self, view: View) -> tuple[Offer, ...]:
        return search_plan(_cautious(view), min_bid=view.min_bid, steps=self.steps).offers


@dataclass(frozen=True)
class Sacrificer(Coalition, name="sacrificer", information="forecast", steady=True):
    """Lets a few ladders survive and pay, as in Example 4, so that the others climb higher."""

    def offers(self, view: View) -> tuple[Offer, ...]:
        return search_plan(_cautious(view), min_bid=view.min_bid, steps=0).offers


@dataclass(frozen=True)
class LivePlanner(
    _Searching, Coalition, name="live-planner", information="forecast", live=True, steady=True
):
    """Plans as forecast-planner does, and reads in the quotes which ladders its rivals spoil."""

    def turn(self, view: View) -> Offer | None:
        if "offers" not in view.notes:
            plan = search_plan(_cautious(view), min_bid=view.min_bid, steps=self.steps)
            offers = sorted(_beside_rivals(plan, view), key=lambda offer: offer.before or 0)
            view.notes["offers"] = offers[::-1]
        waiting: list[Offer] = view.notes["offers"]
        while waiting and (waiting[-1].before or 0) <= view.moment:
            offer = waiting.pop()
            if view.quote(offer.slots or ()) <= Fraction(offer.amount):
                return Offer(offer.amount, offer.slots)
        return None


def _beside_rivals(plan: Plan, view: View) -> list[Offer]:
    """The plan without the ladders that lose money, given the bids that the quotes betray."""
    market = plan.market
    places = dict.fromkeys(choice_set(offer.slots or ()) for offer in plan.offers)
    rivals = [
        Bid(unused_name(f"rival-{number}-{seat}", market), quote / (1 + view.rules.gamma), slots)
        for number, slots in enumerate(places)
        if 0 < (quote := view.quote(slots)) < math.inf
        for seat in range(1 if market.matroid else market.capacity_of[slots[0]])
    ]
    if not rivals:
        return list(plan.offers)
    moved = (offer._replace(before=(offer.before or 0) + len(rivals)) for offer in plan.offers)
    untimed = (replace(bid, time=None) for bid in market)
    best = Plan(market.with_rows([*rivals, *untimed]), tuple(moved))
    survivors = (row for row in best.outcome.totals.survivor_rows.tolist() if best.members[row])
    for slots in dict.fromkeys([best.log.choice_sets[row] for row in survivors]):
        others = tuple(offer for offer in best.offers if choice_set(offer.slots or ()) != slots)
        best = max(best, Plan(best.market, others), key=lambda one: one.profit)
    offers = best.offers if best.profit > 0 else ()
    return [offer._replace(before=(offer.before or 0) - len(rivals)) for offer in offers]


def _cautious(view: View) -> Market:
    return as_if_paper(view.forecast.scaled(caution(view.noise, view.rules)))


def as_if_paper(market: Market) -> Market:
    """The search knows only the paper's mechanism, so under another they plan as if for that."""
    kept = replace(market, lost_seats=())
    return kept.with_rules(mechanism="paper", withdrawals=DEFAULT_RULES.withdrawals)
