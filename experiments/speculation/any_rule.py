"""The attack where the paper's mathematics does not apply."""

from __future__ import annotations

import warnings
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from experiments.deadline import Deadline
from sim import AuctionModel, Market, Offer, Speculator, Team
from strategies import Catalogue, Logged, planning
from strategies.planners import as_if_paper
from strategies.planning.general import searched_plan

_STEPS, _STEPS_A_SEAT, _MOST_STEPS = 2_000, 400, 30_000
_TEAM = 3
_BIDS_A_SECOND = 2_000
"""About how fast a built-in plan is made. That cannot be cut short."""


def attack(
    market: Market,
    least: Fraction,
    sacrifice: bool,
    steps: int | None,
    seed: int,
    deadline: Deadline,
) -> planning.Plan:
    """Search from every built-in plan, and keep the best of those and of what it finds."""
    early, plans = deadline.share(0.5).reserve(len(market) / _BIDS_A_SECOND).passed, []
    planned = partial(planning.search_plan, min_bid=least, steps=steps, seed=seed, stop=early)
    for allowed in (True, False) if sacrifice else (False,):
        if not early():
            plans.append(planned(as_if_paper(market), sacrifice=allowed).offers)
    plans += (tuple(_offers_of(team, market, least)) for team in _built_in_teams() if not early())
    # As a tuple, an offer leaves out its options.
    plans = list({(plan, *(repr(vars(offer)) for offer in plan)): plan for plan in plans}.values())
    finished = not early()
    if steps is None:
        seats = min(len(market), sum(market.capacities))
        steps = min(_STEPS + _STEPS_A_SEAT * seats, _MOST_STEPS)
    found = searched_plan(
        [market],
        [1],
        plans,
        min_bid=least,
        steps=steps,
        seed=seed,
        sacrifice=sacrifice,
        stop=deadline.passed,
    )
    rivals = (planning.Plan(market, offers) for offers in plans if not deadline.passed())
    allowed_plans = (plan for plan in (found, *rivals) if sacrifice or not plan.sacrifices)
    best = max(allowed_plans, key=lambda plan: plan.profit)
    return replace(best, tried=found.tried, finished=finished and not deadline.passed())


def _built_in_teams() -> Iterator[Team]:
    for kind in Catalogue().values():
        if issubclass(kind, Speculator) and kind.information in ("forecast", "full"):
            alone = not hasattr(kind, "pools_forecasts")
            yield from (Team(kind(), size) for size in (1, _TEAM)[: 1 + alone])


def _offers_of(team: Team, market: Market, least: Fraction) -> Iterator[Offer]:
    """What a team bids whose forecast has no error."""
    with warnings.catch_warnings(action="ignore"):  # this match only proposes a plan
        model = AuctionModel(market, Logged(), [team], min_bid=least, collect=False)
        model.step()
    moment, times = 0, market.arrival_times
    for bid in model.played[-1]:
        if bid.bidder in market.rows:
            moment = market.rows[bid.bidder] + 1
        elif bid.bid:
            leaves = None if bid.withdraw is None else max(bisect_left(times, bid.withdraw), moment)
            yield Offer(
                bid.bid, bid.slots, moment, protection=bid.protection or None, withdraw=leaves
            )
