"""A coalition that searches for its plan by replays, under any rule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from statistics import NormalDist

from sim import Coalition, Market, Offer, View
from sim.errors import check_whole
from sim.market.amounts import Amounts
from sim.mechanism.accelerators import has_paper_rule
from strategies.adaptive import Adaptive
from strategies.planners import Planner, as_if_paper
from strategies.planning.general import searched_plan
from strategies.planning.search import MOST_STEPS, search_plan

_ERRORS = (-2.4, -1.4, 0.0)
"""The cases that it reckons with: all bids lie so many standard deviations from its forecast.

A top that survives loses many times what it would have earned, so the rare low cases decide how
high to go, and a few draws at random would miss them. Each stands for all errors up to the next.
"""


@dataclass(frozen=True)
class Attacker(Coalition, name="attacker", information="forecast", steady=True):
    """Searches amounts, slots, moments and options by replaying the seller's own rule.

    Attributes:
        steps: The effort, of which a step is a few milliseconds' work.
    """

    steps: int = 200

    def __post_init__(self) -> None:
        check_whole("the attacker's steps", self.steps, least=0, most=MOST_STEPS)

    def offers(self, view: View) -> tuple[Offer, ...]:
        errors = _ERRORS if view.noise else _ERRORS[-1:]
        cuts = [0.0, *map(NormalDist().cdf, errors[1:]), 1.0]
        chances = [round(high - low, 4) for low, high in pairwise(cuts)]
        cases = [_off_by(view.forecast, error * view.noise) for error in errors]
        aimed = view.rules.bundles and has_paper_rule(cases[0])  # far above any safe ladders
        starts: list[Sequence[Offer]] = [() if aimed else Adaptive().offers(view)]
        starts += (_planned(case, view.min_bid) for case in cases[:2])
        return searched_plan(cases, chances, starts, min_bid=view.min_bid, steps=self.steps).offers


def _planned(case: Market, min_bid: Fraction) -> Sequence[Offer]:
    if not isinstance(case.rules.reserve, Fraction) and sum(case.capacities) > 10 * len(case):
        return ()  # the planner would lay out every seat that has a reserve of its own
    return search_plan(as_if_paper(case), min_bid=min_bid, steps=Planner.steps).offers


def _off_by(forecast: Market, error: float) -> Market:
    share = Fraction(f"{math.exp(error):.3g}")
    bids = Amounts.of(bid * share for bid in forecast.bids)
    return replace(forecast, values=bids, bids=bids)
