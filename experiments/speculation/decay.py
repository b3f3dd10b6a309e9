"""How speculators' profit falls as their forecasts get worse."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.markets import Source, checked_source, describe
from experiments.matches.limits import most_captured
from experiments.matches.repetition import (
    Repetition,
    profit_unit,
    share,
    team_profits,
    unit_is_proved_bound,
    unit_name,
)
from experiments.matches.roster import Entrant, roster
from experiments.report import Figure, Result, Table
from experiments.report.plots import focus_on
from experiments.report.style import BLACK, PALETTE, axes, label, styled
from experiments.runner import Runner
from experiments.settings import Conditions
from experiments.statistics import Running, repetitions_note, within
from sim import Advertiser, InputError, Market, Rules, Speculator
from sim.errors import check_noise
from sim.mechanism.accelerators import has_paper_rule, require_fixed_seats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_TEAMS = ("planner", "forecast-planner", "sacrificer", "coalition", "geometric")
DEFAULT_NOISES = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8)
_SIZE = (8.0, 4.0)
_MOST_BANDS = 6
_MARKERS = "os^Dv"


@dataclass(frozen=True, eq=False, repr=False)
class Decay(Result):
    """Each team's profit, alone in the market, at each forecast error.

    Attributes:
        market: The market, in words.
        sampled: Whether repetitions sampled a log, and not a generator.
        rules: The seller's rules.
        conditions: The settings of the matches.
        field: What the advertisers play.
        profits: A row for each ``strategy`` and ``noise``: its ``information``, and the share of
            αOPT/γ that it ``captured``, with the ``low`` and ``high`` of a 95% interval.
    """

    title = "Profit and forecast error"

    market: str
    sampled: bool
    rules: Rules
    conditions: Conditions
    field: str
    profits: pd.DataFrame

    @property
    def captured(self) -> pd.DataFrame:
        """The mean shares, with a row for each noise and a column for each strategy."""
        table = self.profits.pivot(index="noise", columns="strategy", values="captured")
        return table.reindex(columns=self.profits["strategy"].unique())

    def finding(self) -> str:
        table, unit = self.captured, unit_name(self.rules)
        forecasters = self.profits.query("information == 'forecast'")["strategy"].unique()
        table = (table[forecasters] if len(forecasters) else table).dropna(axis="columns")
        if table.columns.empty:
            return f"No share can be given, since {unit} is 0 in every repetition."
        if not (self.captured > 0).any(axis=None):
            return "None of these teams makes a profit, at any noise."
        best, ends = str(table.mean().idxmax()), table.index[[0, -1]].unique()
        shares = [f"{found:.1%} at noise {noise:g}" for noise, found in table[best][ends].items()]
        return f"Of {unit}, {best} captures {' and '.join(shares)}. Speculators take at least that."

    def settings(self) -> Mapping[str, object]:
        conditions = self.conditions.settings(self.sampled)
        del conditions["seats"], conditions["noise"]
        about = {"advertiser": self.field, "noises": tuple(self.captured.index)}
        return {"market": self.market, **vars(self.rules), **conditions, **about}

    def notes(self) -> Sequence[str]:
        return repetitions_note(self.conditions.reps)

    def data(self) -> Mapping[str, object]:
        return {"profits": self.profits}

    def tables(self) -> Sequence[Table]:
        title = f"Profit as a share of {unit_name(self.rules)}, with 95% intervals"
        return [Table("profits", title, self.profits)]

    def summary(self) -> Sequence[Table]:
        title = (
            f"Mean profit as a share of {unit_name(self.rules)}, by forecast noise (on a log scale)"
        )
        shares = self.captured.T.round(3).rename(columns="{:g}".format)
        return [Table("shares", title, shares.rename_axis(columns=None))]

    def details(self) -> Sequence[Table]:
        return self.tables()

    @property
    def _banded(self) -> bool:
        """Whether the teams are so few that their intervals can be told apart."""
        return len(self.captured.columns) <= _MOST_BANDS

    def figures(self) -> Sequence[Figure]:
        title = "Profit as forecasts get worse" + ", with 95% intervals" * self._banded
        return [Figure("decay", title, self.plot, _SIZE)]

    @styled
    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot each team's share of the bound against the forecast error.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        ax = axes(ax, _SIZE)
        # A bound far above every team would only flatten their lines.
        near = unit_is_proved_bound(self.rules) and bool(self.profits["captured"].max() > 0.5)
        if near:
            ax.axhline(1, color=BLACK, linestyle=":", label="proved bound")
        teams = self.profits.groupby(["strategy", "information"], sort=False)
        # Hollow markers of several shapes keep teams apart where their lines coincide.
        looks = zip(cycle(PALETTE[:-1]), cycle(_MARKERS))
        for ((name, information), rows), (colour, marker) in zip(teams, looks, strict=False):
            line = f"{marker}-" if information == "forecast" else "--"
            text = f"{label(name)} ({information})"
            ax.plot(rows["noise"], rows["captured"], line, color=colour, mfc="none", label=text)
            if self._banded:
                band = rows["noise"], rows["low"], rows["high"]
                ax.fill_between(*band, color=colour, alpha=0.12, lw=0)
        focus_on(ax, [*self.profits["captured"], *[1] * near])
        ax.set(
            xlabel="forecast noise (standard deviation of log error)",
            ylabel=f"profit as a share of {unit_name(self.rules)}",
        )
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        return ax


@dataclass(frozen=True)
class _Forecasts:
    source: Source
    field: Advertiser
    teams: Sequence[Speculator]
    noises: Sequence[float]
    conditions: Conditions

    def __call__(self, number: int) -> NDArray[np.float64]:
        table = np.empty((len(self.teams), len(self.noises)))
        for column, noise in enumerate(self.noises):
            repetition = Repetition(self.source, replace(self.conditions, noise=noise), number)
            field = repetition.field((self.field, repetition.advertisers))
            for row, team in enumerate(self.teams):
                played = repetition.play(
                    field, [team], lambda model: [*team_profits(model), profit_unit(model)]
                )
                table[row, column] = share(*played)
        return table


def forecast_decay(
    market: Source | None = None,
    strategies: Iterable[Entrant] | None = None,
    *,
    noises: Iterable[float] = DEFAULT_NOISES,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
    **conditions: Any,
) -> Decay:
    """Play each team alone at each forecast error, on the same markets and random draws.

    Args:
        market: A bid log or a generator. By default, the built-in market.
        strategies: The teams, and at most one advertiser strategy (by default ``truthful``). Under
            another mechanism than the paper's, the default teams include ``attacker``.
        noises: Standard deviations of the logarithm of a forecast over the truth.
        plugins: Python files that define further strategies.
        runner: Where the repetitions run; by default in this process.
        conditions: The settings of the matches, as for ``tournament``, except ``noise``.

    Returns:
        Each team's share of αOPT/γ at each noise, with a 95% interval.
    """
    if "noise" in conditions:
        raise InputError("the noise is what varies here. Give its values as noises.")
    levels = list(noises)
    for noise in levels:
        check_noise(noise)
    if not levels:
        raise InputError("no noise was given. Give at least one, such as 0,0.1,0.2.")
    plugins = list(plugins)
    source = checked_source(market, plugins)
    require_fixed_seats(source, "decay")
    default = DEFAULT_TEAMS if has_paper_rule(source.rules) else ("attacker", *DEFAULT_TEAMS)
    fields, teams = roster(strategies, plugins, default)
    if len(fields) > 1:
        raise InputError("forecast decay takes one advertiser strategy. Name it with --strategies.")
    teams = teams or roster(None, (), default).speculators
    work = _Forecasts(
        source,
        fields[0],
        teams,
        sorted(set(map(float, levels))),
        Conditions.of(conditions).on(source),
    )
    running, reps = Running((len(teams), len(work.noises))), work.conditions.reps
    for table in (runner or Runner()).map(work, reps, label="forecast decay", identity=vars(work)):
        running.add(table)
    shares = within(running.estimates(), most=most_captured(source))
    rows = [
        (team.label, team.information, noise, *found)
        for team, estimates in zip(teams, shares.tolist(), strict=True)
        for noise, found in zip(work.noises, estimates, strict=True)
    ]
    columns = ["strategy", "information", "noise", "captured", "low", "high"]
    return Decay(
        market=describe(source),
        sampled=isinstance(source, Market),
        rules=source.rules,
        conditions=work.conditions,
        field=fields[0].label,
        profits=pd.DataFrame(rows, columns=columns),
    )
