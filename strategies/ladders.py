"""Where ladders can safely stand, and the offers that build them."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from sim import Market, Offer, Rules, ladder, settle
from sim.market.amounts import Amounts
from sim.market.bid import ChoiceSet
from sim.market.choices import ChoiceSets
from sim.mechanism import payments
from sim.mechanism.accelerators import has_capacities, has_slots
from sim.mechanism.offline import Packing
from sim.model.lineup import checked_offers, line_up

_CLEARANCE = Fraction(1, 1000)
"""The share by which a ladder keeps off the boundary where a bid on it is rejected."""
_MOST_REMEMBERED = 5_000
_GRAIN = 100
"""Bundles add bids up, so their rungs are whole parts of the minimum bid, to keep sums short."""
_CUT, _MOST_CUTS = 0.85, 8
"""What is left of a top that survived among bundles, and how often it is tried again."""


@lru_cache(maxsize=8192)
def rungs_under(target: Fraction, rules: Rules, min_bid: Fraction) -> tuple[Fraction, ...]:
    """The tallest ladder that a bid of ``target`` bumps. At γ = 0 it is a single rung."""
    top, gamma = target / (1 + rules.gamma), rules.gamma
    if rules.boundary == "reject":
        top, gamma = top * (1 - _CLEARANCE), gamma * (1 + _CLEARANCE)
    rungs = ladder(top, gamma, min_bid) if gamma else [top] * (top >= min_bid)
    for place in range(len(rungs) * rules.bundles)[::-1]:
        rungs[place] = top = top - top % (min_bid / _GRAIN)
        top /= 1 + gamma
    return tuple(rung for rung in rungs if rung >= min_bid)


def meeting(quote: Fraction, rules: Rules) -> Fraction:
    """The quote, or just above it where a bid on the boundary is rejected."""
    return quote * (1 + _CLEARANCE / 2) if rules.boundary == "reject" else quote


def safe_targets(market: Market) -> dict[ChoiceSet, tuple[Fraction, int]]:
    """For each place, a bid that ladders there can count on to bump them, and how many fit.

    On a slot, that is the cheapest bid of OPT that a newcomer there could replace. OPT's bids at
    or above it fill the slot, so by Lemma 3 no bid of 1/(1+γ) times as much survives there. In
    another matroid the ladders copy those of OPT's choice sets that have no room left, and all
    aim at its cheapest bid. Among bundles each slot has a share of a bid, and the ladders are safe
    only all together. Lost seats are left out of account.
    """
    market = replace(market, lost_seats=()) if market.lost_seats else market
    if not has_capacities(market) or len(market) > _MOST_REMEMBERED:
        return _safe_targets(market)
    return dict(_remembered_targets(_Demand(market)))


class _Demand:
    """A market of slots, equal to any with the same bids. Matches often share their forecasts."""

    def __init__(self, market: Market) -> None:
        self.market, bids, sets = market, market.bids, market.choices
        amounts = bids.denominator, *bids.numerators.tolist()
        places = sets.starts.tobytes(), sets.slots.tobytes(), market.slots, market.capacities
        rules = market.rules
        self.key = amounts, places, rules.ties, rules.bundles and 1 + rules.gamma

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Demand) and self.key == other.key


@lru_cache(maxsize=64)
def _remembered_targets(demand: _Demand) -> dict[ChoiceSet, tuple[Fraction, int]]:
    return _safe_targets(demand.market)


def _safe_targets(market: Market) -> dict[ChoiceSet, tuple[Fraction, int]]:
    if market.rules.bundles:
        return _shared_targets(market)
    offline = settle(
        market.with_rules(alpha=0, gamma=0, boundary="reject", mechanism="paper", reserve=0)
    )
    winners = sorted(offline.totals.survivor_rows.tolist(), key=market.bids.numerators.item)
    if not has_slots(market):
        sets = [market.choice_sets[row] for row in winners]
        return {
            choices: (market.bids[winners[0]], count)
            for choices, count in Counter(sets).items()
            if not market.inventory.independent([*sets, choices])
        }

    homes = offline.allocation.slot
    named = market.choices.take(np.array(winners, np.int64))
    order = np.argsort(named.slots)
    movers = np.repeat(homes[winners], named.sizes)[order].tolist()
    firsts = np.searchsorted(named.slots[order], np.arange(len(market.slots) + 1)).tolist()
    seated = np.bincount(homes[winners], minlength=len(market.slots))
    with_room = [(slot, None) for slot in np.flatnonzero(seated < market.capacities).tolist()]
    cheapest: dict[int, int | None] = {}
    for start, winner in with_room + [(homes.item(row), row) for row in winners]:
        stack = {start}
        while stack:
            if (slot := stack.pop()) not in cheapest:
                cheapest[slot] = winner
                stack.update(movers[firsts[slot] : firsts[slot + 1]])
    return {
        (market.slots[slot],): (market.bids[row], market.capacities[slot])
        for slot, row in sorted(cheapest.items())
        if row is not None
    }


def _shared_targets(market: Market) -> dict[ChoiceSet, tuple[Fraction, int]]:
    """Targets on single slots, whose sum each bundle of OPT can pay.

    They rise together on OPT's full slots, and stop where a winner could pay no more. A cheaper
    bundle may still keep a winner out, so tops that survive a replay are cut, until none does.
    """
    if not market.bids.positive.any():
        return {}
    winners = np.array(Packing(market).best.winners, np.int64)
    sets, seats = market.choices.take(winners), np.array(market.capacities)
    unit = Fraction(math.gcd(*market.bids.numerators.tolist()), market.bids.denominator * _GRAIN)
    rules = Rules(0, market.rules.gamma, ties=market.rules.ties, bundles=True)
    step = unit * (1 + rules.gamma)
    spare = np.array([float(bid / step) for bid in market.bids.take(winners)])
    tops, rising = np.zeros(len(seats)), np.bincount(sets.slots, minlength=len(seats)) == seats
    while rising.any():
        shared = np.add.reduceat(rising[sets.slots].astype(int), sets.starts[:-1])
        rises = np.divide(spare, shared, out=np.full(len(spare), np.inf), where=shared > 0)
        tops, spare = tops + rises.min() * rising, spare - rises.min() * shared
        rising[sets[int(rises.argmin())]] = False
    for cuts in itertools.count():
        whole, places = list(map(int, tops)), np.repeat(np.arange(len(seats)), seats * (tops >= 1))
        bids = Amounts.of(top * unit for top in whole).take(places).joined(market.bids)
        named = ChoiceSets.from_sizes(np.ones_like(places), places).joined(market.choices)
        held = settle(Market(bids, bids, named, market.slots, market.capacities, rules)).totals
        if not len(left := places[held.survivor_rows[held.survivor_rows < len(places)]]):
            break
        tops[left] *= _CUT * (cuts < _MOST_CUTS)
    aims = zip(market.slots, whole, market.capacities, strict=True)
    return {(slot,): (top * step, count) for slot, top, count in aims if top > 0}


def lone_targets(market: Market) -> dict[ChoiceSet, tuple[Fraction, int]]:
    """As ``safe_targets``, but among bundles also safe for one bid without the other ladders."""
    targets, step = safe_targets(market), (1 + market.rules.gamma) * (1 - _CLEARANCE)
    for place in targets if market.rules.bundles else ():
        plain = market.with_rules(mechanism="paper", reserve=0)
        joined = line_up(plain, [checked_offers([Offer(0, place)], plain, "lone")]).market
        targets[place] = min(targets[place][0], settle(joined).curve(0).survival * step), 1
    return targets


@lru_cache(maxsize=64)
def caution(noise: float, rules: Rules, whole_ladder: bool = True) -> Fraction:
    """The share of a noisy forecast to aim at, for the best expected profit of one ladder.

    A top that is bumped earns α times itself, and one that survives pays about itself. A single
    bid has no lower rungs to make up for that, and so aims lower.
    """
    if not noise or not (rules.gamma or rules.bundles):
        return Fraction(1)
    paid = payments.bump_payment(rules, 1)
    top, lower_rungs = float(paid), float(rules.gamma and paid / rules.gamma) * whole_ladder

    def expected(percent: int) -> float:
        bumped = NormalDist(0, noise).cdf(-math.log(percent / 100))
        return percent * (lower_rungs + top * bumped - (1 - bumped))

    return Fraction(max(range(1, 101), key=expected), 100)


@lru_cache(maxsize=2048)
def _ladder(choices: ChoiceSet, target: Fraction, rules: Rules, least: Fraction) -> list[Offer]:
    return [Offer(rung, choices) for rung in rungs_under(target, rules, least)]


def ladder_offers(
    targets: Mapping[ChoiceSet, tuple[Fraction, int]], market: Market, min_bid: Fraction
) -> list[Offer]:
    """Ladders under each target, before the first bidder. Those on one place climb together."""
    offers = [
        offer
        for choices, (target, count) in targets.items()
        for offer in _ladder(choices, target, market.rules, min_bid)
        for _ in range(count)
    ]
    # Places in another matroid are rivals of one another, so all of them climb together.
    return offers if has_capacities(market) else sorted(offers, key=lambda offer: offer.amount)
