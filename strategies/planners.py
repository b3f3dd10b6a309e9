"""Coalitions that plan their ladders together, and give up a seat where that pays."""

from dataclasses import dataclass

from sim import Coalition, Market, Offer, View
from sim.errors import check_whole
from strategies.ladders import caution
from strategies.planning import search_plan
from strategies.planning.search import MOST_STEPS


@dataclass(frozen=True)
class _Searching:
    steps: int = 100

    def __post_init__(self) -> None:
        check_whole("a planner's steps", self.steps, least=0, most=MOST_STEPS)


@dataclass(frozen=True)
class Planner(_Searching, Coalition, name="planner", information="full", steady=True):
    """Knows the latest bids, and plays the best plan that a short search finds."""

    def offers(self, view: View) -> tuple[Offer, ...]:
        return search_plan(_as_if_paper(view.market), min_bid=view.min_bid, steps=self.steps).offers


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


def _cautious(view: View) -> Market:
    return _as_if_paper(view.forecast.scaled(caution(view.noise, view.rules)))


def _as_if_paper(market: Market) -> Market:
    """The search knows only the paper's mechanism, so under another they plan as if for that."""
    return market.with_rules(mechanism="paper", reserve=0)
