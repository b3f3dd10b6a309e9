"""Randomised buyback, after Ashwinkumar and Kleinberg (2009).

The steps are a reconstruction, not taken from the text of *Randomized Online Algorithms for the
Buyback Problem*. Let c = −W₋₁(−1/(e(1+α))) and r = (1+α)c, and draw one uniform u. Each bid w is
rounded down to a power r^(u+k), k whole. A shadow set swaps greedily on the rounded bids. A bidder
that the shadow set accepts is really accepted with probability (rounded bid)/w, and bumped when
the shadow set drops it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sim.errors import InputError
from sim.market.amounts import Amounts
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism import payments
from sim.mechanism.mechanism import Mechanism, Sale
from sim.mechanism.offline import OFFLINE
from sim.mechanism.settle import settle


def competitive_ratio(alpha: Fraction) -> float:
    """c, which falls to 1 with α. There W has its branch point, at which floats give NaN."""
    from scipy.special import lambertw  # slow to import, and every mechanism's name loads this file

    ratio = float(-lambertw(-1 / (math.e * (1 + float(alpha))), -1).real)
    return ratio if alpha and ratio > 1 else 1.0


@dataclass(frozen=True)
class Randomised(Mechanism, name="randomised"):
    """Rounds bids down at random, and swaps on the rounded ones. It sets no prices.

    Its grid is irrational, so unlike the paper's rule it rounds in floating point.
    """

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        if market.rules.bundles:
            raise InputError("it swaps one bid for another, and so cannot sell bundles.")
        alpha, bidding = payments.loss(market.rules, 1), market.bids.positive
        base = (1 + float(alpha)) * competitive_ratio(alpha)
        shadow, kept = market, np.ones(len(market), np.bool_)
        if base > 1:
            heights = np.log(np.where(bidding, market.bids.floats(), 1)) / math.log(base)
            steps, rest = np.divmod(heights - rng.random(), 1)
            ranks = np.unique(steps, return_inverse=True)[1] + 1
            shadow = market.with_bids(Amounts((ranks * bidding).astype(np.int64)))
            kept = rng.random(len(market)) < base**-rest
        totals = settle(shadow.with_rules(OFFLINE, withdrawals=market.rules.withdrawals)).totals
        return Sale(
            *(rows[kept[rows]].tolist() for rows in (totals.survivor_rows, totals.bumped_rows))
        )

    def worst_case(self, rules: Rules) -> float | None:
        if rules.bundles or rules.reserve or rules.withdrawals == "honour":
            return None
        return 1 / competitive_ratio(payments.loss(rules, 1))
