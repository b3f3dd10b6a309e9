"""Turn an outline into bids: hang the rungs under each top, and time them.

A rung bumps the cheapest rival at its place, which must be the rung below it. Where a slot seats
several, or in another matroid, a ladder therefore climbs only as the cheapest rival there rises.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import count, groupby
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from sim import Auction, Market, Offer, ladder, settle
from sim.market.bid import ChoiceSet
from sim.mechanism.accelerators import has_slots
from sim.mechanism.engine import SURVIVOR
from sim.mechanism.kernel.searches import floor_changes
from strategies.planning.plan import Plan, with_offers
from strategies.planning.sketch import Keys, Sketch, level_of

_FEW = 8
"""More ladders than this seldom keep clear of ties without a nudge."""

_Rung: TypeAlias = tuple[float, Fraction, int, int, int]
"""Its amount (first as a float, for speed), its turn among equals, its ladder and its height."""


class Ladder(NamedTuple):
    site: ChoiceSet
    rungs: list[Fraction]


def build(sketch: Sketch, tops: Keys, allowed: Callable[[Plan], bool]) -> tuple[Offer, ...]:
    """The outline's offers. A few tops sit on the levels themselves, where that earns no less."""
    market = sketch.market
    plan = Plan(market, tuple(_climb(market, _ladders(sketch, sketch.amounts(tops)))))
    if market.rules.boundary == "accept" and len(tops) <= _FEW:
        levels = [sketch.levels[level] for level in level_of(tops).tolist()]
        rounder = Plan(market, tuple(_climb(market, _ladders(sketch, levels))))
        if rounder.profit >= plan.profit and allowed(rounder):
            return rounder.offers
    return plan.offers


def _ladders(sketch: Sketch, tops: Sequence[Fraction]) -> list[Ladder]:
    """A ladder under each top that is bumped, and one for each sacrifice that is needed.

    A sacrifice bids just above its survival threshold, on rungs that make its acceptance
    threshold just lower, so that it gets the discount.
    """
    market, nudge = sketch.market, sketch.nudge
    offers = [Offer(top, site) for top, site in zip(tops, sketch.sites, strict=True)]
    allocation = settle(with_offers(market, offers)[0]).allocation
    found = []
    for row, (top, site) in enumerate(zip(tops, sketch.sites, strict=True)):
        if allocation.status[row] != SURVIVOR:
            rungs = _rungs(sketch, top)
        elif price := allocation.survival[row]:
            below = _rungs(sketch, price * (1 - nudge / 2))[:-1]
            rungs = [*below, max(sketch.min_bid, price * (1 + nudge / 2))]
        else:
            rungs = []
        if rungs:
            found.append(Ladder(site, rungs))
    return found


def _rungs(sketch: Sketch, top: Fraction) -> list[Fraction]:
    rules = sketch.market.rules
    rungs = ladder(top, rules.gamma, sketch.min_bid) if rules.gamma else [top]
    if rules.boundary == "reject":
        slack = sketch.nudge * (len(sketch.sites) + 1)
        rungs = [rung * (1 - depth * slack) for depth, rung in enumerate(rungs[::-1])][::-1]
    return [rung for rung in rungs if rung >= sketch.min_bid]


def _climb(market: Market, ladders: Sequence[Ladder]) -> Iterator[Offer]:
    """Every rung in its order, so that the given bids fare as against the tops alone."""
    shared = []
    for number, (site, rungs) in enumerate(ladders):
        if has_slots(market) and market.capacity_of[site[0]] == 1:
            yield from (Offer(rung, site, 0) for rung in rungs)
        else:
            shared.append(number)
    if not shared:
        return
    ties = count(step=-1 if market.rules.ties == "newest" else 1)
    # By place, each unfinished ladder's highest rung, in the order of bumping.
    standing: dict[ChoiceSet, list[_Rung]] = {ladders[number].site: [] for number in shared}

    def place(number: int, height: int, before: int) -> Offer:
        site, rungs = ladders[number]
        if height + 1 < len(rungs):
            rung = rungs[height]
            heapq.heappush(standing[site], (float(rung), rung, next(ties), number, height))
        return Offer(rungs[height], site, before)

    yield from (place(number, 0, 0) for number in shared)
    tallest = {ladders[n].site: n for n in sorted(shared, key=lambda n: ladders[n].rungs[-1])}
    for before, changes in groupby(_floors(market, ladders, [*tallest.values()]), itemgetter(0)):
        floors = {ladders[number].site: floor for _, number, floor in changes}
        queue = sorted(standing[site][0] for site in floors if standing[site])
        while queue:
            _, rung, _, number, height = heapq.heappop(queue)
            if rung < floors[site := ladders[number].site]:
                heapq.heappop(standing[site])
                yield place(number, height + 1, before)
                if standing[site]:
                    heapq.heappush(queue, standing[site][0])


def _floors(
    market: Market, ladders: Sequence[Ladder], watched: list[int]
) -> Iterator[tuple[int, int, Fraction]]:
    """(bidders so far, ladder, the cheapest rival's bid at its place) against the tops alone."""
    outline, _ = with_offers(market, [Offer(rungs[-1], site) for site, rungs in ladders])
    if has_slots(market):
        for before, number, rival in floor_changes(outline, len(ladders), watched):
            yield before, number, outline.bids[rival]
        return
    auction = Auction(market.inventory, market.rules)
    for before, bid in enumerate(outline, 1 - len(ladders)):
        if auction.submit(bid.bidder, bid.bid, bid.slots).accepted and before >= 0:
            for number in watched:
                yield before, number, auction.quote(ladders[number].site) / (1 + market.rules.gamma)
