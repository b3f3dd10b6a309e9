"""Attacks under a reserve, through a market without one.

With one reserve, the bids that miss it are left out, and the coalition bids no less than it. With
reserves by slot, the seller's own bids come first. ``docs/attack-bounds.md`` says why a bound on
that market holds for the real one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from sim import Market, Offer, Status, ladder, settle
from sim.market.bid import choice_set
from sim.mechanism import payments
from sim.mechanism.reserve import above_reserve, seller_first
from strategies.planning.plan import Plan, with_offers
from strategies.planning.sketch import CLEARANCE


def without_reserve(market: Market) -> tuple[Market, int]:
    """The market that stands for this one, and how many of its first rows are the seller's."""
    if isinstance(market.rules.reserve, Fraction):
        return above_reserve(market) if market.rules.reserve else market, 0
    longer = seller_first(market, spare_seats=max(market.capacities))
    return longer, len(longer) - len(market)


def plan_under_reserve(
    market: Market, min_bid: Fraction, sacrifice: bool, search: Callable[..., Plan]
) -> Plan:
    """The best of the plans that ``search`` finds without the reserve, replayed with it."""
    plain, own = without_reserve(market)
    reserve = market.rules.reserve
    lowest = reserve if isinstance(reserve, Fraction) else min(reserve.of(market.slots))
    least = max(min_bid, lowest * (1 + CLEARANCE * (market.rules.boundary == "reject")))
    best, tried, finished = Plan(market, ()), 0, True
    for allowed in (True, False) if sacrifice else (False,):
        found = search(plain, min_bid=least, sacrifice=allowed)
        tried, finished = tried + found.tried, finished and found.finished
        offers = (
            offer._replace(before=max((offer.before or 0) - own, 0)) for offer in found.offers
        )
        plan = mended(Plan(market, tuple(offers)), sacrifice)
        best = max(best, plan, key=lambda one: one.profit)
        if not found.sacrifices:
            break
    return replace(best, tried=tried, finished=finished)


def _having(plan: Plan, status: Status) -> list[Offer]:
    rows = with_offers(plan.market, plan.offers)[1][len(plan.market) :].tolist()
    pairs = zip(plan.offers, rows, strict=True)
    return [offer for offer, row in pairs if plan.outcome.status(row) is status]


def mended(plan: Plan, sacrifice: bool) -> Plan:
    """The plan without rejected bids, and without the ladders whose tops survive at a loss."""
    safe = plan
    while survivors := _having(safe, Status.SURVIVOR):
        lost = {choice_set(offer.slots or ()) for offer in survivors}
        kept = (offer for offer in safe.offers if choice_set(offer.slots or ()) not in lost)
        safe = Plan(plan.market, tuple(kept))
    best = plan if sacrifice and plan.profit > safe.profit else safe
    rejected = set(map(id, _having(best, Status.REJECTED)))
    return Plan(plan.market, tuple(offer for offer in best.offers if id(offer) not in rejected))


def capped(bound: Fraction, market: Market) -> Fraction:
    """A bound, lowered under one reserve to the ladders from it up to each of OPT's bids."""
    rules = market.rules
    if not (isinstance(rules.reserve, Fraction) and rules.reserve and rules.gamma):
        return bound
    winners = settle(above_reserve(market)).totals.optimum.winners
    tops = (market.bids[row] / (1 + rules.gamma) for row in winners)
    rungs = (rung for top in tops for rung in ladder(top, rules.gamma, rules.reserve))
    return min(bound, payments.bump_payment(rules, sum(rungs, Fraction(0))))
