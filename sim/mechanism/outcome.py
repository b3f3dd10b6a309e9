"""What one auction did to each bidder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.errors import InputError
from sim.market.amounts import ZERO, Amounts
from sim.market.market import Market
from sim.mechanism import payments
from sim.mechanism.curve import Curve
from sim.mechanism.curves import regrets
from sim.mechanism.engine import (
    BUMPED,
    NOBODY,
    STATUSES,
    SURVIVOR,
    Allocation,
    Engine,
    Status,
    ThresholdColumns,
)
from sim.mechanism.guarantees import Guarantee, guarantees
from sim.mechanism.totals import Totals

if TYPE_CHECKING:
    import pandas as pd

_BENCHMARKS = ("optimum", "opt_values", "opt_advertisers")
_FEW_BIDS = 30
"""Up to so many, one curve at a time is faster than columns."""


@dataclass(frozen=True)
class BidResult:
    """One bid's result. Only survivors have thresholds here; ``Outcome.curve`` gives anyone's.

    Attributes:
        bidder: Its name.
        status: What became of it.
        slot: The slot that it holds at the close.
        bumped_by: The bidder that bumped it.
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
        allocation: Statuses, seats and the survivors' thresholds, in columns.
        exact_curves: False where best responses and regrets come from a search.

    Args:
        engine: The implementation that ran the auction. ``settle`` supplies all three arguments.
    """

    exact_curves = True
    _in_columns = True
    """Whether its curves are the paper's, which ``curves`` can read all at once."""
    _columns: ThresholdColumns | None = None

    def __init__(self, market: Market, allocation: Allocation, engine: Engine) -> None:
        self.market = market
        self.allocation = self._fates = allocation
        self._engine = engine
        self._curves: dict[int, Curve] = {}
        self._regrets: dict[int, Fraction] = {}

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
        return STATUSES[self._fates.status.item(self.market.row(bidder))]

    def payment(self, bidder: int | str) -> Fraction:
        """What the bidder pays the seller: its price, or less than 0 if it is bumped.

        Args:
            bidder: Its name, or its position from 0.
        """
        row, rules = self.market.row(bidder), self.market.rules
        status = self.allocation.status.item(row)
        if status == SURVIVOR:
            return payments.price(rules, self._fates.acceptance[row], self._fates.survival[row])
        return -payments.bump_payment(rules, self.market.bids[row]) if status == BUMPED else ZERO

    def utility(self, bidder: int | str) -> Fraction:
        """A survivor's value less its price, or a bumped bidder's payment less its loss.

        Args:
            bidder: Its name, or its position from 0.
        """
        row = self.market.row(bidder)
        status = STATUSES[self._fates.status.item(row)]
        return ZERO if status is Status.REJECTED else self._worth(row, status) - self.payment(row)

    def _worth(self, row: int, status: Status) -> Fraction:
        """What a status is worth to a row, payments aside."""
        market = self.market
        if status is Status.BUMPED:
            return -payments.loss(market.rules, market.values[row])
        return market.values[row] if status is Status.SURVIVOR and market.wanted[row] else ZERO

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
        market = self.market
        many = 4 * len(rows) > len(market)
        values, wanted = market.values.fractions if many else market.values, market.wanted.item
        if self._columns is None:
            thresholds = self._engine.thresholds(market, rows)
        else:
            thresholds = self._columns.take(np.asarray(rows)).listed()
        for row, found in zip(rows, thresholds, strict=True):
            yield Curve(values[row], *found, market.rules, wanted(row))

    def _threshold_columns(self, rows: NDArray[np.int64]) -> ThresholdColumns:
        """Many rows' thresholds are kept, since several matches may respond to one auction."""
        if self._columns is None:
            if 4 * len(rows) <= len(self):
                return self._engine._threshold_columns(self.market, rows.tolist())
            self._columns = self._engine._threshold_columns(self.market, range(len(self)))
        return self._columns.take(rows)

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
        asked = np.array(rows, np.int64)
        if self._in_columns and not self._curves and 2 * len(rows) > len(self) > _FEW_BIDS:
            return regrets(self, asked)
        bids = self.market.bids.take(asked)
        return (curve.regret(bid) for curve, bid in zip(self._curves_of(rows), bids, strict=True))

    def _rows(self, bidders: Iterable[int | str] | None) -> Sequence[int]:
        return range(len(self)) if bidders is None else [self.market.row(one) for one in bidders]

    @cached_property
    def totals(self) -> Totals:
        """The counts, revenue and efficiency, beside OPT and VCG."""
        return Totals(self.market, self.allocation, self._engine)

    def rerun(self, market: Market) -> Outcome:
        """The outcome of another market, under the same engine and mechanism.

        Args:
            market: The other market.
        """
        self._check_mechanism(market)
        return Outcome(market, self._engine.allocate(market), self._engine)

    def _check_mechanism(self, market: Market) -> None:
        if market.rules.mechanism != self.market.rules.mechanism:
            raise InputError("rerun keeps the mechanism, and this market has another. Use settle.")

    def _computed(self) -> dict[str, Any]:
        """All that running the auction has shown so far, as plain data for an output folder."""
        status, bumped_by, slot, acceptance, survival = self.allocation
        rows, totals = np.flatnonzero(status), vars(self.totals)
        return {
            "accepted": [rows, status[rows], bumped_by[rows], slot[rows]],
            "thresholds": [acceptance.take(rows), survival.take(rows)],
            "benchmarks": {name: totals[name] for name in _BENCHMARKS if name in totals},
            "curves": {row: curve for row, curve in self._curves.items() if curve.exact},
        }

    def _restore(self, computed: Mapping[str, Any]) -> None:
        vars(self.totals).update(
            {name: found for name, found in computed["benchmarks"].items() if name in _BENCHMARKS}
        )
        self._curves.update(computed["curves"])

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


def stored_allocation(count: int, computed: Mapping[str, Any]) -> Allocation:
    """The allocation of so many bids, from what ``Outcome._computed`` gave."""

    def spread(accepted: NDArray[Any], rest: int) -> NDArray[Any]:
        column = np.full(count, rest, accepted.dtype)
        column[computed["accepted"][0]] = accepted
        return column

    _, status, bumped_by, slot = computed["accepted"]
    amounts = (
        Amounts(spread(one.numerators, 0), one.denominator) for one in computed["thresholds"]
    )
    return Allocation(spread(status, 0), spread(bumped_by, NOBODY), spread(slot, NOBODY), *amounts)
