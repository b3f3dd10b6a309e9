"""All pure equilibria of a grid game, as a whole job, beside a table of payoffs and NumPy.

The rival gets its table from our own compiled kernel, which is the fastest source there is.
"""

from __future__ import annotations

import json
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import BUMPSIM, Row, check, process, timed
from experiments import equilibria
from experiments.equilibria.game import Game
from experiments.equilibria.grid.finite import GridGame
from sim import Market, MarketGenerator, write_log

_GRID = (0, 2, 4, 7, 10, 15, 22, 33, 50)
"""With its value, ten bids for each player."""


def measure(small: bool) -> list[Row]:
    speeds = _beside_a_table(_market(3 if small else 6, "windows"))
    return [*speeds, _memory(_market(4 if small else 9, "random"))]


def _market(players: int, kind: str) -> Market:
    return MarketGenerator(players, 4, choices=kind, popularity=0).draw(seed=1)  # type: ignore[arg-type]


def _beside_a_table(market: Market) -> list[Row]:
    enumerated = partial(equilibria.enumerate_grid, market, _GRID, allow_underbids=True, jobs=1)
    ours, found = timed(enumerated, repeats=5)
    theirs, profiles = timed(partial(_from_a_table, market), repeats=5)
    strategies = GridGame.of(Game.of(market, None, True), _GRID).strategies
    expected = {
        tuple(bids[choice] for bids, choice in zip(strategies, profile, strict=True))
        for profile in profiles
    }
    check(found.count == len(expected), "the table has another number of equilibria")
    check(set(enumerated(most=10**6).equilibria["bids"]) == expected, "the table has others")
    work = f"{found.count:,} equilibria among {found.profiles:,} profiles, one core"
    beside, table = "a table and NumPy", _megabytes(partial(_from_a_table, market))
    return [
        Row(work, ours, beside, theirs),
        Row(f"{work}: peak memory", _megabytes(enumerated), beside, table, unit="MB"),
    ]


def _from_a_table(market: Market) -> list[list[int]]:
    """One player's payoffs at a time, in the order in which one auction serves all its bids."""
    finite = GridGame.of(Game.of(market, None, True), _GRID)
    search, utilities = finite.search(), finite.tables.utilities.ravel()
    numbers, stable = np.arange(finite.profiles).reshape(finite.sizes), np.ones(finite.sizes, bool)
    for player in range(len(finite.sizes)):
        profiles = np.moveaxis(numbers, player, -1)
        payoffs = utilities[search.payoffs_of(player, profiles.ravel())].reshape(profiles.shape)
        stable &= np.moveaxis(payoffs == payoffs.max(axis=-1, keepdims=True), -1, player)
    return list(np.argwhere(stable).tolist())


def _megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def _memory(market: Market) -> Row:
    with TemporaryDirectory() as folder:
        write_log(market, log := Path(folder, "bids.csv"))
        flags = ["--grid", ",".join(map(str, _GRID)), "--allow-underbids", "--json", "--exact"]
        ran = process([BUMPSIM, "nash", str(log), *flags], repeats=1)
    found = json.loads(ran.output)
    check(found["visited"] == 10 ** len(market), "some profiles were left out")
    for line in found["equilibria"][::50]:
        holds = equilibria.check(market.with_bids(line["bids"])).is_equilibrium
        check(holds == line["holds_over_reals"], f"the auction judges {line['bids']} otherwise")
    work = f"bumpsim nash on {found['profiles']:,} profiles, in {ran.seconds:.3g} s: peak memory"
    return Row(work, ran.megabytes, unit="MB")
