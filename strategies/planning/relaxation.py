"""What any plan can earn at most, if the order of arrival is ignored.

A survivor that bumped a bid of x ends a chain whose bump payments are at most ``gain``·x, and a
surviving speculator with survival threshold p loses at least ``loss``·p, its own chain included.
Cut all amounts at a height θ. The survivors that bumped θ or more sit in slots that are full of
survivors whose thresholds are at least θ. So a seat there earns ``gain``, nothing or −``loss``,
as it holds a given bid that bumped θ or more, another given bid, or a speculator. The best set of
slots at each height, summed over the heights, bounds the profit. ``docs/attack-bounds.md`` has the
proof.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Market, Rules, settle
from sim.market.amounts import ZERO, Amounts
from sim.mechanism import payments
from sim.mechanism.accelerators import require_paper
from strategies.planning.layers import Claim, best_layers
from strategies.planning.levels import levels_of


class Rates(NamedTuple):
    """What a ladder earns for each unit of its top, and a sacrifice loses for each of its price."""

    gain: Fraction
    loss: Fraction


def rates(rules: Rules) -> Rates | None:
    """None where α > γ/(1+γ): a sacrifice then pays for itself, and profit has no bound."""
    require_paper(rules, "a bound on attacks", takes=("reserve", "loss", "bundles"))
    paid, gamma = payments.bump_payment(rules, 1), rules.gamma
    if paid * (1 + gamma) > gamma:
        return None
    lower_rungs = paid / gamma if paid else ZERO
    return Rates(paid + lower_rungs, payments.price_share(rules, exposed=True) - lower_rungs)


class Relaxed(NamedTuple):
    """A bound, and what it counts on.

    Attributes:
        earners: The rows whose bumps it counts.
        bumped: The number of the level that each of those is taken to bump.
        seated: The rows that it counts on to fill seats.
    """

    bound: Fraction
    earners: NDArray[np.int64]
    bumped: NDArray[np.int64]
    seated: NDArray[np.int64]


class Relaxation:
    """Bounds the plans on one market of slots."""

    def __init__(self, market: Market, rate: Rates) -> None:
        self.market = market.with_rules(alpha=0, gamma=0, boundary="reject")
        self.levels = levels_of(market)
        self._heights = self.levels.amounts.numerators.tolist()
        self._numbers = {height: number for number, height in enumerate(self._heights)}
        scale = math.lcm(rate.gain.denominator, rate.loss.denominator)
        self._gain, self._loss = int(rate.gain * scale), int(rate.loss * scale)
        self._unit = scale * self.levels.amounts.denominator

    def solve(self, caps: NDArray[np.int64], allowed: NDArray[np.bool_]) -> Relaxed:
        """For plans in which only ``allowed`` rows survive, and bump at most their ``caps``."""
        market, mid = self.market, self.levels.mid
        seated = self._heaviest(mid * allowed)
        earners = self._heaviest((caps * len(self._heights) + mid) * allowed)
        slots = {row: market.choices[row].tolist() for row in {*earners.tolist(), *seated.tolist()}}
        claims = [
            Claim(self._heights[tops.item(row)], weight, slots[row])
            for rows, tops, weight in ((earners, caps, self._gain), (seated, mid, self._loss))
            for row in rows.tolist()
        ]
        heights, earnings = best_layers(claims, market.capacities, self._loss)
        held = [self._numbers[min([heights[s] for s in slots[row]])] for row in earners.tolist()]
        bumped = np.minimum(caps[earners], np.array(held, np.int64))
        return Relaxed(Fraction(earnings, self._unit), earners, bumped, seated)

    def _heaviest(self, weights: NDArray[np.int64]) -> NDArray[np.int64]:
        return settle(self.market.with_bids(Amounts(weights))).totals.survivor_rows
