"""Each policy's parameters, chosen on draws from the forecast."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from experiments.runner import task_seed
from experiments.seller.fitting import fitted_prices, is_solved, one_seat
from experiments.seller.forecast import Forecast
from sim import Market, Mechanism, Rules, settle
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import bundles_in_kernel
from sim.mechanism.variants.policies import BidPrices, BumpBlind, BumpInformed, FirstCome

_SCALES = [
    Fraction(n, 20)
    for n in (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 19, 20, 21, 22, 24, 27, 30, 40)
]
_MARGINS = [Fraction(n, 20) for n in (0, 2, 5, 10, 15, 20, 30, 40, 80)]
"""What γ may exceed α by. Below α a bump would lose money."""
_MOST_DRAWS, _FEWEST_DRAWS, _PATIENCE = 300, 8, 2


class Season(NamedTuple):
    """What a policy made of one market: two sums of bids, and two counts."""

    served: Fraction = ZERO
    cancelled: Fraction = ZERO
    accepted: int = 0
    bumped: int = 0

    def earnings(self, alpha: Fraction) -> Fraction:
        return self.served - alpha * self.cancelled


def season(market: Market, rules: Rules) -> Season:
    totals = settle(replace(market, rules=rules)).totals
    accepted = len(market) - totals.rejected
    return Season(totals.winning_bids, totals.bumped_bids, accepted, totals.bumped)


def affordable(market: Market, bids: int) -> int:
    """How many such markets take as long as so many bids in the kernel."""
    return bids // max(len(market), 1) // (1 if bundles_in_kernel(market) else 20)


def blind_rules(rules: Rules, cap: Fraction) -> Rules:
    """Without a forecast: about the γ at which the paper's worst case is best."""
    alpha = float(rules.alpha)
    margin = Fraction(round(20 * math.sqrt(alpha * (1 + alpha))), 20)
    return replace(rules, mechanism=BumpBlind(cap), gamma=rules.alpha + margin)  # type: ignore[arg-type]


class Tuner:
    """It sees the forecast, and never the market that is judged.

    Args:
        forecast: The demand.
        cap: The share of accepted guests that may be bumped.
        seed: Random seed.
        most: A further limit on the number of draws.
    """

    def __init__(self, forecast: Forecast, cap: Fraction, seed: int, most: int | None) -> None:
        self._forecast, self._cap, self._prices = forecast, cap, fitted_prices(forecast)
        count = affordable(forecast.draw(task_seed(seed, "tuning")), 60_000)
        seeds = range(max(min(count, most or count, _MOST_DRAWS), _FEWEST_DRAWS))
        self._draws = [forecast.draw(task_seed(seed, "tuning", n)) for n in seeds]
        self._table, self._totals = str(self._prices), cache(self._total)
        rules, self._scale = forecast.requests.rules, Fraction(1)
        if not is_solved(forecast, self._prices):
            self._scale = _climb(
                _SCALES, self._scale, lambda s: self._score(rules, BidPrices(self._table, s))
            )

    def policies(self, rules: Rules) -> list[Rules]:
        """The four, at these rules' α."""
        gammas = [rules.alpha + margin for margin in _MARGINS]
        blind = BumpBlind(self._cap)
        best = _climb(gammas, gammas[2], lambda gamma: self._score(rules, blind, gamma))
        found = [
            (FirstCome(), rules.gamma),
            (BidPrices(self._table, self._scale), rules.gamma),
            (blind, best),
            self._informed(rules, gammas),
        ]
        return [replace(rules, mechanism=policy, gamma=gamma) for policy, gamma in found]  # type: ignore[arg-type]

    def _informed(self, rules: Rules, gammas: Sequence[Fraction]) -> tuple[Mechanism, Fraction]:
        if self._cap == 1 and (exact := one_seat(self._forecast, self._prices, rules.alpha)):
            return BumpInformed(str(exact)), rules.alpha

        def score(scale: Fraction, gamma: Fraction) -> Fraction:
            return self._score(rules, BumpInformed(self._table, scale, self._cap), gamma)

        # A seat that can be bought back may cost the seller far less.
        guess = self._scale * rules.alpha / (1 + rules.alpha)
        low = min(_SCALES, key=lambda scale: abs(scale - guess))
        scale = max(self._scale, low, key=lambda scale: score(scale, gammas[1]))
        scale = _climb(_SCALES, scale, lambda scale: score(scale, gammas[1]))
        gamma = _climb(gammas, gammas[1], lambda gamma: score(scale, gamma))
        if gamma > gammas[2]:
            scale = _climb(_SCALES, scale, lambda scale: score(scale, gamma))
        if score(scale, gamma) <= self._score(rules, BidPrices(self._table, self._scale)):
            return BumpInformed(self._table, self._scale, ZERO), gamma  # the right goes unused
        return BumpInformed(self._table, scale, self._cap), gamma

    def _score(self, rules: Rules, policy: Mechanism, gamma: Fraction = ZERO) -> Fraction:
        return self._totals(policy, gamma).earnings(rules.alpha)

    def _total(self, policy: Mechanism, gamma: Fraction) -> Season:
        rules = replace(self._forecast.requests.rules, mechanism=policy, gamma=gamma)  # type: ignore[arg-type]
        return Season(*map(sum, zip(*(season(draw, rules) for draw in self._draws), strict=True)))  # type: ignore[arg-type]


def _climb(
    grid: Sequence[Fraction], start: Fraction, score: Callable[[Fraction], Fraction]
) -> Fraction:
    """The best point that is met going each way, until a few in a row are worse."""
    best, at = start, grid.index(start)
    for way in (grid[:at][::-1], grid[at + 1 :]):
        misses = 0
        for point in way:
            misses = misses + 1 if score(point) < score(best) else 0
            best = point if score(point) > score(best) else best
            if misses == _PATIENCE:
                break
    return best
