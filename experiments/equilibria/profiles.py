"""A profile that a solver or a search found, as tables and a figure."""

from __future__ import annotations

import pandas as pd

from experiments.equilibria.game import Game
from experiments.equilibria.regret import Check
from experiments.report import Figure, Table
from experiments.report.timeline import timeline_figure
from sim import settle

_TITLES = {"equilibrium": "An equilibrium", "nearest": "The nearest profile found"}


def profile_table(stem: str, checked: Check, *, short: bool = False) -> Table:
    """The players' bids and regrets. ``short`` keeps only the largest regrets of a long table."""
    frame, title = checked.players, _TITLES[stem]
    if short and checked.epsilon and len(worst := checked.summary()[0].frame) < len(frame):
        frame, title = worst, f"{title}: its largest regrets (--json and --out give every bid)"
    columns = ["bidder", "value", "bid", "status", "utility"]
    if checked.epsilon:
        columns += ["best_utility", "attained", "regret"]
    return Table(f"{stem}-players", title, frame[columns])


def profile_figure(checked: Check) -> Figure:
    """Who regrets what; or, where nobody does, how the auction runs."""
    return checked.figures()[0] if checked.epsilon else timeline_figure(settle(checked.market))


def beside_truthful(game: Game, checked: Check) -> pd.DataFrame:
    """Regret, revenue and efficiency in a profile, and where the players bid their values."""
    truthful = settle(game.truthful)
    lines = [
        (name, max(regrets), sum(map(bool, regrets)), totals.revenue, totals.efficiency)
        for name, regrets, totals in (
            ("found", list(checked.players["regret"]), settle(checked.market).totals),
            ("truthful", game.regrets(truthful), truthful.totals),
        )
    ]
    columns = ["profile", "epsilon", "players_with_regret", "revenue", "efficiency"]
    return pd.DataFrame(lines, columns=columns, dtype=object)
