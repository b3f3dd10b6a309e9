"""Mixes of bids, and how near they are to an equilibrium."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.deadline import OUT_OF_TIME
from experiments.equilibria.wording import game_notes, game_settings
from experiments.report import Figure, Result, Table
from experiments.report.layout import ROWS_OF_TWO, first_rows, not_in_summary
from experiments.report.parts import SEARCHED
from experiments.report.style import axes, label, styled
from experiments.report.values import bound_text, shown
from sim import Market
from sim.mechanism.accelerators import has_paper_rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class MixedEquilibrium(Result):
    """The answer of ``mixed_equilibrium``.

    Attributes:
        market: The bidders and the rules.
        allow_underbids: Whether players could bid below value even where that earns no more.
        tolerance: The regret that was aimed at.
        mixes: The ``chance`` of each ``bid`` of each ``bidder``. Players draw independently.
        players: For each ``bidder`` its ``value``, how many ``bids`` it mixes, the ``lowest`` and
            ``highest`` of them, its expected ``utility``, and its ``regret`` over all real bids.
        revenue: Expected revenue; None if time ran out.
        efficiency: Expected efficiency; None if time ran out.
        exact_curves: False where curves came from a search, so that regrets are lower bounds.
        limit: What cut the search short, if anything did.
    """

    title = "A mixed equilibrium"

    market: Market
    allow_underbids: bool
    tolerance: Fraction
    mixes: pd.DataFrame
    players: pd.DataFrame
    revenue: Fraction | None
    efficiency: Fraction | None
    exact_curves: bool
    limit: str | None

    @property
    def epsilon(self) -> Fraction:
        """The largest expected regret over all real bids."""
        return Fraction(max(self.players["regret"]))

    @property
    def pure(self) -> bool:
        """Whether each player has only one bid."""
        return len(self.mixes) == len(self.players)

    def finding(self) -> str:
        kind, regret = "pure" if self.pure else "mixed", shown(self.epsilon)
        if not self.exact_curves:
            least = bound_text(self.epsilon, upper=False)
            found = f"A {kind} profile, whose ε was only searched: {least} is a lower bound."
        elif self.epsilon > self.tolerance:
            found = f"A partial search missed its aim: its best {kind} profile has ε = {regret}."
        elif self.epsilon:
            found = f"A {kind} ε-equilibrium, with ε = {regret} over all real bids."
        else:
            found = f"An exact {kind} equilibrium: no real bid earns any player more."
        if self.revenue is None:
            return found
        totals = f"{shown(self.revenue)}, and efficiency {shown(self.efficiency)}"
        return f"{found} Expected revenue is {totals}."

    def settings(self) -> Mapping[str, object]:
        own = {"underbids": self.allow_underbids, "tolerance": self.tolerance}
        return game_settings(self.market, tuple(self.players["bidder"])) | own

    def data(self) -> Mapping[str, object]:
        names = ("mixes", "epsilon", "pure", "players", "revenue", "efficiency", "exact_curves")
        partial = self.limit is not None or self.revenue is None
        return {name: getattr(self, name) for name in names} | {"partial": partial}

    def notes(self) -> Sequence[str]:
        rules, barred = self.market.rules, not self.allow_underbids
        under = barred and any(self.players["lowest"] < self.players["value"])
        costly = barred and has_paper_rule(rules) and (rules.loss or 0) > rules.alpha
        notes = {
            f"The search stopped short: {self.limit}.": self.limit,
            f"Revenue and efficiency are unknown: {OUT_OF_TIME}.": self.revenue is None,
            SEARCHED: not self.exact_curves,
            "Some bids are below value: here, underbids are not dominated.": under,
            "With a loss above α, underbids are not dominated. Try --allow-underbids.": costly,
        }
        return [*(note for note, holds in notes.items() if holds), *game_notes(self.market)]

    def tables(self) -> Sequence[Table]:
        return [
            Table("players", "Each player's mix", self.players),
            Table("mixes", "The chance of each bid", self.mixes),
        ]

    def summary(self) -> Sequence[Table]:
        mixing = self.mixes[self.mixes["chance"] < 1]
        likeliest = mixing.sort_values("chance", ascending=False, kind="stable")
        table = first_rows(
            Table("mixes", "Mixed bids, the likeliest first", likeliest), ROWS_OF_TWO
        )
        return [self.tables()[0], *[table][: len(mixing)]]

    def details(self) -> Sequence[Table]:
        return not_in_summary(self)

    @styled
    def plot_mixes(self, ax: Axes | None = None) -> Axes:
        """Plot the distribution of each bid. Where some players mix, the others are left out.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        ax, mixes = axes(ax), self.mixes if self.pure else self.mixes[self.mixes["chance"] < 1]
        low, high = float(min(mixes["bid"])), float(max(mixes["bid"]))
        margin, players = (high - low or high or 1) / 20, mixes.groupby("bidder", sort=False)
        # Lines often meet, so each is thinner than those beneath it.
        for width, (name, own) in zip(np.linspace(3, 1.2, len(players)), players, strict=True):
            bids = np.array([low - margin, *own["bid"], high + margin], float)
            chances = np.cumsum([0, *own["chance"], 0], dtype=float)
            ax.step(bids, chances, where="post", linewidth=width, label=label(name))
        ax.set(xlabel="bid", ylabel="chance of bidding at most this")
        ax.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))
        return ax

    def figures(self) -> Sequence[Figure]:
        return [Figure("mixes", "The distribution of each player's bid", self.plot_mixes)]

    def logs(self) -> Mapping[str, Market]:
        rising = self.mixes.sort_values("chance", kind="stable")
        chosen = dict(zip(rising["bidder"], rising["bid"], strict=True))
        logged = zip(self.market.bidders, self.market.bids, strict=True)
        return {"likeliest": self.market.with_bids([chosen.get(*pair) for pair in logged])}
