"""What happened to each bidder in one auction, and why."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.markets import describe
from experiments.replay.utility import UTILITY_SIZE, plot_utility, telling_row
from experiments.report import Figure, Result, Table
from experiments.report.outcomes import settled
from experiments.report.parts import SEARCHED
from experiments.report.reasons import explained
from experiments.report.terminal import MOST_ROWS
from experiments.report.timeline import plot_timeline, timeline_figure
from experiments.report.values import shown
from sim import Curve, Market, Outcome
from sim.market.check import check_market
from sim.mechanism.accelerators import is_paper
from sim.mechanism.engine import BUMPED, REJECTED, SURVIVOR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EVERY_BID = "Every bid, in arrival order"
_SOME_BIDS = "The highest bids by status (--bidder NAME explains any other)"
_HIGHEST = {SURVIVOR: 6, BUMPED: 3, REJECTED: 3}
_SCREEN_ROWS = 10
"""The summary of a longer log keeps to the highest bids of each status."""
_HIGHEST_ON_SCREEN = {SURVIVOR: 3, BUMPED: 2, REJECTED: 2}
_MOST_REPLAYED = 100_000
"""A loser's reason costs a replay, so the summary of a longer log keeps to survivors."""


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

    @property
    def outcome(self) -> Outcome:
        """What became of every bid."""
        return settled(self, self.market)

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
        """Each total's name and exact amount."""
        amounts = self.outcome.totals.to_dict()
        return pd.DataFrame(
            {"total": list(amounts), "amount": list(amounts.values())}, dtype=object
        )

    @cached_property
    def guarantees(self) -> pd.DataFrame:
        """Both sides of each of the paper's bounds, and whether it applies and holds."""
        return pd.DataFrame(map(vars, self.outcome.guarantees()))

    def explain(self, bidders: Iterable[int | str]) -> pd.DataFrame:
        """The result of each of these bidders, with the reason in words.

        Args:
            bidders: Names or positions.
        """
        return explained(self.outcome, list(map(self.market.row, bidders)), self.thresholds)

    def finding(self) -> str:
        totals = self.outcome.totals
        withdrawn = f"{totals.withdrawn:,} withdrew, " if totals.withdrawn else ""
        return (
            f"{totals.survivors:,} survived, {totals.bumped:,} bumped, {withdrawn}"
            f"{totals.rejected:,} rejected: the seller earns {shown(totals.revenue)} "
            f"against VCG's {shown(totals.vcg_revenue)}, and efficiency is "
            f"{shown(totals.efficiency)} against OPT's {shown(totals.opt_values)}."
        )

    def settings(self) -> Mapping[str, object]:
        return {"market": describe(self.market), **vars(self.market.rules)}

    def notes(self) -> Sequence[str]:
        notes, totals = [], self.outcome.totals
        if self.market.speculators.any():
            bound = (
                "" if (most := totals.speculator_bound) is None else f"; αOPT/γ is {shown(most)}"
            )
            notes.append(f"Speculators earn {shown(totals.speculator_profit)}{bound}.")
        if is_paper(self.market.rules):
            broken = [one.id for one in self.outcome.guarantees() if one.applies and not one.holds]
            notes += [f"VIOLATED: {', '.join(broken)}."] * bool(broken)
        searched = self.bidder is not None and not self.outcome.curve(self.bidder).exact
        return notes + [SEARCHED] * searched

    def data(self) -> Mapping[str, object]:
        totals = self.outcome.totals.to_dict()
        data = {"bids": self.bids, "totals": totals, "guarantees": self.guarantees}
        return data if self.bidder is None else data | {"curve": self._curve(self.bidder)}

    def _curve(self, bidder: str) -> dict[str, object]:
        curve = self.outcome.curve(bidder)
        names = ("value", "acceptance", "survival", "at_survival", "price", "best_utility")
        facts = {name: getattr(curve, name) for name in (*names, "attained")}
        facts["regret"] = self.outcome.regret(bidder)
        if type(curve) is not Curve:
            facts["found_by"] = "tracing" if curve.exact else "search"
        return {"bidder": bidder, **facts}

    def tables(self) -> Sequence[Table]:
        whole = [Table("totals", "Every total, under its name in JSON", self.totals)]
        if len(self.market) > MOST_ROWS:
            whole.append(Table("bids", _EVERY_BID, self.bids))
        return [*self._full_tables(thresholds=True), *whole]

    def summary(self) -> Sequence[Table]:
        """Each bid's fate and the reason; or one bidder's, with its best utility."""
        if self.bidder is None:
            table = self._explained(_SCREEN_ROWS, _HIGHEST_ON_SCREEN, self.thresholds)
        else:
            table = Table("bidder", "The bidder's result", self.explain([self.bidder]))
        hidden = ["slot", "utility"] + ["value"] * (self.market.values == self.market.bids)
        hidden += ["why"] * self.thresholds
        tables = [replace(table, frame=table.frame.drop(columns=hidden, errors="ignore"))]
        for curve in self._curve_table():
            tables.append(replace(curve, frame=curve.frame.drop(columns=["bidder", "value"])))
        return tables

    def details(self) -> Sequence[Table]:
        """The bids with all their columns, the totals, and the paper's guarantees."""
        return [table for table in self._full_tables(self.thresholds) if table.name != "curve"]

    def _full_tables(self, thresholds: bool) -> list[Table]:
        tables = [self._explained(MOST_ROWS, _HIGHEST, thresholds), *self._curve_table()]
        tables.append(self._beside_benchmarks())
        return [*tables, self._verdicts()] if is_paper(self.market.rules) else tables

    def _explained(self, most: int, highest: Mapping[int, int], thresholds: bool) -> Table:
        """Every bid if there are at most ``most``, and otherwise so many of each status."""
        if len(self.market) <= most:
            name, title, rows = "bids", _EVERY_BID, list(range(len(self.market)))
        else:
            name, title, rows = "highest", _SOME_BIDS, self._highest(highest)
            if self.bidder is not None and (asked := self.market.row(self.bidder)) not in rows:
                rows.append(asked)
        return Table(name, title, explained(self.outcome, rows, thresholds))

    def _curve_table(self) -> list[Table]:
        if self.bidder is None:
            return []
        curve = pd.DataFrame([self._curve(self.bidder)])
        return [Table("curve", "The bidder's thresholds and its best utility", curve)]

    def _highest(self, counts: Mapping[int, int]) -> list[int]:
        status, bids = self.outcome.allocation.status, self.market.bids.numerators
        rows = []
        wanted = counts if len(self.market) <= _MOST_REPLAYED else {SURVIVOR: 10}
        for code, count in wanted.items():
            among = np.flatnonzero(status == code)
            rows += among[np.argsort(-bids[among], kind="stable")[:count]].tolist()
        return rows

    def _beside_benchmarks(self) -> Table:
        totals = self.outcome.totals
        lines = [
            ("revenue", totals.revenue, "VCG revenue", totals.vcg_revenue),
            ("efficiency", totals.efficiency, "OPT on values", totals.opt_values),
            ("winning bids", totals.winning_bids, "OPT on bids", totals.opt_bids),
            ("effective efficiency", totals.effective_efficiency, "OPT on bids", totals.opt_bids),
            ("speculator profit", totals.speculator_profit, "αOPT/γ", totals.speculator_bound),
            ("bump payments", totals.bump_payments, None, None),
        ]
        frame = pd.DataFrame(lines, columns=["total", "amount", "beside", "benchmark"])
        frame["ratio"] = [float(amount / base) if base else None for _, amount, _, base in lines]
        return Table("benchmarks", "Totals", frame)

    def _verdicts(self) -> Table:
        verdicts = [
            f"not applicable: needs {shown(bound.unmet)}"
            if not bound.applies
            else ("holds" if bound.holds else "VIOLATED")
            for bound in self.guarantees.itertuples()
        ]
        bounds = self.guarantees[["id", "statement", "value", "bound"]].assign(verdict=verdicts)
        return Table("guarantees", "The paper's guarantees", bounds)

    def plot_timeline(self, ax: Axes | None = None) -> Axes:
        """The bids by arrival, who bumped whom, and the thresholds rising.

        Args:
            ax: Where to draw; by default in a new figure.
        """
        return plot_timeline(self.outcome, ax)

    def plot_utility(self, ax: Axes | None = None, *, bidder: int | str | None = None) -> Axes:
        """A bidder's utility against its bid.

        Args:
            ax: Where to draw; by default in a new figure.
            bidder: A name or position; by default ``self.bidder``, or one whose curve shows most.
        """
        chosen = self.bidder if bidder is None else bidder
        return plot_utility(
            self.outcome, telling_row(self.outcome) if chosen is None else chosen, ax
        )

    def figures(self) -> Sequence[Figure]:
        title = "What one bidder would have earned with any other bid"
        curve = Figure("utility", title, self.plot_utility, UTILITY_SIZE)
        return [timeline_figure(self.outcome), curve] if len(self.market) else []

    def logs(self) -> Mapping[str, Market]:
        return {"log": self.market}


def replay(market: Market, *, thresholds: bool = False, bidder: int | str | None = None) -> Replay:
    """Run one auction.

    Args:
        market: The bids and the rules.
        thresholds: Whether to give the thresholds of bumped and rejected bidders too.
        bidder: Whose utility curve to give, by name or position.

    Returns:
        Each bid's result, the totals and the paper's guarantees.
    """
    check_market(market)
    return Replay(
        market, thresholds, None if bidder is None else market.bidders[market.row(bidder)]
    )
