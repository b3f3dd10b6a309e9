"""Enumerate the pure equilibria of a grid game, on several threads."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Event

import numpy as np
import pandas as pd

from experiments.deadline import Deadline
from experiments.equilibria.game import Game, Players
from experiments.equilibria.grid.finite import GridGame
from experiments.equilibria.grid.result import GridEquilibria
from experiments.equilibria.grid.settled import SettledSearch
from experiments.report.result import labels_searches
from experiments.runner.progress import progress_bar
from experiments.runner.runner import MAX_JOBS, cores
from sim import Market
from sim.errors import check_whole
from sim.market.amounts import AmountLike
from sim.mechanism.kernel.searches import Tally

DEFAULT_LISTED = 1_000
MOST_LISTED = 10**6
_PIECE_ARRIVALS = 10**7
"""A piece is short enough that an interrupt or the time limit is noticed at once."""
_LEAST_PIECE_ARRIVALS = 10**5


@labels_searches
def enumerate_grid(
    market: Market,
    grid: Iterable[AmountLike],
    *,
    players: Players = None,
    allow_underbids: bool = False,
    most: int = DEFAULT_LISTED,
    jobs: int | None = None,
    seconds: float | None = None,
    progress: bool = False,
) -> GridEquilibria:
    """All pure equilibria of the game in which a player bids its value or a grid point above it.

    Under another mechanism than the paper's it may also bid a lower point, where that earns more
    than all of those.

    Args:
        market: The bidders and the rules.
        grid: The bids that players may make besides their values.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid the grid points below their values.
        most: The most equilibria to list. All are counted.
        jobs: Threads that share the work; by default one for each core. Only the kernel,
            which plays the paper's mechanism on slots, uses more than one.
        seconds: The time limit. None is no limit.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The counts, and the first equilibria.

    Examples:
        >>> from experiments.equilibria import enumerate_grid
        >>> from sim import example
        >>> game = enumerate_grid(example("example-2"), [0, 0.5, 1], players=["s1", "s2"])
        >>> game.profiles, game.count, game.hold_over_reals
        (9, 1, 0)
    """
    finite, deadline = (
        GridGame.of(Game.of(market, players, allow_underbids), grid),
        Deadline(seconds),
    )
    check_whole("most", most, most=MOST_LISTED)
    jobs = cores() if jobs is None else jobs
    check_whole("jobs", jobs, most=MAX_JOBS)
    finite.refuse_if_hopeless()
    jobs = jobs if finite.in_kernel else 1

    lines = finite.profiles // finite.sizes[-1]
    count = max(
        finite.arrivals // _PIECE_ARRIVALS, min(jobs, finite.arrivals // _LEAST_PIECE_ARRIVALS)
    )
    count = max(1, min(count, lines))
    pieces = list(pairwise(lines * piece // count for piece in range(count + 1)))
    with progress_bar(f"{finite.size_text}, in pieces", count, 0, progress) as advance:
        tallies, visited = _visit_pieces(finite, pieces, min(jobs, count), most, deadline, advance)

    counts = np.sum([tally.counts for tally in tallies], axis=0)
    uses = iter(np.sum([tally.uses for tally in tallies], axis=0).tolist())
    names = finite.game.names
    strategies = [
        (name, bid, next(uses))
        for name, bids in zip(names, finite.strategies, strict=True)
        for bid in bids
    ]
    return GridEquilibria(
        market=market,
        players=names,
        allow_underbids=allow_underbids,
        grid=finite.points,
        profiles=finite.profiles,
        visited=visited * finite.sizes[-1],
        count=int(counts.sum()),
        strict=int(counts[:, 1].sum()),
        hold_over_reals=int(counts[1].sum()),
        equilibria=_listed(finite, tallies, most),
        strategies=pd.DataFrame(strategies, columns=["bidder", "bid", "equilibria"], dtype=object),
    )


def _visit_pieces(
    finite: GridGame,
    pieces: list[tuple[int, int]],
    jobs: int,
    most: int,
    deadline: Deadline,
    advance: Callable[[int], None],
) -> tuple[list[Tally], int]:
    """Each thread's tally, and how many lines were visited."""
    waiting, stopped = iter(pieces), Event()

    def work() -> tuple[Tally, int]:
        search = finite.search(most) if finite.in_kernel else SettledSearch(finite, most)
        visited = 0
        for first, stop in waiting:
            search.count(first, stop)
            visited += stop - first
            advance(1)
            if stopped.is_set() or not deadline.left:
                break
        return search.tally, visited

    with ThreadPoolExecutor(jobs) as pool:
        try:
            others = [pool.submit(work) for _ in range(jobs - 1)]
            done = [work(), *(future.result() for future in others)]
        finally:
            stopped.set()
    return [tally for tally, _ in done], sum(visited for _, visited in done)


def _listed(finite: GridGame, tallies: list[Tally], most: int) -> pd.DataFrame:
    """Those that hold over the reals come first. Each thread has kept the earliest that it met."""
    lines: list[tuple[object, bool, bool]] = []
    for real in (1, 0):
        kept = np.concatenate([tally.listed[real, : tally.counts[real].sum()] for tally in tallies])
        for code in np.sort(kept)[: most - len(lines)].tolist():
            lines.append((finite.bids(code >> 1), bool(code & 1), bool(real)))
    return pd.DataFrame(lines, columns=["bids", "strict", "holds_over_reals"], dtype=object)
