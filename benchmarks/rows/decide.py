"""How the time of ``decide`` grows with the players, on three slots."""

from __future__ import annotations

from functools import partial

from benchmarks.harness import Row, check, timed
from experiments.equilibria import decide, has_equilibrium
from sim import Bid, Market, MarketGenerator

_MINUTE = 60


def measure(small: bool) -> list[Row]:
    has_equilibrium(_markets(4)[0])  # loads the solver and the kernel
    rows = []
    for players in (4,) if small else (4, 6, 8, 10):
        bare, whole, stable = [], [], 0
        for market in _markets(players):
            seconds, exists = timed(partial(has_equilibrium, market, seconds=None), repeats=1)
            bare.append(seconds)
            seconds, decision = timed(partial(decide, market, seconds=None), repeats=1)
            whole.append(seconds)
            check(exists == (decision.epsilon == 0), "the auction contradicts the verdict")
            stable += decision.verdict == "exists"
        games = f"{players} players on 3 slots, slowest of {len(whole)} games ({stable} stable)"
        rows += [
            Row(f"the verdict alone: {games}", max(bare), "a minute", _MINUTE, 1),
            Row(f"all of decide: {games}", max(whole), "a minute", _MINUTE, 1),
        ]
    return rows


def _markets(players: int) -> list[Market]:
    """Random and rising arrivals, behind no speculators, a third of them, and a half."""
    markets: list[Market] = []
    for speculators in (0, players // 3, players // 2):
        for seed, arrivals in enumerate(("random", "rising")):
            drawn = MarketGenerator(
                players - speculators,
                3,
                choices="random",
                choice_size=2,
                arrivals=arrivals,  # type: ignore[arg-type]
            ).draw(seed + len(markets))
            early = [Bid(f"s{n}", 0, drawn.choice_sets[n]) for n in range(speculators)]
            markets.append(drawn.with_rows([*early, *drawn]))
    return markets
