"""A profile that a solver or a search found, as tables and a figure."""

from __future__ import annotations

import pandas as pd

from experiments.equilibria.checking.regret import Check
from experiments.equilibria.game import Game
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_TWO
from experiments.report.outcomes import settled
from experiments.report.timeline import timeline_figure
from sim import Outcome, settle

_TITLES = {"equilibrium": "An equilibrium", "nearest": "The nearest profile found"}


def profile_table(stem: str, checked: Check, *, short: bool = False) -> Table:
    """The players' bids and regrets. ``short`` keeps only the telling rows of a long table."""
    frame, title = checked.players, _TITLES[stem]
    if short and len(frame) > ROWS_OF_TWO:
        if checked.epsilon:
            frame = frame[frame["regret"] > 0].sort_values("regret", ascending=False, kind="stable")
            which = "its largest regrets"
        else:
            frame = frame[(frame["status"] != "rejected") | (frame["bid"] > frame["value"])]
            which = "its first bids that are accepted or above value"
        frame, title = frame.head(ROWS_OF_TWO), f"{title}: {which}"
    columns = ["bidder", "value", "bid", "status", "utility"]
    if checked.epsilon:
        columns += ["regret"] if short else ["best_utility", "attained", "regret"]
    return Table(f"{stem}-players", title, frame[columns])


def profile_figure(result: Result, checked: Check) -> Figure:
    """Who regrets what; or, where nobody does, how the auction runs."""
    if checked.epsilon:
        return checked.figures()[0]
    return timeline_figure(settled(result, checked.market))


def totals_beside_truthful(game: Game, outcome: Outcome) -> pd.DataFrame:
    """Revenue and efficiency in a profile, and where the players bid their values."""
    both = {"found": outcome.totals, "truthful": settle(game.truthful).totals}
    lines = [(name, totals.revenue, totals.efficiency) for name, totals in both.items()]
    return pd.DataFrame(lines, columns=["profile", "revenue", "efficiency"], dtype=object)


def regrets_beside_truthful(game: Game, found: Check, truthful: Check) -> pd.DataFrame | None:
    """``totals_beside_truthful``, with the largest regret and how many players have any."""
    if found.unjudged or truthful.unjudged:
        return None
    table = totals_beside_truthful(game, settle(found.market))
    table.insert(1, "epsilon", pd.Series([found.epsilon, truthful.epsilon], dtype=object))
    counts = [sum(map(bool, judged.players["regret"])) for judged in (found, truthful)]
    table.insert(2, "players_with_regret", counts)
    return table
