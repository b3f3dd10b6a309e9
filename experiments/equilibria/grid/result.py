"""The pure equilibria of a grid game."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import pandas as pd

from experiments.equilibria.game import Game
from experiments.equilibria.wording import game_notes, game_settings
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_TWO, first_rows, not_in_summary
from experiments.report.parts import SEARCHED
from experiments.report.plots import heat_map
from sim import InputError, Market

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOGS = 10
_MOST_CELLS = 30


def grid_notes(market: Market, allow_underbids: bool) -> list[str]:
    """What a reader must know about a grid game in this market."""
    at_need = (
        "Underbids need not be dominated here, so the game has every grid point. A player bids "
        "below its value only where that earns more than all from its value up. "
        "--allow-underbids lifts that condition."
    )
    return [at_need] * Game.of(market, None, allow_underbids).underbids_at_need + game_notes(market)


@dataclass(frozen=True, eq=False, repr=False)
class GridEquilibria(Result):
    """The answer of ``enumerate_grid``. The counts are exact however short the list.

    Attributes:
        market: The market as it was given.
        players: Their names, in the order of each equilibrium's ``bids``.
        allow_underbids: Whether they could bid the grid points below their values.
        grid: The rising points.
        profiles: How many the game has.
        visited: How many were judged: all, unless time ran out.
        count: The equilibria, in which no player gains by another of its strategies.
        strict: Those in which every player would lose by it.
        hold_over_reals: Those in which no player gains by any real bid either.
        equilibria: The ``bids`` of some or all, and whether each is ``strict`` and
            ``holds_over_reals``. Those that hold come first.
        strategies: A row for each ``bidder`` and ``bid``, with how many ``equilibria`` use it.
        exact_curves: False where the best real bids came from a search, so that fewer may hold.
    """

    title = "The equilibria of a grid game"

    market: Market
    players: tuple[str, ...]
    allow_underbids: bool
    grid: tuple[Fraction, ...]
    profiles: int
    visited: int
    count: int
    strict: int
    hold_over_reals: int
    equilibria: pd.DataFrame
    strategies: pd.DataFrame
    exact_curves: bool = True

    def log(self, position: int) -> Market:
        """Build the bid log of a listed equilibrium.

        Args:
            position: Its row in ``equilibria``, counted from 0.

        Returns:
            The market with that equilibrium's bids.
        """
        return Game.of(self.market, self.players).played(self.equilibria["bids"].iloc[position])

    def finding(self) -> str:
        where = f"{self.profiles:,} profiles on the grid"
        if self.visited < self.profiles:
            where = f"the first {self.visited:,} of {where}"
        if not self.count:
            return f"There is no pure equilibrium among {where}."
        bound = "" if self.exact_curves or not self.hold_over_reals else "at most "
        return (
            f"Pure equilibria among {where}: {self.count:,}. Strict: {self.strict:,}. "
            f"Equilibria over all real bids too: {bound}{self.hold_over_reals:,}."
        )

    def settings(self) -> Mapping[str, object]:
        own = {"underbids": self.allow_underbids, "grid": self.grid}
        return game_settings(self.market, self.players) | own

    def data(self) -> Mapping[str, object]:
        names = ("players", "profiles", "visited", "count", "strict", "hold_over_reals")
        found = {name: getattr(self, name) for name in (*names, "equilibria", "strategies")}
        return found | {"partial": self.visited < self.profiles}

    def notes(self) -> Sequence[str]:
        notes = [] if self.exact_curves else [SEARCHED]
        if self.visited < self.profiles:
            notes.append("Partial search: time ran out, so counts may be too low. Raise --seconds.")
        if len(self.equilibria) < self.count:
            notes.append(f"All are counted, and {len(self.equilibria):,} listed. Raise --most.")
        if not self.hold_over_reals:
            notes.append("A grid cannot settle whether one exists over all real bids. Drop --grid.")
        return [*notes, *grid_notes(self.market, self.allow_underbids)]

    def tables(self) -> Sequence[Table]:
        uses = Table("strategies", "How many equilibria use each bid", self.strategies)
        return [*self._listed(), uses]

    def summary(self) -> Sequence[Table]:
        return [first_rows(table, ROWS_OF_TWO) for table in self._listed()]

    def details(self) -> Sequence[Table]:
        return not_in_summary(self)

    def _listed(self) -> list[Table]:
        columns = [f"bid of {name}" for name in self.players]
        bids = pd.DataFrame(list(self.equilibria["bids"]), columns=columns, dtype=object)
        frame = pd.concat([bids, self.equilibria.drop(columns="bids")], axis=1)
        return [Table("equilibria", "The equilibria", frame)] if self.count else []

    def plot_strategies(self, ax: Axes | None = None) -> Axes:
        """Plot for each player, the share of equilibria in which it bids its value or a grid point.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        if not self.count:
            raise InputError("there is nothing to plot: the grid game has no equilibrium.")
        shares = pd.DataFrame(
            index=pd.Index(self.players, name="player"),
            columns=pd.Index(["its value", *self.grid], name="bid"),
            dtype=float,
        )
        for name, bid, uses in self.strategies.itertuples(index=False):
            truthful = bid == self.market.values[self.market.row(name)]
            shares.loc[name, "its value" if truthful else bid] = uses / self.count
        return heat_map(shares.dropna(axis=1, how="all"), "share of equilibria", ax)

    def figures(self) -> Sequence[Figure]:
        legible = self.count and max(len(self.players), len(self.grid)) <= _MOST_CELLS
        figure = Figure("strategies", "What players bid in equilibrium", self.plot_strategies)
        return [figure] if legible else []

    def logs(self) -> Mapping[str, Market]:
        first = range(min(_LOGS, len(self.equilibria)))
        return {f"equilibrium-{position + 1}": self.log(position) for position in first}
