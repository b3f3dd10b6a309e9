"""All pure equilibria of a grid game, beside Gambit's ``enumpure_solve`` on its finished table."""

from __future__ import annotations

import json
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import BUMPSIM, Row, check, process, timed
from experiments import equilibria
from sim import Market, MarketGenerator, write_log

_GRID = (0, 2, 4, 7, 10, 15, 22, 33, 50)
"""With its value, ten bids for each player."""


def measure(small: bool) -> list[Row]:
    speeds = _beside_gambit(_market(3 if small else 6, "windows"))
    return [*speeds, _memory(_market(4 if small else 9, "random"))]


def _market(players: int, kind: str) -> Market:
    return MarketGenerator(players, 4, choices=kind, popularity=0).draw(seed=1)  # type: ignore[arg-type]


def _beside_gambit(market: Market) -> list[Row]:
    import pygambit

    def enumerated(jobs: int | None) -> equilibria.GridEquilibria:
        return equilibria.enumerate_grid(market, _GRID, allow_underbids=True, jobs=jobs)

    with TemporaryDirectory() as folder:
        path = equilibria.export_nfg(market, _GRID, Path(folder, "game.nfg"), allow_underbids=True)
        game = pygambit.read_nfg(str(path))
    theirs, solved = timed(lambda: pygambit.nash.enumpure_solve(game), repeats=1)
    choices = [(player, bid) for player in game.players for bid in game.get_strategies(player)]
    expected = {
        tuple(Fraction(bid) for player, bid in choices if profile[player][bid] == 1)
        for profile in solved.equilibria
    }
    every = equilibria.enumerate_grid(market, _GRID, allow_underbids=True, most=10**6)
    check(set(every.equilibria["bids"]) == expected, "Gambit finds other equilibria")
    rows = []
    for jobs, threads in ((None, "all cores"), (1, "one core")):
        ours, found = timed(lambda: enumerated(jobs), repeats=5)  # noqa: B023
        check(found.count == len(expected), "Gambit counts other equilibria")
        work = f"{found.count:,} equilibria among {found.profiles:,} profiles, {threads}"
        rows.append(Row(work, ours, "Gambit's enumpure_solve", theirs, 30, faster=True))
    return rows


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
    return Row(work, ran.megabytes, "500 MB", 500, 1, unit="MB")
