"""Markets drawn from a prior, and what each of their bidders faces.

Amounts here are floats or whole numbers of a small unit. They feed estimates; the auction that
a strategy then bids in is exact.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim import InputError, Market, Prior, Rules, settle
from sim.market.amounts import Amounts
from sim.mechanism import payments
from sim.mechanism.accelerators import Accelerators, flat_fee, has_slots, in_columns
from sim.mechanism.engine import SURVIVOR
from sim.mechanism.kernel.searches import Faced, stacked_thresholds
from sim.mechanism.settle import paper_engine
from strategies.beliefs.prospects import Floats, Lines, Prospects, described

_MOST_UNITS = 2**50


def _log_of(prior: Prior) -> Market | None:
    """Its log, if that has columns which a stack leaves out and a mechanism may read."""
    log = prior._source  # noqa: SLF001
    if isinstance(log, Market) and (log.times is not None or log.protections or log.withdrawals):
        return log
    return None


def in_kernel(prior: Prior, rules: Rules) -> bool:
    """Whether the kernel finds what the bidders of its markets face, in columns."""
    market = (_log_of(prior) or prior.draw(0)).with_rules(rules)
    shortcuts = Accelerators(market)
    return in_columns(market) and shortcuts.as_paper and not shortcuts.leaving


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
        in_kernel: Whether the kernel plays them.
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
        self.in_kernel = in_kernel(prior, rules)
        self._log = None if self.in_kernel else _log_of(prior)
        if self._log is not None:
            self._rows = prior._stacked_rows(count, number)  # noqa: SLF001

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
        if self._log is not None:
            stack = self._log.take(self._rows[number])
            stack = replace(stack, rules=self.stack.rules, owners=None, wants=None)
        values, choices = self.stack.values.take(rows), self.stack.choices.take(rows)
        return replace(stack, values=values, bids=made, choices=choices)

    def prospects(self, bids: NDArray[np.int64]) -> Prospects:
        """What each row faces if the others make these bids."""
        rules = self.stack.rules
        if not self.in_kernel:
            outcomes = (settle(self.market(number, bids)) for number in range(self.count))
            curves = (curve for outcome in outcomes for curve in outcome.curves())
            return Prospects.of([described(curve, self.unit) for curve in curves])
        assert isinstance(rules.reserve, Fraction)
        reserve = rules.reserve / self.unit
        least = reserve // 1 + 1 if rules.boundary == "reject" else -(-reserve // 1)
        faced = self._faced(bids * (bids >= least))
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
        accepted, survives = faced.accepted.astype(float), faced.survives.astype(float)
        lost, paid = (float(share(rules, 1)) for share in (payments.loss, payments.bump_payment))
        price = faced.survival * np.where(faced.exposed, *shares) + fee
        pieces = Lines(accepted, -lost, fee, -paid), Lines(survives, 1.0, price, 0.0)
        return Prospects(faced.acceptance, accepted, survives, pieces)

    def _faced(self, bids: NDArray[np.int64]) -> Faced:
        """The thresholds without a reserve. Bundles are settled one market at a time."""
        if has_slots(self.stack):
            return stacked_thresholds(self.stack, self.size, bids)
        stack, found = self.stack.with_rules(mechanism="paper", reserve=0), []
        for rows in np.arange(len(bids)).reshape(self.count, -1):
            made = Amounts(bids[rows])
            market = replace(stack, values=made, bids=made, choices=stack.choices.take(rows))
            *amounts, fates = paper_engine(market)._threshold_columns(market, range(self.size))  # noqa: SLF001
            found.append([*(column.floats() for column in amounts), fates == SURVIVOR])
        quote, survival, holds = np.hstack(found)
        accepted = quote // 1 + 1 if stack.rules.boundary == "reject" else np.ceil(quote).clip(1)
        survives = np.maximum(accepted, np.where(holds, np.ceil(survival), survival // 1 + 1))
        return Faced(accepted, survives, quote, survival, quote < survival)

    def earned(self, bids: NDArray[np.int64], rows: NDArray[np.int64], own: NDArray[Any]) -> Floats:
        """What each of these rows earns with each line of ``own`` bids, if the others keep theirs.

        Outside the kernel the auction tries each bid, which is right even where tracing gives up.
        """
        if self.in_kernel:
            tried = np.zeros((len(own), len(bids)))
            tried[:, rows] = own
            return self.prospects(bids).utility(self.values, tried)[:, rows]
        found = np.zeros(np.shape(own))
        for number in np.unique(rows // self.size).tolist():
            places = np.flatnonzero(rows // self.size == number).tolist()
            curves = settle(self.market(number, bids)).curves((rows[places] % self.size).tolist())
            for place, curve in zip(places, curves, strict=True):
                made = own[:, place].tolist()
                earned = {bid: curve.utility(Fraction(bid) * self.unit) for bid in set(made)}
                found[:, place] = [earned[bid] for bid in made]
        return found / float(self.unit)
