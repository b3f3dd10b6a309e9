"""A subgame-perfect equilibrium of the grid game played in turns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import pandas as pd

from experiments.equilibria.grid.result import grid_notes
from experiments.equilibria.wording import game_settings
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_ONE, first_rows, not_in_summary
from experiments.report.outcomes import settled
from experiments.report.timeline import timeline_figure
from experiments.report.values import shown
from sim import Market

_TIE_RULE = "its value if that is among its best bids, and otherwise the lowest of them"


@dataclass(frozen=True, eq=False, repr=False)
class SubgamePerfect(Result):
    """The answer of ``backward_induction``.

    Attributes:
        log: The bids on the equilibrium path.
        players: Their names, in the order in which they move.
        allow_underbids: Whether they could bid the grid points below their values.
        grid: The rising points.
        profiles: The leaves of the game tree.
        nodes: Its decision nodes.
        path: A row for each player: its ``bid``, ``status`` and ``utility``, and the other bids
            that were ``as_good``.
        alternatives: For each node on the path and each ``bid`` there, the ``later_bids`` that
            would follow, and the mover's ``status`` and ``utility``.
        strategies: The ``bid`` after each history of ``earlier_bids``, for some or all nodes.
        comparison: Revenue and efficiency on the path and under truthful bidding.
    """

    title = "The game played in turns"

    log: Market
    players: tuple[str, ...]
    allow_underbids: bool
    grid: tuple[Fraction, ...]
    profiles: int
    nodes: int
    path: pd.DataFrame
    alternatives: pd.DataFrame
    strategies: pd.DataFrame
    comparison: pd.DataFrame

    def finding(self) -> str:
        moved = sum(self.path["bid"] != self.path["value"])
        found, truthful = map(shown, self.comparison["revenue"])
        opening = "In a subgame-perfect equilibrium on the grid"
        if not moved:
            return f"{opening}, every player bids its value. Revenue is {found}."
        return (
            f"{opening}, {moved:,} of {len(self.players):,} players leave their values. "
            f"Revenue is {found}, against {truthful} if none does."
        )

    def settings(self) -> Mapping[str, object]:
        own = {"underbids": self.allow_underbids, "grid": self.grid}
        return game_settings(self.log, self.players) | own

    def data(self) -> Mapping[str, object]:
        names = ("log", "players", "profiles", "nodes", "path", "alternatives", "strategies")
        found = {name: getattr(self, name) for name in (*names, "comparison")}
        return found | {"bids": tuple(self.path["bid"]), "tie_rule": _TIE_RULE}

    def notes(self) -> Sequence[str]:
        notes = [
            f"A player sees all earlier bids, and bids {_TIE_RULE}. "
            "Another tie rule may give another equilibrium."
        ]
        return [*notes, *grid_notes(self.log, self.allow_underbids)]

    def summary(self) -> Sequence[Table]:
        return [first_rows(self.tables()[0], ROWS_OF_ONE)]

    def details(self) -> Sequence[Table]:
        return not_in_summary(self)

    def tables(self) -> Sequence[Table]:
        listed = len(self.strategies)
        title = "The bid after every history"
        if listed < self.nodes:
            title = f"The bid after the first {listed:,} of {self.nodes:,} histories (raise --most)"
        return [
            Table("path", "The equilibrium path", self.path),
            Table("comparison", "Beside truthful bidding", self.comparison),
            Table("alternatives", "What each bid on the path would lead to", self.alternatives),
            Table("strategies", title, self.strategies),
        ]

    def figures(self) -> Sequence[Figure]:
        return [timeline_figure(settled(self, self.log))]

    def logs(self) -> Mapping[str, Market]:
        return {"equilibrium-path": self.log}
