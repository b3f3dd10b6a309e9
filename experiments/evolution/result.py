"""The empirical game and its predictions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.evolution import exploitability
from experiments.evolution.game import RoleGame
from experiments.evolution.simplex import plot_simplex
from experiments.report import Figure, Result, Table
from experiments.report.parts import SEARCHED
from experiments.report.plots import interval_plot
from experiments.report.style import GREY, PALETTE, YELLOW, axes, label, styled
from experiments.report.values import number
from experiments.settings import Conditions
from experiments.statistics import estimate, repetitions_note
from sim import Rules
from sim.errors import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_SEATS = 4
_SUMMARISED = 3
_SHOWN = 10
_COLOURED = 6
_SHARES_SIZE = (7.6, 4.0)


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(Result):
    """What populations end up playing.

    Attributes:
        market: The market, in words.
        sampled: Whether repetitions sampled a log, and not a generator.
        process: The settings of α-Rank and the Moran process.
        game: The estimated game: a seat's utility, and a team's profit.
        profiles: A row for each of ``game.profiles``: its regret with a 95% bootstrap interval,
            the share of resamples in which it is an equilibrium (``support``), whether it is one
            of the estimated game, whether a player there is ``tied`` with another strategy, and
            its α-Rank mass.
        replicator: The strategies' shares over time, from an even start.
        moran: The strategies' shares after each generation, averaged over many runs.
        moran_runs: Each run's mean shares over its later half.
        discovery: With ``discover``, for each round and role, the ``gain`` of a fitted responder
            over that round's mix. ``responder`` is its spec, and ``added_as`` its name in the game.
        mixes: With ``discover``, each round's equilibrium mix.
    """

    title = "The empirical game"

    market: str
    sampled: bool
    rules: Rules
    conditions: Conditions
    process: Mapping[str, Any]
    game: RoleGame
    profiles: pd.DataFrame
    replicator: pd.DataFrame
    moran: pd.DataFrame
    exact_curves: bool = True
    moran_runs: pd.DataFrame | None = None
    discovery: pd.DataFrame | None = None
    mixes: pd.DataFrame | None = None

    @property
    def equilibria(self) -> pd.DataFrame:
        """The pure equilibria of the estimated game, weak ones included."""
        return self.profiles[self.profiles["equilibrium"]]

    @property
    def shares(self) -> pd.DataFrame:
        """Each strategy's share of its role: the replicator's last, and two long-run means."""
        game = self.game
        players = np.repeat(game.players, game.sizes)
        ranked = self.profiles["alpha_rank"].to_numpy() @ game.tally(game.profiles) / players
        later_half = self.moran.iloc[len(self.moran) // 2 :].mean()
        columns = {
            "replicator": self.replicator.iloc[-1],
            "moran": later_half,
            "alpha_rank": ranked,
        }
        shares = pd.DataFrame(columns)
        if self.moran_runs is not None:
            ends = [estimate(runs)[1:] for _, runs in self.moran_runs.items()]
            shares[["moran_low", "moran_high"]] = np.clip(ends, 0, 1)
        return shares

    @property
    def payoffs(self) -> pd.DataFrame:
        """The estimated payoff of each strategy against each profile of the other players."""
        game = self.game
        rows = [
            (role, name, "; ".join(filter(None, game.describe(rest))), payoff)
            for place, (role, names) in enumerate(game.strategies.items())
            for rest, line in zip(game.others(place), game.payoffs[place], strict=True)
            for name, payoff in zip(names, line, strict=True)
        ]
        return pd.DataFrame(rows, columns=["role", "strategy", "others", "payoff"])

    def _steadiest(self) -> pd.DataFrame:
        return self.profiles.sort_values(["regret", "alpha_rank"], ascending=[True, False])

    def _mix(self, profile: pd.Series[Any]) -> str:
        return " with ".join(profile[f"{role}s"] for role in self.game.strategies)

    def finding(self) -> str:
        if self.discovery is not None:
            return exploitability.finding(self.discovery)
        best, count = self._steadiest().iloc[0], len(self.equilibria)
        if not count:
            return (
                f"The estimated game has no pure equilibrium; the nearest, with a regret of "
                f"{number(best['regret'])}, is {self._mix(best)}."
            )
        which = (
            "one pure equilibrium:" if count == 1 else f"{count} pure equilibria; α-Rank favours"
        )
        support = (
            ""
            if np.isnan(best["support"])
            else f", which holds in {best['support']:.0%} of resamples"
        )
        if best.get("tied", False):
            support = ", which rests on an exact tie: a player earns the same by switching"
        return f"The estimated game has {which} {self._mix(best)}{support}."

    def settings(self) -> Mapping[str, object]:
        return {
            "market": self.market,
            **vars(self.rules),
            **self.conditions.settings(self.sampled),
            "strategies": [name for names in self.game.strategies.values() for name in names],
            **dict(zip(("advertisers", "teams"), self.game.players, strict=False)),
            **self.process,
        }

    def _default_settings(self) -> Mapping[str, object]:
        return {"seats": DEFAULT_SEATS}

    def notes(self) -> Sequence[str]:
        return [*repetitions_note(self.conditions.reps), *[SEARCHED] * (not self.exact_curves)]

    def data(self) -> Mapping[str, object]:
        return {"equilibria": self.equilibria} | {
            table.name: table.frame for table in self.tables()
        }

    def tables(self) -> Sequence[Table]:
        def long(path: pd.DataFrame) -> pd.DataFrame:
            return path.melt(ignore_index=False, value_name="share")

        return [
            *exploitability.tables(self.discovery, self.mixes),
            Table("shares", "The share of each strategy in its role", self.shares),
            Table("profiles", "Profiles, by regret", self._steadiest()),
            Table("payoffs", "Estimated payoffs", self.payoffs),
            Table("replicator", "Replicator dynamics", long(self.replicator)),
            Table("moran", "The Moran process", long(self.moran)),
        ]

    def summary(self) -> Sequence[Table]:
        if self.discovery is not None and self.mixes is not None:
            return exploitability.summary(self.discovery, self.mixes)
        shares, profiles = self.details()
        few = profiles.frame.drop(columns=["low", "high", "alpha_rank"]).head(_SUMMARISED)
        title = f"The {len(few)} of {len(self.profiles)} profiles with the least regret"
        means = shares.frame.drop(columns=["moran_low", "moran_high"], errors="ignore")
        leading = means["moran"].groupby(level=0).rank(method="first", ascending=False)
        if not (kept := leading <= _SUMMARISED).all():
            shares = replace(shares, title=f"The {_SUMMARISED} largest shares in each role")
        return [replace(shares, frame=means[kept]), Table(profiles.name, title, few)]

    def details(self) -> Sequence[Table]:
        lowest = (
            self._steadiest().drop(columns=["equilibrium", "tied"], errors="ignore").head(_SHOWN)
        )
        title = f"The {len(lowest)} of {len(self.profiles)} profiles with the least regret"
        return [
            *exploitability.tables(self.discovery, self.mixes),
            Table("shares", "The share of each strategy in its role", self.shares.round(3)),
            Table("profiles", title, lowest.round({"alpha_rank": 3})),
        ]

    def figures(self) -> Sequence[Figure]:
        title = "The profiles with the least regret, with 95% bootstrap intervals"
        return [
            *exploitability.figures(self.discovery),
            Figure("regret", title, self.plot_regret, (8, 4)),
            *(
                Figure(
                    f"simplex-{role}s",
                    f"Replicator dynamics of the {role}s",
                    partial(self.plot_simplex, role=role),
                    (5, 4.4),
                )
                for role, names in self.game.strategies.items()
                if len(names) == 3
            ),
            Figure(
                "replicator",
                "Replicator dynamics from an even start",
                self.plot_replicator,
                _SHARES_SIZE,
            ),
            Figure("moran", "The Moran process", self.plot_moran, _SHARES_SIZE),
        ]

    @styled
    def plot_regret(self, ax: Axes | None = None) -> Axes:
        """Plot the profiles with the least regret, with their intervals.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        lowest = self._steadiest().head(_SHOWN)
        names = [self._mix(profile) for _, profile in lowest.iterrows()]
        return interval_plot(lowest[["regret", "low", "high"]].set_axis(names), "regret", ax)

    def plot_simplex(self, ax: Axes | None = None, *, role: str = "advertiser") -> Axes:
        """Plot the replicator paths of a role that has three strategies.

        Args:
            ax: Where to draw; by default a new figure.
            role: ``advertiser`` or ``speculator``.

        Returns:
            The axes.
        """
        return plot_simplex(self.game.normalised(), role, ax)

    @styled
    def plot_replicator(self, ax: Axes | None = None) -> Axes:
        """Plot each strategy's share under replicator dynamics.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        return _plot_shares(self.replicator, ax)

    @styled
    def plot_moran(self, ax: Axes | None = None) -> Axes:
        """Plot each strategy's share in the Moran process.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        return _plot_shares(self.moran, ax)


def _plot_shares(path: pd.DataFrame, ax: Axes | None) -> Axes:
    """Of each role, the strategies with the highest peaks have a colour, and the rest are grey."""
    ax, colours = axes(ax), cycle(colour for colour in PALETTE if colour not in (GREY, YELLOW))
    roles = path.columns.unique(0)
    for role in roles:
        shares, dashes = path[role], "-" if role == "advertiser" else "--"
        named = shares.columns.isin(shares.max().nlargest(_COLOURED // len(roles)).index)
        for name in shares.columns[named]:
            ax.plot(shares[name], dashes, color=next(colours), label=f"{label(name, 24)} ({role})")
        if not named.all():
            rest = ax.plot(shares.loc[:, ~named], dashes, color=GREY, linewidth=0.6, zorder=1)
            rest[0].set_label(counted(len(rest), f"other {role}"))
    # Most of the change comes early.
    ax.set_xscale("symlog", linthresh=1, linscale=0.5)
    ax.xaxis.set_major_formatter("{x:,g}")
    ax.set(xlabel=f"{path.index.name} (logarithmic)", xlim=(0, path.index[-1]))
    ax.set(ylabel="share of its role", ylim=(-0.02, 1.02))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
