"""The outcome of a mechanism other than the paper's, whose own methods set each payment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.market.amounts import ZERO, Amounts
from sim.market.market import Market
from sim.mechanism import payments
from sim.mechanism.acceptance import AuctionEngine
from sim.mechanism.curve import Curve
from sim.mechanism.engine import SURVIVOR, Allocation, Engine, Status, Thresholds
from sim.mechanism.outcome import Outcome
from sim.mechanism.searched import SearchedCurve, Trial
from sim.mechanism.terms import Booking, Terms
from sim.mechanism.totals import Totals


class Seller(NamedTuple):
    """A mechanism, ready for one market.

    Attributes:
        terms: Its methods.
        market: The market under the rules that ``engine`` applies.
        engine: Accepts and bumps as the mechanism does.
        prices_survivors: Whether the engine's allocation holds the survivors' thresholds.
        exact: Whether ``Curve`` describes it under those rules.
    """

    terms: Terms
    market: Market
    engine: Engine
    prices_survivors: bool
    exact: bool


class PricedOutcome(Outcome):
    """Thresholds and payments are computed when first needed, since they may take replays.

    Args:
        market: The bids, under rules that name the mechanism.
        fates: Its allocation, perhaps without thresholds.
        engine: An implementation of the paper's mechanism, for OPT and VCG.
        seller: Makes the mechanism ready for a market.
    """

    _in_columns = False

    def __init__(
        self, market: Market, fates: Allocation, engine: Engine, seller: Callable[[Market], Seller]
    ) -> None:
        super().__init__(market, fates, engine)
        del self.allocation
        self._ready = seller
        self._thresholds: dict[int, Thresholds] = {}
        self._payments: dict[int, Fraction] = {}
        self._parts: dict[int, Fraction | int] = {}
        """How much of α each bumped bid had vested."""

    @cached_property
    def _seller(self) -> Seller:
        return self._ready(self.market)

    @cached_property
    def exact_curves(self) -> bool:  # type: ignore[override]
        return self._seller.exact

    @cached_property
    def allocation(self) -> Allocation:  # type: ignore[override]
        if self._seller.prices_survivors:
            return self._fates
        survivors = self.totals.survivor_rows.tolist()
        found = dict(zip(survivors, self._thresholds_of(survivors), strict=True))
        columns = (
            Amounts.of(found[row][kind] if row in found else ZERO for row in range(len(self)))  # type: ignore[misc]
            for kind in (0, 1)
        )
        return Allocation(*self._fates[:3], *columns)

    @cached_property
    def totals(self) -> Totals:
        return _PricedTotals(self)

    def rerun(self, market: Market) -> Outcome:
        self._check_mechanism(market)
        seller = self._ready(market)
        return PricedOutcome(
            market, seller.engine.allocate(seller.market), self._engine, self._ready
        )

    def payment(self, bidder: int | str) -> Fraction:
        row = self.market.row(bidder)
        if row not in self._payments:
            status = self.status(row)
            rejected = status is Status.REJECTED
            self._payments[row] = ZERO if rejected else self._paid(self._booked(row), status)
        return self._payments[row]

    def _booked(self, row: int) -> Booking:
        bumper = partial(self._fates.bumped_by.item, row)
        return self._booking(row, self.market.bids[row], self.status(row), bumper)

    def _booking(
        self, row: int, bid: Fraction, status: Status, bumper: Callable[[], int]
    ) -> Booking:
        """A row with this bid and status. ``bumper`` finds who bumped it."""
        market, times = self.market, self.market.arrival_times

        def held() -> Fraction:
            if status is Status.WITHDRAWN:
                return min(market[row].withdraw or ZERO, times[-1]) - times[row]
            return times[-1 if status is Status.SURVIVOR else bumper()] - times[row]

        thresholds = partial(self._both_thresholds, row)
        protection = market.protections[row] if market.protections else ZERO
        return Booking(self._seller.terms.rules, bid, times[row], thresholds, held, protection)

    def _paid(self, booking: Booking, status: Status) -> Fraction:
        """All that an accepted bid pays."""
        terms = self._seller.terms
        if status is Status.BUMPED:
            last = -terms.bump_payment(booking)
        else:
            survives = status is Status.SURVIVOR
            last = terms.survivor_price(booking) if survives else terms.withdrawal_payment(booking)
        upfront = terms.upfront_payment(booking)
        return last + upfront if upfront else last

    def _vested(self, row: int) -> Fraction | int:
        if row not in self._parts:
            self._parts[row] = self._seller.terms.mechanism._vested(self._booked(row))
        return self._parts[row]

    def _worth(self, row: int, status: Status) -> Fraction:
        if status is Status.BUMPED and (value := self.market.values[row]):
            return -payments.loss(self.market.rules, value, self._vested(row))
        return super()._worth(row, status)

    def _both_thresholds(self, row: int) -> tuple[Fraction, Fraction]:
        if row not in self._thresholds:
            status = self._fates.status
            if status[row] >= SURVIVOR and self._seller.prices_survivors:
                return self._fates.acceptance[row], self._fates.survival[row]
            alone = isinstance(self._seller.engine, AuctionEngine)
            self._thresholds_of([row] if alone else np.flatnonzero(status == status[row]).tolist())
        return self._thresholds[row][:2]

    def _thresholds_of(self, rows: Sequence[int]) -> list[Thresholds]:
        known = self._thresholds
        if missing := [row for row in rows if row not in known]:
            seller = self._seller
            known.update(
                zip(missing, seller.engine.thresholds(seller.market, missing), strict=True)
            )
        return [known[row] for row in rows]

    def _new_curves(self, rows: Sequence[int]) -> Iterable[Curve]:
        market, seller = self.market, self._seller
        for row, found in zip(rows, self._thresholds_of(rows), strict=True):
            value, wanted = market.values[row], market.wanted.item(row)
            if seller.exact:
                yield Curve(value, *found, seller.market.rules, wanted)
                continue
            curve = SearchedCurve(value, found, market.rules, wanted, partial(self._try, row))
            if curve.status(market.bids[row]) is not self.status(row):
                raise seller.terms.failure(
                    f'"{market.bidders[row]}" fares otherwise than its thresholds say. '
                    "Let bump_threshold depend on the booking alone, and never fall as bids rise."
                )
            yield curve

    def _try(self, row: int, bid: Fraction) -> Trial:
        """What another bid would have made of this row."""
        seller = self._seller
        if isinstance(seller.engine, AuctionEngine):
            status = seller.engine.status(seller.market, row, bid)
        else:
            status = self._thresholds_of([row])[0].status(bid, seller.market.rules.boundary)
        if status is Status.REJECTED:
            return status, ZERO
        if status is Status.SURVIVOR and seller.terms.allows_withdrawal:
            status = status if self.market[row].withdraw is None else Status.WITHDRAWN

        @cache
        def bumper() -> int:
            return int(seller.engine.allocate(seller.market.with_bid(row, bid)).bumped_by[row])

        booking = self._booking(row, bid, status, bumper)
        if status is Status.BUMPED:
            vested = seller.terms.mechanism._vested(booking)
            worth = -payments.loss(self.market.rules, self.market.values[row], vested)
        else:
            worth = self._worth(row, status)
        return status, worth - self._paid(booking, status)

    def _computed(self) -> dict[str, Any]:
        accepted = np.flatnonzero(self._fates.status).tolist()
        searched = {
            row: ((*self._thresholds[row],), curve._tried)
            for row, curve in self._curves.items()
            if isinstance(curve, SearchedCurve)
        }
        paid = dict(zip(accepted, map(self.payment, accepted), strict=True))
        own = {"payments": paid, "searched": searched, "exact": self.exact_curves}
        own["vested"] = {row: self._vested(row) for row in self.totals.bumped_rows.tolist()}
        own["bump_payments"] = self.totals.bump_payments
        return super()._computed() | own

    def _restore(self, computed: Mapping[str, Any]) -> None:
        super()._restore(computed)
        market = self.market
        self.allocation, self.exact_curves = self._fates, computed["exact"]
        self._payments.update(computed["payments"])
        self._parts.update(computed["vested"])
        vars(self.totals)["bump_payments"] = computed["bump_payments"]
        for row, (stored, tried) in computed["searched"].items():
            found = Thresholds(*stored)
            play, wanted = partial(self._try, row), market.wanted.item(row)
            self._thresholds[row] = found
            self._curves[row] = SearchedCurve(
                market.values[row], found, market.rules, wanted, play, tried
            )


class _PricedTotals(Totals):
    def __init__(self, outcome: PricedOutcome) -> None:
        super().__init__(outcome.market, outcome._fates, outcome._engine)
        self._outcome = outcome

    @cached_property
    def survival_thresholds(self) -> Fraction:
        return self._outcome.allocation.survival.total()

    def _paid_by(self, rows: NDArray[np.bool_]) -> Fraction:
        accepted = np.flatnonzero(rows & (self._allocation.status != 0)).tolist()
        return _sum(map(self._outcome.payment, accepted))

    def _bump_payments(self, bumped: NDArray[Any]) -> Fraction:
        outcome = self._outcome
        return _sum(outcome._seller.terms.bump_payment(outcome._booked(r)) for r in bumped.tolist())

    def _losses(self, bumped: NDArray[Any], values: Amounts) -> Fraction:
        rules, vested = self._market.rules, self._outcome._vested
        valued = bumped[values.positive[bumped]].tolist()
        return _sum(payments.loss(rules, values[row], vested(row)) for row in valued)


def _sum(amounts: Iterable[Fraction]) -> Fraction:
    """Adding up the numerators of each denominator first is much faster."""
    tops: Counter[int] = Counter()
    for one in amounts:
        tops[one.denominator] += one.numerator
    return sum((Fraction(top, bottom) for bottom, top in tops.items()), ZERO)
