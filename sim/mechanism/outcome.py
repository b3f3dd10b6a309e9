"""What one auction did to each bidder."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.errors import InputError
from sim.linear import Linear
from sim.market.amounts import ZERO, Amounts
from sim.market.lost_seats import LostSeats
from sim.market.market import Market
from sim.mechanism import payments
from sim.mechanism.accelerators import Accelerators
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.curve import Curve, worth
from sim.mechanism.engine import NOBODY, STATUSES, SURVIVOR, Allocation, Engine, Status
from sim.mechanism.fates import Fates
from sim.mechanism.guarantees import Guarantee, guarantees
from sim.mechanism.searched import Trial
from sim.mechanism.terms import Booking
from sim.mechanism.totals import Totals
from sim.mechanism.traced_curve import TracedCurve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class BidResult:
    """One bid's result. Only survivors have thresholds here; ``Outcome.curve`` gives anyone's.

    Attributes:
        bidder: Its name.
        status: What became of it.
        slot: The slot that it holds at the close.
        bumped_by: The bidder that bumped it; None if nobody did, as where its seat was lost.
        acceptance: The infimum of the bids with which it would have been accepted.
        survival: The infimum of the bids with which it would have survived.
        payment: What it pays the seller, so a bump payment is negative.
        utility: What it earns.
    """

    bidder: str
    status: Status
    slot: str | None
    bumped_by: str | None
    acceptance: Fraction | None
    survival: Fraction | None
    payment: Fraction
    utility: Fraction


class Outcome:
    """A closed auction. Index it by bidder or position; totals are computed when first read.

    Attributes:
        market: The bids and the rules.

    Args:
        allocation: What became of the bids, with the survivors' thresholds.
        engine: An implementation of the paper's auction. ``settle`` supplies all three arguments.
    """

    _was_searched = False

    def __init__(self, market: Market, allocation: Allocation, engine: Engine) -> None:
        self.market, self._decided, self._engine = market, allocation, engine
        self._given: Engine | None = engine
        """The engine that its user asked for, if any."""
        self._priced = True
        """Whether ``_decided`` holds the survivors' thresholds."""
        self._curves: dict[int, Curve] = {}
        self._regrets: dict[int, Fraction] = {}
        self._payments: dict[int, Fraction] = {}
        self._parts: dict[int, Fraction | int] = {}
        """How much of α each bumped bid had vested."""

    @cached_property
    def _fates(self) -> Fates:
        fates: Fates = mechanism_of(self.market.rules)._fates(self.market, self._given)
        return fates

    @cached_property
    def allocation(self) -> Allocation:
        """Statuses, seats and the survivors' thresholds, in columns."""
        if self._priced:
            return self._decided
        survivors = self.totals.survivor_rows.tolist()
        found = dict(zip(survivors, self._fates.thresholds(survivors), strict=True))
        columns = (
            Amounts.of(found[row][kind] if row in found else ZERO for row in range(len(self)))  # type: ignore[misc]
            for kind in (0, 1)
        )
        return Allocation(*self._decided[:3], *columns)

    @cached_property
    def exact_curves(self) -> bool:
        """False where some best response comes from a search. It may have to trace every curve."""
        return Accelerators(self.market).closed_form or all(c.exact for c in self.curves())

    def __len__(self) -> int:
        return len(self.market)

    def __getitem__(self, bidder: int | str) -> BidResult:
        market, allocation = self.market, self.allocation
        row = market.row(bidder)
        survives = allocation.status[row] == SURVIVOR
        slot, bumper = allocation.slot[row], allocation.bumped_by[row]
        return BidResult(
            bidder=market.bidders[row],
            status=self.status(row),
            slot=None if slot == NOBODY else market.slots[slot],
            bumped_by=None if bumper == NOBODY else market.bidders[bumper],
            acceptance=allocation.acceptance[row] if survives else None,
            survival=allocation.survival[row] if survives else None,
            payment=self.payment(row),
            utility=self.utility(row),
        )

    def __iter__(self) -> Iterator[BidResult]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        totals = self.totals
        return (
            f"<Outcome: {totals.survivors:,} survivors, {totals.bumped:,} bumped, "
            f"{totals.rejected:,} rejected, revenue {float(totals.revenue):g}>"
        )

    def status(self, bidder: int | str) -> Status:
        """What became of a bid.

        Args:
            bidder: Its name, or its position from 0.
        """
        return STATUSES[self._decided.status.item(self.market.row(bidder))]

    def payment(self, bidder: int | str) -> Fraction:
        """What the bidder pays the seller: its price, or less than 0 if it is bumped.

        Args:
            bidder: Its name, or its position from 0.
        """
        row = self.market.row(bidder)
        if row not in self._payments:
            status = self.status(row)
            rejected = status is Status.REJECTED
            self._payments[row] = ZERO if rejected else self._paid(self._booked(row), status)
        return self._payments[row]

    def utility(self, bidder: int | str) -> Fraction:
        """A survivor's value less its price, or a bumped bidder's payment less its loss.

        Args:
            bidder: Its name, or its position from 0.
        """
        row = self.market.row(bidder)
        status = self.status(row)
        if status is Status.REJECTED:
            return ZERO
        vested = self._vested(row) if status is Status.BUMPED and self.market.values[row] else 1
        return self._worth(row, status, vested) - self.payment(row)

    def _worth(self, row: int, status: Status, vested: Fraction | int) -> Fraction:
        market = self.market
        return worth(market.rules, status, market.values[row], market.wanted.item(row), vested)

    def _vested(self, row: int) -> Fraction | int:
        if row not in self._parts:
            self._parts[row] = self._fates.terms.mechanism._vested(self._booked(row))
        return self._parts[row]

    def _booked(self, row: int) -> Booking:
        bump_time = partial(self._bump_time, row)
        return self._booking(row, self.market.bids[row], self.status(row), bump_time)

    @cached_property
    def _unseated(self) -> dict[int, int]:
        return self._fates.unseated() if self.market.lost_seats else {}

    def _bump_time(self, row: int) -> Fraction:
        if row in self._unseated:
            return self.market.lost_seats[self._unseated[row]].time
        return self.market.arrival_times[self._decided.bumped_by.item(row)]

    def _booking(
        self, row: int, bid: Fraction, status: Status, bump_time: Callable[[], Fraction]
    ) -> Booking:
        """A row with this bid and status. ``bump_time`` finds when it was bumped."""
        market, times, terms = self.market, self.market.arrival_times, self._fates.terms

        def held() -> Fraction:
            if status is Status.WITHDRAWN:
                return min(market[row].withdraw or ZERO, times[-1]) - times[row]
            return (times[-1] if status is Status.SURVIVOR else bump_time()) - times[row]

        protection = market.protections[row] if market.protections else ZERO
        known = partial(self._thresholds, row), held, protection, market._choice_set(row)
        return Booking(terms.rules, bid, times[row], *known, terms.close)

    def _thresholds(self, row: int) -> tuple[Fraction, Fraction]:
        decided = self._decided
        if self._priced and row not in self._fates.known and decided.status[row] == SURVIVOR:
            return decided.acceptance[row], decided.survival[row]
        return self._fates.thresholds_of(row)[:2]

    def _paid(self, booking: Booking, status: Status) -> Fraction:
        """All that an accepted bid pays."""
        terms = self._fates.terms
        if status is Status.BUMPED:
            last = -terms.bump_payment(booking)
        else:
            survives = status is Status.SURVIVOR
            last = terms.survivor_price(booking) if survives else terms.withdrawal_payment(booking)
        upfront = terms.upfront_payment(booking)
        return last if upfront is ZERO else last + upfront

    def _try(self, row: int, bid: Fraction) -> Trial:
        """What another positive bid would have made of this row. It may be a traced one."""
        fates, withdrawals = self._fates, self.market.withdrawals
        status = fates.status(row, bid)
        if status is Status.REJECTED:
            return status, ZERO
        leaves = withdrawals and withdrawals[row] is not None and fates.terms.allows_withdrawal
        status = Status.WITHDRAWN if leaves and status is Status.SURVIVOR else status
        booking = self._booking(row, bid, status, partial(fates.bump_time, row, bid))
        vested = fates.terms.mechanism._vested(booking) if status is Status.BUMPED else 1
        return status, self._worth(row, status, vested) - self._paid(booking, status)

    def owner_utilities(self) -> dict[str, Fraction]:
        """Each owner's utility, summed over its identities."""
        sums: dict[str, Fraction] = {}
        for row, owner in enumerate(self.market.owners or self.market.bidders):
            sums[owner] = sums.get(owner, ZERO) + self.utility(row)
        return sums

    def curves(self, bidders: Iterable[int | str] | None = None) -> list[Curve]:
        """The utility curves of several bidders. One call is faster than many.

        Args:
            bidders: Names or positions; by default everyone, in arrival order.
        """
        return self._curves_of(self._rows(bidders))

    def _curves_of(self, rows: Sequence[int]) -> list[Curve]:
        known = self._curves
        if missing := [row for row in rows if row not in known]:
            known.update(zip(missing, self._new_curves(missing), strict=True))
        return [known[row] for row in rows]

    def _new_curves(self, rows: Sequence[int]) -> Iterable[Curve]:
        market, fates = self.market, self._fates
        closed_form, doubt = Accelerators(market).closed_form, fates.terms.doubt
        for row, found in zip(rows, fates.thresholds(rows), strict=True):
            value, wanted = market.values[row], market.wanted.item(row)
            if closed_form:
                yield Curve(value, *found, fates.market.rules, wanted)
            else:
                play = partial(self._try, row)
                yield TracedCurve(
                    value, found, market.rules, wanted, play, doubt, bool(market.lost_seats)
                )

    def curve(self, bidder: int | str) -> Curve:
        """The bidder's thresholds, and its utility for any bid it could have made.

        Args:
            bidder: Its name, or its position from 0.
        """
        known = self._curves.get(bidder) if isinstance(bidder, int) else None
        return known or self.curves([bidder])[0]

    def regret(self, bidder: int | str) -> Fraction:
        """How much more this identity could have earned with another bid.

        Args:
            bidder: Its name, or its position from 0.
        """
        known = self._regrets.get(self.market.row(bidder))
        return self.regrets([bidder])[0] if known is None else known

    def regrets(self, bidders: Iterable[int | str] | None = None) -> list[Fraction]:
        """The regrets of several identities. One call is faster than many.

        Args:
            bidders: Names or positions; by default everyone, in arrival order.
        """
        rows, known = self._rows(bidders), self._regrets
        if missing := [row for row in rows if row not in known]:
            known.update(zip(missing, self._new_regrets(missing), strict=True))
        return [known[row] for row in rows]

    def _new_regrets(self, rows: list[int]) -> Iterable[Fraction]:
        bids = self.market.bids.take(np.array(rows, np.int64))
        return (curve.regret(bid) for curve, bid in zip(self._curves_of(rows), bids, strict=True))

    def _rows(self, bidders: Iterable[int | str] | None) -> Sequence[int]:
        return range(len(self)) if bidders is None else list(map(self.market.row, bidders))

    @cached_property
    def totals(self) -> Totals:
        """The counts, revenue and efficiency, beside OPT and VCG."""
        return _Sums(self)

    def rerun(self, market: Market) -> Outcome:
        """The outcome of another market, under the same engine and mechanism.

        Args:
            market: The other market.
        """
        if market.rules.mechanism != self.market.rules.mechanism:
            raise InputError("rerun keeps the mechanism, and this market has another. Use settle.")
        outcome: Outcome = mechanism_of(self.market.rules)._settle(market, self._given)
        return outcome

    def guarantees(self) -> list[Guarantee]:
        """Each of the paper's bounds: both its sides, and whether its assumptions hold here."""
        return guarantees(self.market, self.totals)

    def to_frame(self, *, exact: bool = False) -> pd.DataFrame:
        """A table with a row for each bid.

        Args:
            exact: Give amounts as fractions, not floats.
        """
        import pandas as pd

        market, allocation, totals = self.market, self.allocation, self.totals
        survivors = totals.survivor_rows
        accepted = np.flatnonzero(allocation.status).tolist()

        def named(names: Sequence[str], positions: ArrayLike) -> NDArray[Any]:
            return np.array([*names, None], object).take(np.asarray(positions))  # NOBODY is last

        def column(rows: ArrayLike, amounts: Iterable[Fraction], rest: Fraction | None) -> Any:
            cells = np.full(len(market), rest, object)
            cells[np.asarray(rows, np.intp)] = list(amounts)
            return cells

        frame = pd.DataFrame(
            {
                "bidder": market.bidders,
                "value": list(market.values),
                "bid": list(market.bids),
                "status": named([status.value for status in STATUSES], allocation.status),
                "slot": named(market.slots, allocation.slot),
                "bumped_by": named(market.bidders, allocation.bumped_by),
                "acceptance": column(survivors, allocation.acceptance.take(survivors), None),
                "survival": column(survivors, allocation.survival.take(survivors), None),
                "payment": column(accepted, map(self.payment, accepted), ZERO),
                "utility": column(accepted, map(self.utility, accepted), ZERO),
            }
        )
        amounts = ["value", "bid", "acceptance", "survival", "payment", "utility"]
        return frame if exact else frame.astype(dict.fromkeys(amounts, float))


