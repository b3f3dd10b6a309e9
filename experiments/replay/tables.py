"""The tables that show one auction."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from experiments.report import Table
from experiments.report.layout import MOST_ROWS
from experiments.report.reasons import explained
from experiments.report.values import shown
from sim import Curve, Guarantee, Outcome
from sim.mechanism.accelerators import has_paper_rule
from sim.mechanism.engine import BUMPED, REJECTED, SURVIVOR
from sim.mechanism.outcome import unseated
from sim.mechanism.totals import Totals, unproved

EVERY_BID = "Every bid, in arrival order"
_SOME_BIDS = "The highest bids by status (--bidder NAME explains any other)"
_HIGHEST = {SURVIVOR: 6, BUMPED: 3, REJECTED: 3}
_SCREEN_ROWS = 10
"""The summary of a longer log keeps to the highest bids of each status."""
_HIGHEST_ON_SCREEN = {SURVIVOR: 3, BUMPED: 2, REJECTED: 2}
_MOST_REPLAYED = 100_000
"""A loser's reason costs a replay, so the summary of a longer log keeps to survivors."""


def benchmark(totals: Totals, name: str) -> str:
    """OPT or VCG's revenue for a sentence; as a range, where no more is proved."""
    most, least = unproved(totals).get(name), shown(getattr(totals, name))
    return least if most is None else f"{least} to {shown(most)}"


def curve_facts(outcome: Outcome, bidder: str) -> dict[str, object]:
    """A bidder's thresholds and its best utility."""
    curve = outcome.curve(bidder)
    names = ("value", "acceptance", "survival", "at_survival", "price", "best_utility", "attained")
    facts = {name: getattr(curve, name) for name in names} | {"regret": outcome.regret(bidder)}
    if type(curve) is not Curve:
        facts["found_by"] = "tracing" if curve.exact else "search"
    return {"bidder": bidder, **facts}


def short_tables(outcome: Outcome, bidder: str | None, thresholds: bool) -> list[Table]:
    """Each bid's fate and the reason; or one bidder's, with its best utility."""
    market = outcome.market
    hidden = ["slot", "utility"] + ["value"] * (market.values == market.bids) + ["why"] * thresholds
    if bidder is None:
        tables = [_bids(outcome, None, _SCREEN_ROWS, _HIGHEST_ON_SCREEN, thresholds)]
    else:
        result = explained(outcome, [market.row(bidder)], thresholds)
        tables = [Table("bidder", "The bidder's result", result), _curve(outcome, bidder)]
    return [
        replace(table, frame=table.frame.drop(columns=columns, errors="ignore"))
        for table, columns in zip(tables, (hidden, ["bidder", "value"]), strict=False)
    ]


def full_tables(outcome: Outcome, bidder: str | None, thresholds: bool) -> list[Table]:
    """The bids with all their columns, any curve, the totals and the paper's guarantees."""
    tables = [_bids(outcome, bidder, MOST_ROWS, _HIGHEST, thresholds)]
    tables += [] if bidder is None else [_curve(outcome, bidder)]
    tables += [_lost_seats(outcome)] if outcome.market.lost_seats else []
    tables.append(_beside_benchmarks(outcome))
    if has_paper_rule(outcome.market.rules):
        tables.append(_verdicts(outcome.guarantees()))
    return tables


def _bids(
    outcome: Outcome, bidder: str | None, most: int, highest: Mapping[int, int], thresholds: bool
) -> Table:
    """Every bid if there are at most ``most``, and otherwise so many of each status."""
    market = outcome.market
    if len(market) <= most:
        return Table("bids", EVERY_BID, explained(outcome, range(len(market)), thresholds))
    rows = []
    for code, count in (highest if len(market) <= _MOST_REPLAYED else {SURVIVOR: 10}).items():
        among = np.flatnonzero(outcome.allocation.status == code)
        rows += among[np.argsort(-market.bids.numerators[among], kind="stable")[:count]].tolist()
    if bidder is not None and market.row(bidder) not in rows:
        rows.append(market.row(bidder))
    return Table("highest", _SOME_BIDS, explained(outcome, rows, thresholds))


def _lost_seats(outcome: Outcome) -> Table:
    market, gone, lines = outcome.market, unseated(outcome), []
    for lost in market.lost_seats:
        rows = [row for row in gone if gone[row] is lost]
        names = ", ".join(market.bidders[row] for row in rows) or "nobody"
        paid = -sum(map(outcome.payment, rows), Fraction(0))
        before = bisect_right(market.arrival_times, lost.time)
        lines.append(("|".join(lost.slots), lost.seats, before, names, paid))
    frame = pd.DataFrame(lines, columns=["slots", "seats", "bids before", "bumped", "paid"])
    return Table("lost-seats", "The seats that were lost", frame)


def _curve(outcome: Outcome, bidder: str) -> Table:
    facts = pd.DataFrame([curve_facts(outcome, bidder)])
    return Table("curve", "The bidder's thresholds and its best utility", facts)


def _beside_benchmarks(outcome: Outcome) -> Table:
    totals, most = outcome.totals, unproved(outcome.totals)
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
    if most:
        names = "vcg_revenue", "opt_values", "opt_bids", "opt_bids", "speculator_bound", ""
        frame.insert(4, "at most", pd.Series([most.get(name) for name in names], dtype=object))
        frame.loc[frame["at most"].notna(), "ratio"] = None
    return Table("benchmarks", "Totals", frame)


def _verdicts(guarantees: list[Guarantee]) -> Table:
    verdicts = [
        f"not applicable: needs {shown(bound.unmet)}"
        if not bound.applies
        else ("holds" if bound.holds else "VIOLATED")
        for bound in guarantees
    ]
    bounds = pd.DataFrame(map(vars, guarantees))[["id", "statement", "value", "bound"]]
    return Table("guarantees", "The paper's guarantees", bounds.assign(verdict=verdicts))
