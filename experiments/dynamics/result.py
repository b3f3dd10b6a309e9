"""A run of the dynamics as tables and figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.dynamics import plots
from experiments.dynamics.graph import ResponseGraph
from experiments.dynamics.graph_plot import GRAPH_SIZE, plot_graph
from experiments.dynamics.play import Play
from experiments.dynamics.record import COLUMNS, PROFIT, Record
from experiments.markets import describe
from experiments.report import Figure, Result, Table
from experiments.report.outcomes import settled
from experiments.report.timeline import timeline_figure
from sim import InputError, Market
from sim.mechanism.terms import NEVER

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS, _DETAILED_ROWS, _MOVERS = 4, 20, 3
"""The rounds and players that a terminal shows."""


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics(Record, Result):
    """A run from the opening bids, round 0, to its verdict.

    Attributes:
        verdict: ``converged`` if nobody can ever move again, ``cycle`` if the rounds must repeat
            for ever, and ``limit`` if the rounds ran out before either was proved.
        since: The round in which the rest point or the cycle was reached.
        period: The rounds in the cycle.
        revisits: The rounds that changed the bids back to those of an earlier one.
        periodic: Whether such a return proves a cycle: there is no chance, and no memory.
        rounds: A row for each round, with exact amounts. Regrets are the players'.
        agents: A row for each player in each round.
        played: Each round's bids.
        market: The market before play.
        options: The other settings.
        graph: The best-response graph, if it was explored.
        exact_curves: False where best responses and regrets came from a search.
    """

    title = "Bidding dynamics"

    @classmethod
    def of(
        cls, play: Play, options: Mapping[str, Any], graph: ResponseGraph | None = None
    ) -> Dynamics:
        """The result of a run as it stands.

        Args:
            play: The run.
            options: The settings that it does not hold itself.
            graph: The best-response graph, if it was explored.
        """
        ending = play.verdict, play.since, play.period, play.revisits, play.periodic
        settings = {**options, **vars(play.updates)}
        rounds, agents = play.tables()
        rounds = rounds[list(dict.fromkeys([*COLUMNS, *PROFIT, *rounds.columns]))]
        played, market, exact = (
            tuple(play.played),
            play.model.market,
            play.model.outcome.exact_curves,
        )
        return cls(*ending, rounds, agents, played, market, settings, graph, exact)

    def settings(self) -> Mapping[str, object]:
        return {"market": describe(self.market), **vars(self.market.rules), **self.options}

    def _default_settings(self) -> Mapping[str, object]:
        # The finding counts the rounds that were played.
        own = {"advertiser": "myopic", "update": "simultaneous", "players": "all"}
        return own | {"inertia": 0, "team_size": 0, "noise": 0, "rounds": self.options["rounds"]}

    def data(self) -> Mapping[str, object]:
        graph = self.graph and {
            "players": self.graph.players,
            "complete": self.graph.complete,
            "sinks": self.graph.sinks,
            "cycles": self.graph.cycles,
            "traps": self.graph.traps,
            "profiles": self.graph.to_frame(),
            "moves": _moves(self.graph),
        }
        ending = ("verdict", "epsilon", "since", "period", "revisits", "rounds", "agents")
        return {name: getattr(self, name) for name in ending} | {
            "ranges": self.ranges,
            "log": self.played[-1],
            "graph": graph,
        }

    def tables(self) -> Sequence[Table]:
        tables = [
            Table("rounds", "Every round", self.rounds),
            Table("agents", "Every player in every round", self.agents),
        ]
        if self.graph is not None:
            title = f"The graph's profiles, with the bids of {', '.join(self.graph.players[:20])}"
            more = ", …" * (len(self.graph.players) > 20)
            tables.append(Table("profiles", title + more, self.graph.to_frame()))
            tables.append(Table("moves", "The graph's moves", _moves(self.graph)))
        return tables

    def summary(self) -> Sequence[Table]:
        if self._wanders:
            ranges, *movers = self._later_half(_MOVERS)
            return [replace(ranges, frame=ranges.frame.drop("total regret")), *movers]
        rounds, agents = self._rounds_and_players(_ROWS)
        short = {"bids_changed": "changed", "total_utility": "utility"}
        frame = rounds.frame.drop(columns="total_regret").rename(columns=short)
        return [replace(rounds, frame=frame), agents]

    def details(self) -> Sequence[Table]:
        later = self._later_half(_DETAILED_ROWS) if self._wanders else []
        return [*later, *self._rounds_and_players(_DETAILED_ROWS)]

    def _later_half(self, most: int) -> list[Table]:
        ranges = self.ranges.rename(index=lambda name: name.replace("_", " ")).astype(float)
        tables = [Table("ranges", "Where play stayed in the later half of the rounds", ranges)]
        if len(self._movers):
            tables.append(Table("movers", "Who moved furthest then", self._movers.head(most)))
        return tables

    def _rounds_and_players(self, most: int) -> list[Table]:
        rounds, title = self.rounds[COLUMNS + PROFIT[:1] * self.speculative], "Every round"
        if len(rounds) > most:
            first = most // 4
            rounds = rounds.iloc[[*range(first), *range(first - most, 0)]]
            title = "The first and last rounds (--json and --out give all)"
        agents = self.last_agents.droplevel("round").drop(columns=["role", "strategy"])
        who = "The last round"
        if len(agents) > most + 1:  # leaving out one player saves too little
            agents = agents.sort_values("regret", ascending=False, kind="stable").head(most)
            who += f": {most} of {len(self.last_agents):,} players" + ", by regret" * bool(
                self.epsilon
            )
        if all(len(bids) == 1 for bids in agents["bids"]):
            agents = agents.assign(bids=[bid for (bid,) in agents["bids"]])
            agents = agents.rename(columns={"bids": "bid"})
        return [Table("rounds", title, rounds), Table("agents", who, agents)]

    def figures(self) -> Sequence[Figure]:
        size = plots.SIZE
        figures = [
            Figure("bids", "The players' bids, round by round", self.plot_bids, size),
            Figure("welfare", "Efficiency, revenue and utility", self.plot_welfare, size),
        ]
        if (self.rounds["largest_regret"] != NEVER).any():
            title = "What the players could have gained"
            figures.insert(1, Figure("regret", title, self.plot_regret, size))
        if self.verdict == "cycle":
            figures.insert(1, Figure("cycle", "One turn of the cycle", self.plot_cycle, size))
        if self._wanders and len(self._movers):
            title = "The last rounds close up: the busiest player, and those it meets"
            draw = partial(plots.plot_last_moves, self.agents)
            figures.insert(1, Figure("last-moves", title, draw, size))
        if self.speculative:
            title = "Speculator profit" + " against its bound" * (not self.market.lost_seats)
            figures.append(Figure("profit", title, self.plot_profit, size))
        if self.graph is not None:
            figures.append(Figure("graph", "The best-response graph", self.plot_graph, GRAPH_SIZE))
        auction = timeline_figure(settled(self, self.played[-1]), title="The last round's auction")
        return [*figures, auction] if len(self.rounds) > 1 else [auction, *figures]

    def logs(self) -> Mapping[str, Market]:
        logs = {"last-round": self.played[-1]}
        if (graph := self.graph) is not None and graph.sinks:
            logs["sink"] = graph.log(min(graph.sinks, key=graph.epsilons.__getitem__))
        return logs

    @property
    def _cycle(self) -> plots.Span:
        return plots.span(self.since, self.period)

    def plot_bids(self, ax: Axes | None = None) -> Axes:
        """Plot each moving player's highest bid, round by round.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        return plots.plot_bids(self.agents, self._cycle, ax)

    def plot_cycle(self, ax: Axes | None = None) -> Axes:
        """Plot the bids that change during one turn of the cycle.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        if self._cycle is None:
            raise InputError(f"this run has no cycle: its verdict is {self.verdict}.")
        return plots.plot_cycle(self.agents, self._cycle[0], ax)

    def plot_regret(self, ax: Axes | None = None) -> Axes:
        """Plot the total and the largest regret, round by round.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        return plots.plot_totals(self.rounds, plots.REGRET, self._cycle, ax)

    def plot_welfare(self, ax: Axes | None = None) -> Axes:
        """Plot efficiency, OPT, revenue and total utility, round by round.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        return plots.plot_totals(self.rounds, plots.WELFARE, self._cycle, ax)

    def plot_profit(self, ax: Axes | None = None) -> Axes:
        """Plot speculator profit against αOPT/γ, round by round.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        return plots.plot_totals(self.rounds, plots.PROFIT, self._cycle, ax)

    def plot_graph(self, ax: Axes | None = None) -> Axes:
        """Draw the best-response graph.

        Args:
            ax: Where to draw; by default a new figure.

        Returns:
            The axes.
        """
        if self.graph is None:
            raise InputError("this run has no best-response graph. Run it with graph=3000.")
        return plot_graph(self.graph, ax)


def _moves(graph: ResponseGraph) -> pd.DataFrame:
    return pd.DataFrame(list(graph.moves), columns=["from", "to", "bidder", "gain"])
