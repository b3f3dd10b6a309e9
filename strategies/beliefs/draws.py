"""Markets drawn from a prior, and what each of their bidders faces.

Amounts here are floats or whole numbers of a small unit. They feed estimates; the auction that
a strategy then bids in is exact.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Curve, InputError, Market, Prior, Rules, settle
from sim.market.amounts import Amounts
from sim.mechanism import payments
from sim.mechanism.accelerators import flat_fee, in_stacks
from sim.mechanism.kernel.searches import stacked_thresholds
from sim.mechanism.terms import NEVER
from strategies.rescaled import fate_and_payment

Floats = NDArray[np.float64]
_MOST_UNITS = 2**50


class Prospects(NamedTuple):
    """What any bid b would do for each of some bidders, whatever its value.

    Attributes:
        quote: The acceptance threshold.
        accepted: The least bid that is accepted.
        survives: The least bid that survives.
        price: A survivor pays ``price[0] + price[1]·b``.
        refund: A bumped bidder is paid ``refund[0] + refund[1]·b``.
        loss: The share of its value that a bumped bidder loses.
    """

    quote: Floats
    accepted: Floats
    survives: Floats
    price: tuple[Any, Any]
    refund: tuple[Any, Any]
    loss: float

    def utility(self, values: Floats, bids: Any) -> Floats:
        """Each bidder's utility with this value and bid."""
        bumped = self.refund[0] + self.refund[1] * bids - self.loss * values
        surviving = values - self.price[0] - self.price[1] * bids
        earned: Floats = np.where(
            bids >= self.survives, surviving, (bids >= self.accepted) * bumped
        )
        return earned

    @classmethod
    def of(cls, rows: list[list[float]], rules: Rules) -> Prospects:
        """From what ``described`` gave for each bidder."""
        quote, accepted, survives, *lines = np.array(rows, float).reshape(-1, 7).T
        loss = float(payments.loss(rules, 1))
        return cls(quote, accepted, survives, (lines[0], lines[1]), (lines[2], lines[3]), loss)


def described(curve: Curve, unit: Fraction) -> list[float]:
    """A curve in whole units. Each payment is taken to be the line through two trial bids."""

    def least(threshold: Fraction, fates: tuple[str, ...]) -> Any:
        if threshold == NEVER:
            return NEVER
        bid = -(-threshold // unit)
        return bid if curve.status(bid * unit) in fates else bid + 1

    def line(low: int, high: int) -> list[float]:
        first, last = (fate_and_payment(curve, bid * unit)[1] / unit for bid in (low, high))
        slope = (last - first) / (high - low or 1)
        return [float(first - slope * low), float(slope)]

    accepted = least(curve.acceptance, ("bumped", "survivor"))
    survives = least(curve.survival, ("survivor",))
    price = line(survives, 2 * survives) if survives < NEVER else [0, 0]
    highest = survives - 1 if survives < NEVER else 2 * accepted
    refund = [-part for part in line(accepted, highest)] if accepted < survives else [0, 0]
    return [float(curve.acceptance / unit), accepted, survives, *price, *refund]


class Draws:
    """Some markets of a prior, row after row.

    Args:
        prior: Where they come from.
        rules: The seller's rules.
        unit: Amounts are held as whole numbers of this.
        count: How many markets.
        number: Which draw. Different numbers give independent markets.

    Attributes:
        size: The bidders in each market.
        values: Each row's value.
        plays: Which rows have a value. The others keep their logged bids.
        truthful: The bids if all who play bid their values.
    """

    def __init__(self, prior: Prior, rules: Rules, unit: Fraction, count: int, number: int) -> None:
        self.stack = replace(prior.stack(count, number), rules=rules)
        self.size, self.count, self.unit = prior.arrivals, count, unit
        self.values, logged = map(self._whole, (self.stack.values, self.stack.bids))
        self.plays = self.stack.values.positive
        self.truthful = np.where(self.plays, self.values, logged).astype(np.int64)

    def _whole(self, amounts: Amounts) -> Floats:
        units = np.rint(amounts.floats() / float(self.unit))
        if units.max(initial=0) > _MOST_UNITS:
            raise InputError(
                f"the increment, {float(self.unit):g}, is too small beside the values for a reply "
                "to the prior. Raise --increment."
            )
        return np.maximum(units, amounts.positive)

    @cached_property
    def positions(self) -> NDArray[np.int64]:
        """Each row's place in its market."""
        return np.tile(np.arange(self.size), self.count)

    def market(self, number: int, bids: NDArray[np.int64]) -> Market:
        """One of the markets with these bids, which are given for the whole stack."""
        rows, stack = np.arange(self.size) + number * self.size, self.stack
        made = Amounts(bids[rows] * self.unit.numerator, self.unit.denominator)
        return replace(
            stack, values=stack.values.take(rows), bids=made, choices=stack.choices.take(rows)
        )

    def prospects(self, bids: NDArray[np.int64]) -> Prospects:
        """What each row faces if the others make these bids."""
        rules = self.stack.rules
        if not in_stacks(self.stack):
            outcomes = (settle(self.market(number, bids)) for number in range(self.count))
            rows = [
                described(curve, self.unit) for outcome in outcomes for curve in outcome.curves()
            ]
            return Prospects.of(rows, rules)
        assert isinstance(rules.reserve, Fraction)
        reserve = rules.reserve / self.unit
        least = reserve // 1 + 1 if rules.boundary == "reject" else -(-reserve // 1)
        faced = stacked_thresholds(self.stack, self.size, bids * (bids >= least))
        if reserve:
            faced = faced._replace(
                acceptance=np.maximum(faced.acceptance, float(reserve)),
                survival=np.maximum(faced.survival, float(reserve)),
                accepted=np.maximum(faced.accepted, least),
                survives=np.maximum(faced.survives, least),
                exposed=faced.exposed & (faced.survival > float(reserve)),
            )
        shares = [float(payments.price_share(rules, exposed)) for exposed in (True, False)]
        fee = float((flat_fee(rules) or 0) / self.unit)
        return Prospects(
            faced.acceptance,
            faced.accepted.astype(float),
            faced.survives.astype(float),
            (faced.survival * np.where(faced.exposed, *shares) + fee, 0.0),
            (-fee, float(payments.bump_payment(rules, 1))),
            float(payments.loss(rules, 1)),
        )
