"""What a run of the dynamics recorded, and what that says in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd

from experiments.dynamics.graph import ResponseGraph
from experiments.dynamics.play import Verdict
from experiments.report.parts import SEARCHED
from experiments.report.values import number, shown
from sim import Market
from sim.errors import counted
from sim.mechanism.terms import NEVER

_SHORT_RUN = 6
"""Up to this many rounds have no later half to speak of."""
COLUMNS = [
    "bids_changed",
    "total_utility",
    "total_regret",
    "largest_regret",
    "efficiency",
    "revenue",
]
PROFIT = ["speculator_profit", "speculator_bound"]


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields of a ``Dynamics``."""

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
        measures = self.rounds[COLUMNS[1:] + PROFIT[:1] * self.speculative]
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

    @property
    def speculative(self) -> bool:
        """Whether any speculator takes part."""
        return any(market.speculators.any() for market in self.played)

    def finding(self) -> str:
        """The answer in a sentence."""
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

    def notes(self) -> Sequence[str]:
        """What a reader must know to trust the answer."""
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
