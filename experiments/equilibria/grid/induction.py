"""Backward induction in the grid game played in turns.

Players bid in order of arrival, and each sees all earlier bids. Profiles are numbered with the last
player's strategy changing fastest, so the profiles below a node are consecutive. A node's *leaf*
is the profile that equilibrium play from that node ends in.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.checking.profiles import totals_beside_truthful
from experiments.equilibria.game import Game, Players
from experiments.equilibria.grid.enumeration import DEFAULT_LISTED, MOST_LISTED
from experiments.equilibria.grid.finite import GridGame
from experiments.equilibria.grid.settled import SettledSearch
from experiments.equilibria.grid.subgame_perfect import SubgamePerfect
from experiments.runner.progress import progress_bar
from sim import InputError, Market, settle
from sim.errors import check_whole
from sim.market.amounts import AmountLike

_PIECE_ARRIVALS = 2**21
"""A subtree that replays up to so many bids is solved a level at a time, without a pause."""
_SETTLED_PIECE_ARRIVALS = 2**11


def backward_induction(
    market: Market,
    grid: Iterable[AmountLike],
    *,
    players: Players = None,
    allow_underbids: bool = False,
    most: int = DEFAULT_LISTED,
    seconds: float | None = None,
    progress: bool = False,
) -> SubgamePerfect:
    """A subgame-perfect equilibrium, where players bid in turn and see all earlier bids.

    Of several best bids a player takes its value if that is one, and otherwise the lowest. Under
    another mechanism than the paper's it may bid below its value where that earns strictly more.

    Args:
        market: The bidders and the rules.
        grid: The bids that players may make besides their values.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid the grid points below their values.
        most: The most decision nodes to list, from the first player on.
        seconds: The time limit. Half a tree answers nothing, so passing it raises ``InputError``.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The bids on the equilibrium path, what each other bid would lead to, and the strategies.

    Examples:
        >>> from experiments.equilibria import backward_induction
        >>> from sim import example
        >>> play = backward_induction(example("example-5"), [1, 5, 10, 20])
        >>> print(*play.path["bid"])
        10 20
    """
    game = replace(Game.of(market, players, allow_underbids), deadline=Deadline(seconds))
    finite = GridGame.of(game, grid)
    check_whole("most", most, most=MOST_LISTED)
    finite.refuse_if_hopeless(in_turns=True)
    with progress_bar(finite.size_text, 100, 0, progress) as advance:
        tree = _Tree(finite, most, advance)
        try:
            leaf, options = tree.solve(0, 0)
        except LimitError:
            raise InputError(
                f"time ran out after {tree.percent}% of the game's {finite.size_text}. "
                "Raise --seconds, name fewer --players, or use a coarser --grid."
            ) from None
    bids = finite.bids(leaf)
    outcome, alternatives = settle(game.played(bids)), _alternatives(finite, options)
    path = []
    for name, row, bid in zip(game.names, game.rows, bids, strict=True):
        own, utility = alternatives[alternatives["bidder"] == name], outcome.utility(row)
        if own["utility"].max() != utility:
            raise RuntimeError("the auction refutes the backward induction")
        tied = tuple(other for other in own["bid"][own["utility"] == utility] if other != bid)
        path.append((name, market.values[row], bid, outcome.status(row).value, utility, tied))
    columns = ["bidder", "value", "bid", "status", "utility", "as_good"]
    return SubgamePerfect(
        log=outcome.market,
        players=game.names,
        allow_underbids=allow_underbids,
        grid=finite.points,
        profiles=finite.profiles,
        nodes=sum(finite.profiles // leaves for leaves in finite.leaves[:-1]),
        path=pd.DataFrame(path, columns=columns, dtype=object),
        alternatives=alternatives,
        strategies=tree.strategies(),
        comparison=totals_beside_truthful(game, outcome),
    )


class _Tree:
    """Solves subtrees, and keeps the choices at the first ``most`` nodes in breadth-first order."""

    def __init__(self, finite: GridGame, most: int, advance: Callable[[int], None]) -> None:
        self._finite, self._advance, self.percent = finite, advance, 0
        self._search = finite.search() if finite.in_kernel else SettledSearch(finite)
        arrivals = _PIECE_ARRIVALS if finite.in_kernel else _SETTLED_PIECE_ARRIVALS
        self._piece = arrivals // len(finite.game.market)
        self._choices = []
        for leaves in finite.leaves[:-1]:
            self._choices.append(np.zeros(min(most, finite.profiles // leaves), np.int64))
            most -= len(self._choices[-1])

    def solve(self, player: int, first: int) -> tuple[int, list[list[int]]]:
        """The leaf of the player's node above profile ``first``, and the options on the way to it.

        The options at a node are its children's leaves.
        """
        sizes, leaves = self._finite.sizes, self._finite.leaves
        if player + 1 < len(sizes) and leaves[player] > self._piece:
            starts = range(first, first + leaves[player], leaves[player + 1])
            children = [self.solve(player + 1, start) for start in starts]
            options = [leaf for leaf, _ in children]
            leaf = int(self._choose(player, np.array([options], np.int64))[0])
            return leaf, [options, *children[options.index(leaf)][1]]
        self._finite.game.deadline.enforce()
        found, levels = np.arange(first, first + leaves[player], dtype=np.int64), []
        for mover in reversed(range(player, len(sizes))):
            levels.append((mover, found.reshape(-1, sizes[mover])))
            found = self._choose(*levels[-1])
        percent = 100 * (first + leaves[player]) // leaves[0]
        self._advance(percent - self.percent)
        self.percent, leaf = percent, int(found[0])
        return leaf, [
            nodes[(leaf - first) // leaves[mover]].tolist() for mover, nodes in levels[::-1]
        ]

    def _choose(self, player: int, options: NDArray[np.int64]) -> NDArray[np.int64]:
        """The leaves of consecutive nodes, from a row of options for each."""
        finite, utilities = self._finite, self._search.payoffs_of(player, options.ravel())
        if finite.in_kernel:
            utilities = finite.tables.utilities.ravel()[utilities]
        utilities, nodes = utilities.reshape(options.shape), np.arange(len(options))
        chosen, floor = utilities.argmax(axis=1), finite.floors[player]
        most = utilities[nodes, chosen]
        if floor:
            above = floor + utilities[:, floor:].argmax(axis=1)
            chosen = np.where(utilities[nodes, above] == most, above, chosen)
        truthful = finite.truthful[player]
        chosen = np.where(utilities[:, truthful] == most, truthful, chosen)
        kept = self._choices[player][options[0, 0] // self._finite.leaves[player] :][: len(chosen)]
        kept[:] = chosen[: len(kept)]
        return np.asarray(options[nodes, chosen])

    def strategies(self) -> pd.DataFrame:
        finite = self._finite
        lines = [
            (name, finite.bids(node * finite.leaves[player])[:player], bids[choice])
            for player, (name, bids) in enumerate(
                zip(finite.game.names, finite.strategies, strict=True)
            )
            for node, choice in enumerate(self._choices[player].tolist())
        ]
        return pd.DataFrame(lines, columns=["bidder", "earlier_bids", "bid"], dtype=object)


def _alternatives(finite: GridGame, options: list[list[int]]) -> pd.DataFrame:
    """What each bid at each node of the path leads to, by the auction itself."""
    game = finite.game
    lines: list[tuple[str, Fraction, tuple[Fraction, ...], str, Fraction]] = []
    for player, (name, row) in enumerate(zip(game.names, game.rows, strict=True)):
        for bids in map(finite.bids, options[player]):
            outcome = settle(game.played(bids))
            status, utility = outcome.status(row).value, outcome.utility(row)
            lines.append((name, bids[player], bids[player + 1 :], status, utility))
    columns = ["bidder", "bid", "later_bids", "status", "utility"]
    return pd.DataFrame(lines, columns=columns, dtype=object)
