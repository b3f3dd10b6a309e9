"""What one auction did to each bidder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.market.amounts import ZERO
from sim.market.market import Market
from sim.mechanism.curve import Curve
from sim.mechanism.engine import BUMPED, NOBODY, STATUSES, SURVIVOR, Allocation, Engine, Status
from sim.mechanism.guarantees import Guarantee, guarantees
from sim.mechanism.totals import Totals

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class BidResult:
    """One bid's result. ``payment`` goes to the seller, so a bump payment is negative.

    Only survivors have thresholds here; ``Outcome.curve`` gives anyone's.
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
    """A closed auction. Index it by bidder or position; totals are computed when first read."""

    def __init__(self, market: Market, allocation: Allocation, engine: Engine) -> None:
        self.market = market
        self.allocation = allocation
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
        return STATUSES[self.allocation.status.item(self.market.row(bidder))]

    def payment(self, bidder: int | str) -> Fraction:
        """What the bidder pays the seller: its price, or less than 0 if it is bumped."""
        row, rules = self.market.row(bidder), self.market.rules
        status = self.allocation.status.item(row)
        if status == SURVIVOR:
            survival = self.allocation.survival[row]
            return survival * rules.price_share(self.allocation.acceptance[row] < survival)
        return -rules.alpha * self.market.bids[row] if status == BUMPED else ZERO

    def utility(self, bidder: int | str) -> Fraction:
        market = self.market
        row = market.row(bidder)
        status = self.allocation.status.item(row)
        if status == SURVIVOR:
            return (market.values[row] if market.wanted[row] else ZERO) - self.payment(row)
        if status == BUMPED:
            return market.rules.alpha * (market.bids[row] - market.values[row])
        return ZERO

    def owner_utilities(self) -> dict[str, Fraction]:
        """Each owner's utility, summed over its identities."""
        sums: dict[str, Fraction] = {}
        for row, owner in enumerate(self.market.owners or self.market.bidders):
            sums[owner] = sums.get(owner, ZERO) + self.utility(row)
        return sums

    def curves(self, bidders: Iterable[int | str] | None = None) -> list[Curve]:
        """The utility curves of these bidders, or of all. One call is faster than many."""
        return self._curves_of(self._rows(bidders))

    def _curves_of(self, rows: Sequence[int]) -> list[Curve]:
        market, known = self.market, self._curves
        if missing := [row for row in rows if row not in known]:
            many = 4 * len(missing) > len(market)
            values, wanted = market.values.fractions if many else market.values, market.wanted.item
            for row, found in zip(missing, self._engine.thresholds(market, missing), strict=True):
                known[row] = Curve(values[row], *found, market.rules, wanted(row))
        return [known[row] for row in rows]

    def curve(self, bidder: int | str) -> Curve:
        """The bidder's thresholds, and its utility for any bid it could have made."""
        known = self._curves.get(bidder) if isinstance(bidder, int) else None
        return known or self.curves([bidder])[0]

    def regret(self, bidder: int | str) -> Fraction:
        """How much more this identity could have earned with another bid."""
        known = self._regrets.get(self.market.row(bidder))
        return self.regrets([bidder])[0] if known is None else known

    def regrets(self, bidders: Iterable[int | str] | None = None) -> list[Fraction]:
        """The regrets of these identities, or of all in arrival order."""
        rows, known = self._rows(bidders), self._regrets
        missing = [row for row in rows if row not in known]
        bids = self.market.bids.take(np.array(missing, np.int64))
        known.update(zip(missing, map(Curve.regret, self._curves_of(missing), bids), strict=True))
        return [known[row] for row in rows]

    def _rows(self, bidders: Iterable[int | str] | None) -> Sequence[int]:
        return range(len(self)) if bidders is None else [self.market.row(one) for one in bidders]

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.market, self.allocation, self._engine)

    def rerun(self, market: Market) -> Outcome:
        """Another market, settled by the same engine."""
        return Outcome(market, self._engine.allocate(market), self._engine)

    def guarantees(self) -> list[Guarantee]:
        """Both sides of each of the paper's bounds, and whether its assumptions hold here."""
        return guarantees(self.market, self.totals)

    def to_frame(self, *, exact: bool = False) -> pd.DataFrame:
        """A row for each bid; amounts are floats, or with ``exact`` fractions."""
        import pandas as pd

        market, allocation, totals = self.market, self.allocation, self.totals
        survivors = totals.survivor_rows
        accepted = [*survivors.tolist(), *totals.bumped_rows.tolist()]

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
