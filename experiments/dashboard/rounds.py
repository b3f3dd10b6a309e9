"""The dynamics, shown a round at a time."""

from __future__ import annotations

import base64
import textwrap
import threading
from dataclasses import replace
from functools import partial
from typing import Any

from experiments.dashboard.choices import Setup
from experiments.dashboard.formulas import money
from experiments.dashboard.lists import UNFILTERED, Filter
from experiments.dashboard.results import results
from experiments.dynamics import PROFIT, REGRET, SIZE, Play, plot_totals, span
from experiments.report import Figure
from experiments.report.style import render
from experiments.report.timeline import timeline_figure
from sim import Market

MOST_ROUNDS = 2_000
"""Every round is kept, so a board that is left playing must stop some time."""

_PHONE_SIZE = (3.5, 3.4)
"""In inches, so that text keeps its size on a narrow screen."""

_DRAWING = threading.Lock()
"""Matplotlib's settings are global, and each browser tab has its own thread."""


class RoundsBoard:
    """A run of the dynamics that has played round 0.

    Args:
        setup: The market, the agents and the order of their updates.

    Attributes:
        play: The run.
        model: Its model.
    """

    def __init__(self, setup: Setup) -> None:
        self.play = Play(setup.market, setup.strategies, setup.teams, setup.updates)
        self.model = self.play.model

    @property
    def closed(self) -> bool:
        """Whether the run is over: at rest, or at the limit on rounds."""
        return self.play.verdict == "converged" or self.play.round >= MOST_ROUNDS

    def step(self) -> None:
        """Play one round, unless the run is over."""
        if not self.closed:
            self.play.advance()

    def log(self) -> Market:
        """The latest round's bids, which ``bumpsim run`` replays."""
        return self.play.played[-1]

    def state(self, shown: Filter = UNFILTERED, narrow: bool = False) -> dict[str, Any]:
        """What the page shows, as plain data. With ``narrow``, its figures are for a phone."""
        play, rounds = self.play, self.play.round_table()
        state = results(play.model, play.players, shown)
        state["totals"] += [
            ["Total regret", money(rounds["total_regret"].iloc[-1])],
            ["Largest regret", money(rounds["largest_regret"].iloc[-1])],
        ]
        status = f"Round {play.round}"
        if play.verdict == "converged":
            status += f": at rest since round {play.since}"
        elif play.verdict == "cycle":
            status += f": a cycle of {play.period} rounds since round {play.since}"
        if play.round >= MOST_ROUNDS:
            status += ". For more rounds use bumpsim dynamics"
        profit, regret = (
            partial(plot_totals, rounds, chart, span(play.since, play.period))
            for chart in (PROFIT, REGRET)
        )
        figures = [
            timeline_figure(play.model.outcome, title="This round's auction"),
            Figure("profit", "Speculator profit against the paper's bound", profit, SIZE),
            Figure("regret", "Regret of the agents with a single bid", regret, SIZE),
        ]
        with _DRAWING:
            drawn = [
                [figure.title, base64.b64encode(render(figure, "png")[0]).decode()]
                for figure in (map(_for_phone, figures) if narrow else figures)
            ]
        return state | {"status": status, "closed": self.closed, "figures": drawn}


def _for_phone(figure: Figure) -> Figure:
    """The legend goes above. Amounts and their ticks go, since the page lists them."""

    def draw(ax: Any) -> None:
        figure.draw(ax)
        ax.figure.set_size_inches(_PHONE_SIZE)  # only now, or the wide legend leaves no room
        for artist in [
            *ax.texts,
            *(drawn for drawn in ax.collections if drawn.get_gid() == "tick"),
        ]:
            artist.remove()
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, columnspacing=0.8, fontsize=8)
        if figure.name == "timeline":
            ax.tick_params(axis="x", labelrotation=90)
            ax.set_xlabel(textwrap.fill(ax.get_xlabel(), 45))

    return replace(figure, draw=draw)
