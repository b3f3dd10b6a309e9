"""Speculators who fit their ladders to the seller's rules."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from statistics import NormalDist

from sim import Booking, Coalition, Market, Offer, View, settle
from sim.market.bid import ChoiceSet
from sim.mechanism import payments
from sim.mechanism.catalogue import mechanism_for
from sim.mechanism.terms import NEVER, Terms
from sim.mechanism.variants.paid_alpha import PaidAlpha
from sim.mechanism.variants.vcg import VCG
from sim.mechanism.variants.vesting import Vesting
from sim.model.lineup import checked_offers, line_up
from strategies.ladders import ladder_offers, rungs_under, safe_targets

_Targets = dict[ChoiceSet, tuple[Fraction, int]]


@dataclass(frozen=True)
class Adaptive(Coalition, name="adaptive", information="forecast", steady=True):
    """A coalition that minds fees and reserves, spreads rungs over time, or withdraws them.

    It leaves out the rungs that miss a reserve or earn less than the fee. Where payments vest, a
    rung is held before the next replaces it. Where withdrawing costs less than surviving, it aims
    higher and leaves at the close. Where a higher α is for sale, it buys it. Where nobody is ever
    bumped, it stays away.
    """

    def offers(self, view: View) -> list[Offer]:
        market, rules = view.forecast, view.rules
        mechanism = mechanism_for(market)
        terms, one = Terms(mechanism, rules), Fraction(1)
        if isinstance(mechanism, VCG) or terms.bump_threshold(one, 0, 0 * one) == NEVER:
            return []
        targets, paid = safe_targets(market), float(payments.bump_payment(rules, 1))
        if isinstance(mechanism, Vesting):
            return _over_time(view, market, targets, Fraction(mechanism.period))
        cost, leaves = 1.0, None
        if terms.sells_withdrawal:
            penalty = terms.withdrawal_payment(Booking(rules, one, 0, held=lambda: 0))
            cost, leaves = (float(penalty), view.arrivals) if penalty < 1 else (cost, None)
        share = _aim(view.noise, paid / float(rules.gamma) if rules.gamma else 0, paid, cost)
        fee = terms.upfront_payment(Booking(rules, view.min_bid, 0))
        least = max(view.min_bid, fee / rules.alpha) if rules.alpha else view.min_bid
        offers = ladder_offers(_scaled(targets, share), market, _least(view, least))
        if isinstance(mechanism, PaidAlpha) and mechanism.premium < 1:
            return [Offer(*rung, protection=rules.alpha) for rung in offers]
        return offers if leaves is None else [Offer(*rung, withdraw=leaves) for rung in offers]


def _least(view: View, least: Fraction) -> Fraction:
    """Rungs below a reserve by slot are placed all the same, and rejected at no cost."""
    reserve = view.rules.reserve
    return max(least, reserve) if isinstance(reserve, Fraction) else least


def _scaled(targets: _Targets, share: Fraction) -> _Targets:
    return {choices: (target * share, count) for choices, (target, count) in targets.items()}


@lru_cache(maxsize=256)
def _aim(noise: float, lower_rungs: float, top: float, cost: float) -> Fraction:
    """The share of a noisy forecast to aim at, up to five times it, for the best expected profit.

    Args:
        noise: The forecast's error.
        lower_rungs: What the lower rungs earn, as a share of the top.
        top: What the top earns if it is bumped, as a share of itself.
        cost: What it pays if it is not.
    """

    def expected(percent: int) -> float:
        if not percent:
            return 0
        bumped = NormalDist(0, noise).cdf(-math.log(percent / 100)) if noise else percent <= 100
        return percent * (lower_rungs + top * bumped - cost * (1 - bumped))

    return Fraction(max(range(501 if cost < 1 else 101), key=expected), 100)


def _over_time(view: View, market: Market, targets: _Targets, period: Fraction) -> list[Offer]:
    """Of a few plans, the one that earns most on the forecast.

    Each has the highest rungs of every ladder, placed one period apart from the start.
    """
    rules, times = view.rules, market.arrival_times
    # About half of a payment vests, since the bid that takes a seat may come at any time.
    share = _aim(view.noise, 0, float(payments.bump_payment(rules, 1)) / 2, 1)
    least = _least(view, view.min_bid)
    ladders = [
        (choices, rungs_under(target, rules, least), count)
        for choices, (target, count) in _scaled(targets, share).items()
    ]
    periods = math.ceil((times[-1] - times[0]) / period) if times else 1
    plans = [
        [
            Offer(rung, choices, bisect_left(times, times[0] + place * period))
            for choices, rungs, count in ladders
            for place, rung in enumerate(rungs[-height:])
            for _ in range(count)
        ]
        for height in (1, 2, 3, 5)
        if height == 1 or height <= periods
    ]

    def profit(plan: list[Offer]) -> Fraction:
        joined = line_up(market, [checked_offers(plan, market, "adaptive speculators")]).market
        return settle(joined).totals.speculator_profit

    return max(plans, key=profit) if len(plans) > 1 else plans[0]
