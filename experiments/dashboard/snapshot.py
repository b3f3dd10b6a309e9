"""One round as the dashboard shows it. It never changes, so it is safe to draw during play."""

from __future__ import annotations

import io
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.dynamics import PROFIT, REGRET, SIZE, Play, Span, plot_totals, span
from experiments.report import Figure
from experiments.report.style import BLACK, PALETTE, axes, label, styled
from experiments.report.timeline import timeline_figure
from experiments.report.values import shown
from sim import Outcome, write_log

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = {
    "revenue": "Revenue",
    "vcg_revenue": "VCG revenue",
    "efficiency": "Efficiency",
    "opt_values": "OPT",
    "total_utility": "Total utility",
    "speculator_profit": "Speculator profit",
    "speculator_bound": "Bound αOPT/γ",
    "total_regret": "Total regret",
    "largest_regret": "Largest regret",
}
_NAMED = 24


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The latest round.

    Attributes:
        status: Its number, and what has been proved so far.
        cycle: The cycle's first round and its period, if there is one.
        outcome: Its auction.
        rounds: A row for each round so far.
        agents: Each agent's strategy and utility, the teams first.
    """

    status: str
    cycle: Span
    outcome: Outcome
    rounds: pd.DataFrame
    agents: pd.DataFrame

    @classmethod
    def of(cls, play: Play) -> Snapshot:
        status = f"Round {play.round}"
        if play.verdict == "converged":
            status += f": at rest since round {play.since}"
        elif play.verdict == "cycle":
            status += f": a cycle of {play.period} rounds since round {play.since}"
        rows = [(agent.name, agent.strategy.label, agent.utility) for agent in play.players]
        agents = pd.DataFrame(rows, columns=["agent", "strategy", "utility"])
        return cls(
            status,
            span(play.since, play.period),
            play.model.outcome,
            play.round_table(),
            agents,
        )

    def numbers(self) -> dict[str, str]:
        last = self.rounds.iloc[-1]
        return {name: shown(last[column]) or "none" for column, name in _NUMBERS.items()}

    def log(self) -> str:
        """The round as a bid log that ``bumpsim run`` replays."""
        text = io.StringIO()
        write_log(self.outcome.market, text)
        return text.getvalue()

    def figures(self) -> list[Figure]:
        timeline = timeline_figure(self.outcome, title="This round's auction")
        profit, regret = (
            partial(plot_totals, self.rounds, chart, self.cycle) for chart in (PROFIT, REGRET)
        )
        return [
            timeline,
            Figure("utilities", "Each agent's utility", self.plot_utilities, timeline.size),
            Figure("profit", "Speculator profit against its bound", profit, SIZE),
            Figure("regret", "Regret of the agents with a single bid", regret, SIZE),
        ]

    @styled
    def plot_utilities(self, ax: Axes | None = None) -> Axes:
        ax, count = axes(ax), len(self.agents)
        ax.axhline(0, color=BLACK, linewidth=0.5)
        for place, (strategy, group) in enumerate(self.agents.groupby("strategy")):
            mean = shown(float(group["utility"].sum() / len(group)))
            name = f"{label(strategy, 24)} ({len(group):,}, mean {mean})"
            places, utilities = group.index.to_numpy() + 1, group["utility"].to_numpy(float)
            width = float(np.clip(300 / count, 0.5, 24))
            ax.vlines(places, 0, utilities, colors=PALETTE[place], linewidth=width)
            ax.plot([], "s", color=PALETTE[place], label=name)
        if count <= _NAMED:
            names = [label(name, 20) for name in self.agents["agent"]]
            ax.set_xticks(
                range(1, count + 1), names, rotation=45, ha="right", rotation_mode="anchor"
            )
        ax.set(
            xlabel="agent, in order of arrival",
            ylabel="utility",
            xlim=(0.5 - count / 50, 0.5 + 1.02 * count),
        )
        ax.grid(axis="y")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        return ax
