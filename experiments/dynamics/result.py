"""How a run of the dynamics ended, and every round on the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.dynamics import plots
from experiments.dynamics.graph import ResponseGraph
from experiments.dynamics.graph_plot import GRAPH_SIZE, plot_graph
from experiments.dynamics.play import Play, Verdict
from experiments.markets import describe
from experiments.report import Figure, Result, Table
from experiments.report.outcomes import settled
from experiments.report.parts import SEARCHED
from experiments.report.timeline import timeline_figure
from experiments.report.values import number, shown
from sim import InputError, Market
from sim.errors import counted
from sim.mechanism.terms import NEVER

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHORT_RUN = 6
"""Up to this many rounds have no later half to speak of."""
_ROWS, _DETAILED_ROWS, _MOVERS = 4, 20, 3
"""The rounds and players that a terminal shows."""
_COLUMNS = [
    "bids_changed",
    "total_utility",
    "total_regret",
    "largest_regret",
    "efficiency",
    "revenue",
]
_PROFIT = ["speculator_profit", "speculator_bound"]


@dataclass(frozen=True, eq=False, repr=False)
class Dynamics(Result):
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

    verdict: Verdict
    since: int | None
    period: int | None
    revisits: int
    periodic: bool
    rounds: pd.DataFrame
    agents: pd.DataFrame
    played: tuple[Market, ...]
    market: Market
    options: Mapping[str, Any]
    graph: ResponseGraph | None = None
    exact_curves: bool = True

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
        rounds = rounds[list(dict.fromkeys([*_COLUMNS, *_PROFIT, *rounds.columns]))]
        played, market, exact = (
            tuple(play.played),
            play.model.market,
            play.model.outcome.exact_curves,
        )
        return cls(*ending, rounds, agents, played, market, settings, graph, exact)

    @property
    def epsilon(self) -> Fraction:
        """The players' largest regret in the last round; infinite if a lost seat pays any bid."""
        largest = self.rounds["largest_regret"].iloc[-1]
        return NEVER if largest == NEVER else Fraction(largest)

    @property
    def last_agents(self) -> pd.DataFrame:
        """The players in the last round."""
        return self.agents.tail(len(self.agents) // len(self.rounds))

    @property
    def _unjudged(self) -> int:
        return int(self.last_agents["regret"].isna().sum())

    @property
    def _wanders(self) -> bool:
        """Whether a long run ended without a verdict."""
        return self.verdict == "limit" and len(self.rounds) > _SHORT_RUN

    @cached_property
    def ranges(self) -> pd.DataFrame:
        """Where play stayed: each measure in round 0, and over the later half of the rounds."""
        measures = self.rounds[_COLUMNS[1:] + _PROFIT[:1] * self.speculative]
        later = measures.iloc[len(measures) // 2 :]
        columns = {
            "round 0": measures.iloc[0],
            "lowest": later.min(),
            "mean": later.sum() / len(later),
            "highest": later.max(),
        }
        return pd.DataFrame(columns).rename_axis("measure")

    @cached_property
    def _movers(self) -> pd.DataFrame:
        """The players whose highest bid changed in the later half, with the widest range first."""
        later = self.agents.tail(len(self.last_agents) * ((len(self.rounds) + 1) // 2))
        bids = later["bids"].map(lambda bids: max(bids, default=0)).groupby("agent", sort=False)
        movers = pd.DataFrame(
            {
                "value": self.last_agents["value"].droplevel("round"),
                "lowest bid": bids.min(),
                "highest bid": bids.max(),
            }
        )
        widths = movers["highest bid"] - movers["lowest bid"]
        return movers.loc[widths[widths > 0].sort_values(ascending=False, kind="stable").index]

    def finding(self) -> str:
        epsilon = shown(self.epsilon)
        if self.verdict == "cycle":
            regrets = self.rounds["largest_regret"].iloc[self.since :]
            span = " to ".join(dict.fromkeys(map(shown, (regrets.min(), regrets.max()))))
            return (
                f"Play cycles with period {self.period} from round {self.since}; "
                f"the largest regret in a round of the cycle is {span}."
            )
        if self.verdict == "limit":
            unproved = (
                f"No rest point or cycle was proved in {counted(len(self.rounds) - 1, 'round')}"
            )
            if not self._wanders:
                return f"{unproved}; the largest regret in the last is {epsilon}."
            regret, revenue = (
                " and ".join(number(self.ranges[end][name], 3) for end in ("lowest", "highest"))
                for name in ("largest_regret", "revenue")
            )
            return (
                f"{unproved}. In the later half {len(self._movers):,} of "
                f"{counted(len(self.last_agents), 'player')} still moved, the largest regret "
                f"stayed between {regret}, and revenue between {revenue}."
            )
        opening = f"Play converged in round {self.since}"
        if self.epsilon == NEVER:
            return f"{opening}, but to no equilibrium: a bid that loses its seat earns any amount."
        if self._unjudged:
            return f"{opening}; the largest regret of a player with a single bid is {epsilon}."
        if not self.exact_curves:
            return f"{opening}; the largest regret that a search found is {epsilon}."
        kind = f"an ε-equilibrium with ε = {epsilon}" if self.epsilon else "an exact equilibrium"
        among = "" if self.options.get("players", "all") == "all" else " among the players"
        return f"{opening} to {kind}{among}."

    def settings(self) -> Mapping[str, object]:
        return {"market": describe(self.market), **vars(self.market.rules), **self.options}

    def _default_settings(self) -> Mapping[str, object]:
        # The finding counts the rounds that were played.
        own = {"advertiser": "myopic", "update": "simultaneous", "players": "all"}
        return own | {"inertia": 0, "team_size": 0, "noise": 0, "rounds": self.options["rounds"]}

    def notes(self) -> Sequence[str]:
        notes = [] if self.exact_curves else [SEARCHED]
        if self.verdict == "limit" and self.revisits and not self.periodic:
            notes.append(
                f"Play returned to earlier bids in {counted(self.revisits, 'round')}. That proves "
                "no cycle, because what follows depends on chance or on what the players remember."
            )
        if self._unjudged:
            notes.append(
                f"Regret leaves out {counted(self._unjudged, 'player')} with no bid or with "
                "several, so a regret of 0 shows no equilibrium."
            )
        if self.graph is not None and self.graph.moves:
            notes.append(_graph_note(self.graph, self.exact_curves))
        return notes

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
        rounds, title = self.rounds[_COLUMNS + _PROFIT[:1] * self.speculative], "Every round"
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

    @property
    def speculative(self) -> bool:
        """Whether any speculator takes part."""
        return any(market.speculators.any() for market in self.played)

    def figures(self) -> Sequence[Figure]:
        size = plots.SIZE
        figures = [
            Figure("bids", "The players' bids, round by round", self.plot_bids, size),
            Figure("regret", "What the players could have gained", self.plot_regret, size),
            Figure("welfare", "Efficiency, revenue and utility", self.plot_welfare, size),
        ]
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


def _graph_note(graph: ResponseGraph, exact_curves: bool) -> str:
    exact = sum(not graph.epsilons[sink] for sink in graph.sinks)
    found = counted(len(graph.sinks), "sink") + (
        f" ({exact:,} exact)" if graph.sinks and exact_curves else ""
    )
    found += f" and {counted(len(graph.cycles), 'cyclic component')}"
    if not graph.complete:
        return (
            f"The best-response graph is partial: the {counted(len(graph.epsilons), 'profile')} "
            f"nearest the logged bids hold {found}. Raise --graph, or --increment."
        )
    size = counted(len(graph.profiles), "profile")
    note = f"The best-response graph from the logged bids has {size}"
    if graph.sinks:
        return f"{note}, with {found}."
    return f"{note}, with {found}: myopic moves, one at a time, never come to rest in any order."
