"""What happened to each bidder in one auction, and why."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from experiments.markets import describe
from experiments.replay.rooms import plot_rooms, rooms_size
from experiments.replay.tables import EVERY_BID, benchmark, curve_facts, full_tables, short_tables
from experiments.replay.utility import UTILITY_SIZE, plot_utility, telling_row
from experiments.report import Figure, Result, Table
from experiments.report.layout import MOST_ROWS
from experiments.report.outcomes import settled
from experiments.report.parts import SEARCHED
from experiments.report.reasons import explained
from experiments.report.timeline import plot_timeline, timeline_figure
from experiments.report.values import shown
from sim import InputError, Market, Outcome
from sim.errors import counted
from sim.market.check import check_market
from sim.mechanism.accelerators import has_paper_rule
from sim.mechanism.outcome import has_searched_thresholds, unseated
from sim.mechanism.terms import NEVER
from sim.mechanism.totals import unproved

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        vcg, best = (benchmark(totals, name) for name in ("vcg_revenue", "opt_values"))
        withdrawn = f"{totals.withdrawn:,} withdrew, " if totals.withdrawn else ""
        return (
            f"{totals.survivors:,} survived, {totals.bumped:,} bumped, {withdrawn}"
            f"{totals.rejected:,} rejected: the seller earns {shown(totals.revenue)} "
            f"against VCG's {vcg}, and efficiency is "
            f"{shown(totals.efficiency)} against OPT's {best}."
        )

    def settings(self) -> Mapping[str, object]:
        return {"market": describe(self.market), **vars(self.market.rules)}

    def notes(self) -> Sequence[str]:
        notes, totals = [], self.outcome.totals
        if self.market.lost_seats:
            rows = unseated(self.outcome)
            paid = shown(-sum(map(self.outcome.payment, rows)))
            whom = f"{counted(len(rows), 'bid')}, at a cost of {paid}" if rows else "nobody"
            notes.append(f"Lost seats bumped {whom}. OPT and VCG count the seats that remain.")
        if self.bidder is not None and self.outcome.regret(self.bidder) == NEVER:
            notes.append("No bid is best: a higher one loses its seat too, and is paid more.")
        if self.market.speculators.any():
            bound = (
                "" if (most := totals.speculator_bound) is None else f"; αOPT/γ is {shown(most)}"
            )
            notes.append(f"Speculators earn {shown(totals.speculator_profit)}{bound}.")
        if has_paper_rule(self.market.rules):
            broken = [
                bound.id for bound in self.outcome.guarantees() if bound.applies and not bound.holds
            ]
            notes += [f"VIOLATED: {', '.join(broken)}."] * bool(broken)
        if unproved(totals):
            notes.append(
                "A range is all that could be proved of these bundles in the time allowed."
            )
        if totals.withdrawn and self.market.rules.bundles:
            notes.append("OPT and VCG also count the bids that withdraw, so they are out of reach.")
        if has_searched_thresholds(self.outcome):
            notes.append("Thresholds come from a search, so they and the prices may not be exact.")
        owners = self.market.owners or ()
        if self.bidder is not None and owners.count(self.market[self.bidder].owner) > 1:
            notes.append("This is the regret of one bid alone: its owner's other bids stay fixed.")
        searched = self.bidder is not None and not self.outcome.curve(self.bidder).exact
        return notes + [SEARCHED] * searched

    def data(self) -> Mapping[str, object]:
        totals = self.outcome.totals.to_dict()
        data = {"bids": self.bids, "totals": totals, "guarantees": self.guarantees}
        return (
            data
            if self.bidder is None
            else data | {"curve": curve_facts(self.outcome, self.bidder)}
        )

    def tables(self) -> Sequence[Table]:
        whole = [Table("totals", "Every total, under its name in JSON", self.totals)]
        if len(self.market) > MOST_ROWS:
            whole.append(Table("bids", EVERY_BID, self.bids))
        return [*full_tables(self.outcome, self.bidder, thresholds=True), *whole]

    def summary(self) -> Sequence[Table]:
        """Each bid's fate and the reason; or one bidder's, with its best utility."""
        return short_tables(self.outcome, self.bidder, self.thresholds)

    def details(self) -> Sequence[Table]:
        """The bids with all their columns, the totals, and the paper's guarantees."""
        tables = full_tables(self.outcome, self.bidder, self.thresholds)
        return [table for table in tables if table.name != "curve"]

    def plot_timeline(self, ax: Axes | None = None) -> Axes:
        """The bids by arrival, who bumped whom, and the thresholds rising.

        Args:
            ax: Where to draw; by default in a new figure.
        """
        return plot_timeline(self.outcome, ax)

    def plot_rooms(self, ax: Axes | None = None) -> Axes:
        """Plot bundles: the nights across, the rooms filled, and who was bumped for whom.

        Args:
            ax: Where to draw; by default in a new figure.

        Returns:
            The axes.
        """
        if not self.market.rules.bundles:
            raise InputError("plot_rooms draws bundles. Use plot_timeline, or Rules(bundles=True).")
        return plot_rooms(self.outcome, ax)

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
        figures = [timeline_figure(self.outcome), curve]
        if self.market.rules.bundles:
            title = "Who holds each room at the close, and who was bumped for whom"
            figures.insert(0, Figure("rooms", title, self.plot_rooms, rooms_size(self.outcome)))
        return figures if len(self.market) else []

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

    Examples:
        >>> from experiments.replay import replay
        >>> from sim import example
        >>> print(*replay(example("example-5")).bids["status"])
        bumped survivor
    """
    check_market(market)
    return Replay(
        market, thresholds, None if bidder is None else market.bidders[market.row(bidder)]
    )