class _Sums(Totals):
    """Totals of payments that the mechanism sets bid by bid."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.market, outcome._decided, outcome._engine)
        self._outcome = outcome

    @cached_property
    def survival_thresholds(self) -> Fraction:
        return self._outcome.allocation.survival.take(self.survivor_rows).total()

    def _paid_by(self, rows: NDArray[np.bool_]) -> Fraction:
        accepted = np.flatnonzero(rows & (self._allocation.status != 0)).tolist()
        return _sum(map(self._outcome.payment, accepted))

    def _bump_payments(self, bumped: NDArray[Any]) -> Fraction:
        outcome = self._outcome
        return _sum(map(outcome._fates.terms.bump_payment, map(outcome._booked, bumped.tolist())))

    def _losses(self, bumped: NDArray[Any], values: Amounts) -> Fraction:
        rules, vested = self._market.rules, self._outcome._vested
        valued = bumped[values.positive[bumped]].tolist()
        return _sum(payments.loss(rules, values[row], vested(row)) for row in valued)


def _sum(amounts: Iterable[Fraction]) -> Fraction:
    """Adding up the numerators of each denominator first is much faster."""
    tops: Counter[int] = Counter()
    traced = ZERO
    for amount in amounts:
        if type(amount) is Linear:
            traced += amount
        else:
            tops[amount.denominator] += amount.numerator
    return sum((Fraction(top, bottom) for bottom, top in tops.items()), traced)


def unseated(outcome: Outcome) -> dict[int, LostSeats]:
    """The rows that were bumped with no bumper, and the lost seats that bumped each."""
    return {row: outcome.market.lost_seats[lost] for row, lost in outcome._unseated.items()}


def has_searched_thresholds(outcome: Outcome) -> bool:
    """Whether a threshold has come from a search: a survivor's, or one asked for so far."""
    _ = outcome.allocation
    fates = vars(outcome).get("_fates")
    return outcome._was_searched or (fates is not None and fates.terms.searched)
