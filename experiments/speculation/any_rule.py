"""The attack where the paper's mathematics does not apply."""

from __future__ import annotations

import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from experiments.deadline import Deadline
from experiments.markets import with_ticks
from sim import AuctionModel, InputError, Market, Offer, Speculator, StrategyError, Team
from sim.mechanism.accelerators import (
    has_capacities,
    has_paper_rule,
    honours_withdrawals,
    is_policy,
)
from strategies import Adaptive, Catalogue, Logged
from strategies.planners import as_if_paper
from strategies.planning import Plan, search_plan
from strategies.planning.floods import flooded
from strategies.planning.general import searched_plan
from strategies.planning.reserves import mended

_STEPS, _STEPS_A_SEAT, _MOST_STEPS = 4_000, 400, 30_000
_TEAM, _FEW_BUNDLES, _MANY_BUNDLES = 3, 50, 200
_LOWEST_RUNG = 100
"""Against a policy, ladders start so many times below the cheap bids."""
_BIDS_A_SECOND = 1_000
"""About how fast a built-in plan is made. That cannot be cut short."""


def attack(
    market: Market,
    least: Fraction,
    sacrifice: bool,
    steps: int | None,
    seed: int,
    deadline: Deadline,
) -> tuple[Market, int, bool]:
    """Search from every built-in plan, and keep the best of those and of what it finds.

    Returns:
        The attack as a log, how many plans were tried, and whether there was time for all.
    """
    if is_policy(market.rules) and has_capacities(market) and market.bids.positive.any():
        return _against_policy(market, least, sacrifice, steps, seed, deadline)
    early = deadline.share(0.5).reserve(len(market) / _BIDS_A_SECOND).passed
    plans: list[tuple[Offer, ...]] = []
    planned = partial(search_plan, min_bid=least, steps=steps, seed=seed, stop=early)
    bundles, paper = market.rules.bundles, has_paper_rule(market)
    for allowed in (True, False) if sacrifice and not bundles else (sacrifice,):
        if not early() or bundles:
            plans.append(planned(as_if_paper(market), sacrifice=allowed).offers)
    large = bundles and len(market) > _MANY_BUNDLES  # a ladder on every seat is slow, and lower
    for team in [Team(Adaptive(), 1)] * (not paper) if large else _built_in_teams():
        # If the fault is the rule's, the search meets it too.
        with suppress(InputError, StrategyError):
            plans += [] if early() else [tuple(_offers_of(team, market, least))]
    plans, finished = list({_content(plan): plan for plan in plans}.values()), not early()

    if steps is None:
        seats = min(len(market), sum(market.capacities))
        steps = _STEPS if large and paper else min(_STEPS + _STEPS_A_SEAT * seats, _MOST_STEPS)
    clocked = market if paper else with_ticks(market)
    moments = [*map(clocked.row, market.bidders), len(clocked)]
    starts = ([_moved(offer, moments) for offer in plan] for plan in plans)
    found = searched_plan(
        [clocked],
        [1],
        starts,
        min_bid=least,
        steps=steps,
        seed=seed,
        sacrifice=sacrifice,
        stop=deadline.passed,
    )
    rivals = (Plan(market, offers) for offers in plans if bundles or not deadline.passed())
    allowed_plans = (plan for plan in (found, *rivals) if sacrifice or not plan.sacrifices)
    best = max(allowed_plans, key=lambda plan: plan.profit, default=Plan(market, ()))
    log = best.log
    if best.market is not market:
        real = best.members | [name in market.rows for name in log.bidders]
        log = replace(
            log.take(np.flatnonzero(real)), provenance=market.provenance, tick=market.tick
        )
    return log, found.tried, finished and not deadline.passed()


def _against_policy(
    market: Market,
    least: Fraction,
    sacrifice: bool,
    steps: int | None,
    seed: int,
    deadline: Deadline,
) -> tuple[Market, int, bool]:
    """Ladders suit a seller whose free seats cost nothing, and floods one who prices them."""
    steps, stop = _MOST_STEPS // 3 if steps is None else steps, deadline.passed
    bids = sorted(filter(None, market.bids))
    floor = max(least, bids[len(bids) // 10] // least // _LOWEST_RUNG * least)
    ladders = search_plan(
        as_if_paper(market), min_bid=floor, steps=steps // 3, seed=seed, stop=stop
    )
    floods, tried = flooded(market, least, steps, seed, deadline.share(0.7).passed)
    plans = [Plan(market, ()), Plan(market, ladders.offers), Plan(market, floods)]
    if not market.rules.bundles or len(market) <= _FEW_BUNDLES or honours_withdrawals(market.rules):
        options: Any = {"min_bid": least, "seed": seed, "sacrifice": sacrifice, "stop": stop}
        starts = [plan.offers for plan in plans[1:]]
        plans.append(searched_plan([market], [1], starts, steps=steps // 3, **options))
    allowed = (plan if sacrifice else mended(plan, False) for plan in plans)
    best = max(allowed, key=lambda plan: plan.profit)
    return best.log, tried + ladders.tried + plans[-1].tried, not stop()


def _moved(offer: Offer, moments: Sequence[int]) -> Offer:
    leaves = None if offer.withdraw is None else moments[offer.withdraw]
    return offer._replace(before=moments[offer.before or 0], withdraw=leaves)


def _content(plan: Sequence[Offer]) -> object:
    return tuple((*offer, offer.protection, offer.withdraw) for offer in plan)


def _built_in_teams() -> Iterator[Team]:
    for kind in Catalogue().values():
        if issubclass(kind, Speculator) and kind.information in ("forecast", "full"):
            yield Team(kind(), 1)
            if not hasattr(kind, "pools_forecasts"):  # its members act alone
                yield Team(kind(), _TEAM)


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
