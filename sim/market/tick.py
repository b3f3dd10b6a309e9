"""The default minimum bid and increment, which follow a market's unit of money."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from sim.market.amounts import AmountLike, positive_amount
from sim.market.market import Market

CENT = Fraction(1, 100)


def tick_of(market: Market) -> Fraction:
    """The power of ten nearest to a thousandth of the median value, unless the market sets one."""
    if market.tick is not None:
        return market.tick
    amounts = market.values if market.values.positive.any() else market.bids
    positive = np.sort(amounts.numerators[amounts.positive])
    if not len(positive):
        return CENT
    median = Fraction(int(positive[len(positive) // 2]), amounts.denominator)
    power = Fraction(10) ** (len(str(median.numerator)) - len(str(median.denominator)) - 1)
    while median**2 >= 10 * power**2:
        power *= 10
    return power / 1000


def or_tick(given: AmountLike | None, market: Market, name: str) -> Fraction:
    """A positive amount as it was given, or by default the market's tick."""
    return tick_of(market) if given is None else positive_amount(given, name)
