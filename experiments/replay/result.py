"""What happened to each bidder in one auction, and why."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from experiments.markets import describe
from experiments.report import Result, Table
from experiments.report.terminal import MOST_ROWS
from experiments.report.values import shown
from sim import Curve, Market, Outcome, Status, settle

_HIGHEST = 10


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Result):
    """One auction.

    Attributes:
        market: The bids and the rules.
        thresholds: Whether ``bids`` gives the thresholds of losers too.
    """

    title = "One auction"

    market: Market
    thresholds: bool = False

    @cached_property
    def outcome(self) -> Outcome:
        return settle(self.market)

    @cached_property
    def bids(self) -> pd.DataFrame:
        """A row for each bid, in arrival order, with exact amounts."""
        frame = self.outcome.to_frame(exact=True)
        if self.thresholds:
            curves = self.outcome.curves()
            frame["acceptance"] = pd.Series([curve.acceptance for curve in curves], dtype=object)
            frame["survival"] = pd.Series([curve.survival for curve in curves], dtype=object)
        return frame

    @cached_property
    def totals(self) -> pd.DataFrame:
        amounts = self.outcome.totals.to_dict()
        return pd.DataFrame(
            {"total": list(amounts), "amount": list(amounts.values())}, dtype=object
        )

    @cached_property
    def guarantees(self) -> pd.DataFrame:
        """Both sides of each of the paper's bounds, and whether it applies and holds."""
        return pd.DataFrame(map(vars, self.outcome.guarantees()))

    def explain(self, bidders: Iterable[int | str]) -> pd.DataFrame:
        """The result of each of these bidders, with the reason in words."""
        outcome, market = self.outcome, self.market
        rows = [market.row(bidder) for bidder in bidders]
        table = []
        for row, curve in zip(rows, outcome.curves(rows), strict=True):
            result = outcome[row]
            line = {"bidder": result.bidder, "value": market.values[row], "bid": market.bids[row]}
            line |= {"status": result.status.value, "slot": result.slot}
            if self.thresholds:
                line |= {"acceptance": curve.acceptance, "survival": curve.survival}
            line |= {"payment": result.payment, "utility": result.utility}
            table.append(line | {"why": self._why(row, curve)})
        return pd.DataFrame(table)

    def _why(self, row: int, curve: Curve) -> str:
        result, bid = self.outcome[row], self.market.bids[row]
        acceptance, survival = shown(curve.acceptance), shown(curve.survival)
        if result.status is Status.BUMPED:
            return f"bumped by {result.bumped_by}; survival took {survival}"
        if result.status is Status.REJECTED:
            more = "more than " if self.market.rules.boundary == "reject" else ""
            return f"acceptance took {more}{acceptance}" if bid else "abstained"
        if not curve.survival:
            return "nobody competed"
        if curve.price < curve.survival:
            return f"pays 1−α of its survival threshold {survival}"
        return f"pays its survival threshold {survival}"

    def finding(self) -> str:
        totals = self.outcome.totals
        return (
            f"{totals.survivors:,} survived, {totals.bumped:,} bumped, {totals.rejected:,} "
            f"rejected: the seller earns {shown(totals.revenue)} "
            f"against VCG's {shown(totals.vcg_revenue)}, and efficiency is "
            f"{shown(totals.efficiency)} against OPT's {shown(totals.opt_values)}."
        )

    def settings(self) -> Mapping[str, object]:
        return {"market": describe(self.market), **vars(self.market.rules)}

    def data(self) -> Mapping[str, object]:
        totals = self.outcome.totals.to_dict()
        return {"bids": self.bids, "totals": totals, "guarantees": self.guarantees}

    def tables(self) -> Sequence[Table]:
        return [*self._overview(), Table("bids", "Every bid, in arrival order", self.bids)]

    def summary(self) -> Sequence[Table]:
        count = len(self.market)
        if count <= MOST_ROWS:
            title, rows = "Every bid, in arrival order", list(range(count))
        else:
            title = (
                f"The {_HIGHEST} highest of the survivors' bids (--json and --out give every bid)"
            )
            survivors = self.outcome.totals.survivor_rows
            highest = np.argsort(-self.market.bids.numerators[survivors], kind="stable")
            rows = survivors[highest[:_HIGHEST]].tolist()
        return [Table("bids", title, self.explain(rows)), *self._overview()]

    def _overview(self) -> list[Table]:
        verdicts = [
            f"not applicable: needs {shown(bound.unmet)}"
            if not bound.applies
            else ("holds" if bound.holds else "VIOLATED")
            for bound in self.guarantees.itertuples()
        ]
        bounds = self.guarantees[["id", "statement", "value", "bound"]].assign(verdict=verdicts)
        return [Table("totals", "Totals", self.totals), Table("guarantees", "Guarantees", bounds)]

    def logs(self) -> Mapping[str, Market]:
        return {"log": self.market}


def replay(market: Market, *, thresholds: bool = False) -> Replay:
    """Run one auction. ``thresholds`` asks for those of bumped and rejected bidders too."""
    return Replay(market, thresholds)
