"""A profile that a solver or a search found, as a table and a figure."""

from __future__ import annotations

from collections.abc import Sequence

from experiments.equilibria.regret import check
from experiments.report import Figure, Table
from experiments.report.timeline import timeline_figure
from sim import Market, settle

_TITLES = {"equilibrium": "An equilibrium", "nearest": "The nearest profile found"}


def profile_table(stem: str, log: Market, players: Sequence[str], *, short: bool = False) -> Table:
    """The players' bids and regrets. ``short`` keeps only the largest regrets of a long table."""
    checked = check(log, players=players)
    frame, title = checked.players, _TITLES[stem]
    if short and checked.epsilon and len(worst := checked.summary()[0].frame) < len(frame):
        frame, title = worst, f"{title}: its largest regrets (--json and --out give every bid)"
    columns = ["bidder", "value", "bid", "status", "utility"]
    if checked.epsilon:
        columns += ["best_utility", "attained", "regret"]
    return Table(f"{stem}-players", title, frame[columns])


def profile_figure(log: Market, players: Sequence[str]) -> Figure:
    """Who regrets what; or, where nobody does, how the auction runs."""
    checked = check(log, players=players)
    return checked.figures()[0] if checked.epsilon else timeline_figure(settle(log))
