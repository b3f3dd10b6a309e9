"""The best-response graph: all that can follow when myopic players move one at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import networkx as nx
import pandas as pd

from sim import InputError, Market, settle
from sim.errors import check_whole
from sim.market.amounts import ZERO, AmountLike
from sim.market.check import check_market
from sim.market.tick import or_tick
from strategies.myopic import myopic_bid

DEFAULT_PROFILES = 3_000
MAX_PROFILES = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class ResponseGraph:
    """The profiles reached from a market's bids. They are numbered, and 0 is the market's own.

    Attributes:
        market: Where play starts.
        players: Who may move.
        profiles: The players' bids in each profile.
        epsilons: The players' largest regret in each profile that was explored. Those come first.
        moves: Each strictly gainful best response: from, to, who moved, and its gain.
    """

    market: Market
    players: tuple[str, ...]
    profiles: tuple[tuple[Fraction, ...], ...]
    epsilons: tuple[Fraction, ...]
    moves: tuple[tuple[int, int, str, Fraction], ...]

    @property
    def complete(self) -> bool:
        """Whether every reachable profile was explored. If not, there may be further sinks."""
        return len(self.epsilons) == len(self.profiles)

    def to_networkx(self) -> nx.DiGraph[int]:
        """The graph for networkx. Nodes have ``bids``, and edges ``bidder`` and ``gain``."""
        graph: nx.DiGraph[int] = nx.DiGraph()
        for node, bids in enumerate(self.profiles):
            graph.add_node(node, bids=dict(zip(self.players, bids, strict=True)))
        for start, end, bidder, gain in self.moves:
            graph.add_edge(start, end, bidder=bidder, gain=gain)
        return graph

    @cached_property
    def sinks(self) -> list[int]:
        """The profiles at which nobody moves."""
        return sorted(set(range(len(self.epsilons))) - {move[0] for move in self.moves})

    @cached_property
    def cycles(self) -> list[list[int]]:
        """The largest sets of profiles that all lead to one another."""
        parts = nx.strongly_connected_components(self.to_networkx())
        return sorted(sorted(part) for part in parts if len(part) > 1)

    @cached_property
    def traps(self) -> list[list[int]]:
        """The cycles that no move leaves."""
        parts = nx.attracting_components(self.to_networkx())
        return sorted(sorted(part) for part in parts if len(part) > 1)

    def log(self, node: int) -> Market:
        """One profile as a market.

        Args:
            node: The profile's number.
        """
        return _with_bids(self.market, map(self.market.row, self.players), self.profiles[node])

    def to_frame(self) -> pd.DataFrame:
        """A row for each profile: a ``sink``, in a ``trap`` or another ``cycle``, or neither."""
        kinds = dict.fromkeys(range(len(self.epsilons)), "transient")
        for kind, parts in (("cycle", self.cycles), ("trap", self.traps), ("sink", [self.sinks])):
            kinds.update((node, kind) for part in parts for node in part)
        unknown = [None] * (len(self.profiles) - len(self.epsilons))
        columns: dict[str, Any] = {
            "kind": [*kinds.values(), *["unexplored"] * len(unknown)],
            "epsilon": [*self.epsilons, *unknown],
            "bids": self.profiles,
        }
        return pd.DataFrame(columns).rename_axis("profile")

    def __repr__(self) -> str:
        return f"<ResponseGraph: {len(self.profiles):,} profiles, {len(self.moves):,} moves>"


def player_rows(market: Market, players: str | Iterable[int | str] | None) -> list[int]:
    """In arrival order. Text is a list of names with commas, and None is everyone."""
    if players is None:
        return list(range(len(market)))
    if isinstance(players, str):
        names = [players] if players in market.rows else players.split(",")
        players = [name if name in market.rows else name.strip() for name in names if name.strip()]
    if rows := sorted(set(map(market.row, players))):
        return rows
    raise InputError("no player was named. Name a bidder, or leave --players out for everyone.")


def response_graph(
    market: Market,
    *,
    players: str | Iterable[int | str] | None = None,
    increment: AmountLike | None = None,
    most: int = DEFAULT_PROFILES,
) -> ResponseGraph:
    """Follow every player's myopic move from the market's bids.

    Args:
        market: The bidders, and the bids that they start from.
        players: The bidders who move, by name or row; by default all.
        increment: How near a best response goes to a supremum; by default the market's tick.
        most: The most profiles to explore.

    Returns:
        The profiles reached, and the moves between them.
    """
    check_market(market)
    check_whole("the graph's number of profiles", most, most=MAX_PROFILES)
    rows, step = player_rows(market, players), or_tick(increment, market, "the increment")
    profiles = [tuple(market.bids[row] for row in rows)]
    numbers, epsilons, moves = {profiles[0]: 0}, list[Fraction](), []
    while (node := len(epsilons)) < min(most, len(profiles)):
        bids, epsilon = profiles[node], ZERO
        for place, curve in enumerate(settle(_with_bids(market, rows, bids)).curves(rows)):
            old = bids[place]
            epsilon = max(epsilon, curve.regret(old))
            if (new := myopic_bid(curve, old, step)) != old:
                following = (*bids[:place], new, *bids[place + 1 :])
                if (target := numbers.setdefault(following, len(profiles))) == len(profiles):
                    profiles.append(following)
                gain = curve.utility(new) - curve.utility(old)
                moves.append((node, target, market.bidders[rows[place]], gain))
        epsilons.append(epsilon)
    names = tuple(market.bidders[row] for row in rows)
    return ResponseGraph(market, names, tuple(profiles), tuple(epsilons), tuple(moves))


def _with_bids(market: Market, rows: Iterable[int], bids: Iterable[Fraction]) -> Market:
    changed = dict(zip(rows, bids, strict=True))
    return market.with_bids(changed.get(row, bid) for row, bid in enumerate(market.bids))
