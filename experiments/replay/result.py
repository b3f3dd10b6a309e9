"""What happened to each bidder in one auction, and why."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.markets import describe
from experiments.replay.timeline import plot_timeline, timeline_figure
from experiments.replay.utility import UTILITY_SIZE, plot_utility
from experiments.report import Figure, Result, Table
from experiments.report.terminal import MOST_ROWS
from experiments.report.values import shown
from sim import Curve, Market, Outcome, Status, settle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HIGHEST = 10


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Result):
    """One auction.

    Attributes:
        market: The bids and the rules.
        thresholds: Whether ``bids`` gives the thresholds of losers too.
        bidder: Whose utility curve is shown; None leaves the choice to ``plot_utility``.
    """

    title = "One auction"

    market: Market
    thresholds: bool = False
    bidder: str | None = None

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
        data = {"bids": self.bids, "totals": totals, "guarantees": self.guarantees}
        return data if self.bidder is None else data | {"curve": self._curve(self.bidder)}

    def _curve(self, bidder: str) -> dict[str, object]:
        curve = self.outcome.curve(bidder)
        names = ("value", "acceptance", "survival", "at_survival", "price", "best_utility")
        facts = {name: getattr(curve, name) for name in (*names, "attained")}
        return {"bidder": bidder, **facts, "regret": self.outcome.regret(bidder)}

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
            rows = self._survivors_by_bid()[:_HIGHEST].tolist()
            if self.bidder is not None and (asked := self.market.row(self.bidder)) not in rows:
                rows.append(asked)
                title = title.replace(" (", ", and the one asked for (")
        return [Table("bids", title, self.explain(rows)), *self._overview()]

    def _overview(self) -> list[Table]:
        verdicts = [
            f"not applicable: needs {shown(bound.unmet)}"
            if not bound.applies
            else ("holds" if bound.holds else "VIOLATED")
            for bound in self.guarantees.itertuples()
        ]
        bounds = self.guarantees[["id", "statement", "value", "bound"]].assign(verdict=verdicts)
        tables = [Table("totals", "Totals", self.totals), Table("guarantees", "Guarantees", bounds)]
        if self.bidder is not None:
            curve = pd.DataFrame([self._curve(self.bidder)])
            tables.insert(0, Table("curve", "The bidder's thresholds and its best utility", curve))
        return tables

    def plot_timeline(self, ax: Axes | None = None) -> Axes:
        """The bids by arrival, who bumped whom, and the thresholds rising."""
        return plot_timeline(self.outcome, ax)

    def plot_utility(self, ax: Axes | None = None, *, bidder: int | str | None = None) -> Axes:
        """A bidder's utility against its bid: by default ``self.bidder``'s, or a telling one."""
        chosen = self.bidder if bidder is None else bidder
        return plot_utility(self.outcome, self._telling_row() if chosen is None else chosen, ax)

    def _telling_row(self) -> int:
        """The highest survivor, if possible one whose curve has all three pieces."""
        allocation, rows = self.outcome.allocation, self._survivors_by_bid()
        acceptance = allocation.acceptance.take(rows)
        exposed = acceptance.compare(allocation.survival.take(rows)) < 0
        return int([*rows[exposed & acceptance.positive][:1], *rows[exposed][:1], *rows[:1], 0][0])

    def _survivors_by_bid(self) -> NDArray[np.intp]:
        rows = self.outcome.totals.survivor_rows
        return rows[np.argsort(-self.market.bids.numerators[rows], kind="stable")]

    def figures(self) -> Sequence[Figure]:
        title = "What one bidder would have earned with any other bid"
        curve = Figure("utility", title, self.plot_utility, UTILITY_SIZE)
        return [timeline_figure(self.outcome), curve] if len(self.market) else []

    def logs(self) -> Mapping[str, Market]:
        return {"log": self.market}


def replay(market: Market, *, thresholds: bool = False, bidder: int | str | None = None) -> Replay:
    """Run one auction.

    ``thresholds`` asks for those of bumped and rejected bidders too, and ``bidder`` for one
    bidder's utility curve, by name or position.
    """
    return Replay(
        market, thresholds, None if bidder is None else market.bidders[market.row(bidder)]
    )
