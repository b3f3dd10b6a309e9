"""Deciding existence on three slots: the verdict alone, and all that ``decide`` does."""

from __future__ import annotations

from functools import partial

from benchmarks.harness import Row, check, timed
from experiments.equilibria import decide, has_equilibrium
from sim import Bid, Market, MarketGenerator


def measure(small: bool) -> list[Row]:
    has_equilibrium(_markets(4)[0])  # loads the solver and the kernel
    players, bare, whole = 4 if small else 10, [], []
    for market in _markets(players):
        seconds, exists = timed(partial(has_equilibrium, market, seconds=None), repeats=1)
        bare.append(seconds)
        seconds, decision = timed(partial(decide, market, seconds=None), repeats=1)
        whole.append(seconds)
        check(exists == (decision.epsilon == 0), "the auction contradicts the verdict")
    games = f"{players} players on 3 slots, slowest of {len(whole)} games"
    rows = [
        Row(f"the verdict alone: {games}", max(bare)),
        Row(f"all of decide: {games}", max(whole)),
    ]
    return rows if small else rows + [_forty(name, kind) for name, kind in _FORTY.items()]


_FORTY = {
    "any slot": MarketGenerator(40, 3),
    "two random slots": MarketGenerator(40, 3, choices="random", choice_size=2),
    "two random slots, rising": MarketGenerator(
        40, 3, choices="random", choice_size=2, arrivals="rising"
    ),
}


def _forty(name: str, kind: MarketGenerator) -> Row:
    has_equilibrium(kind.draw(0), seconds=1)  # compiles the annealing
    runs = [timed(partial(has_equilibrium, kind.draw(seed)), repeats=1) for seed in range(10)]
    seconds, verdicts = sorted(run[0] for run in runs), [run[1] for run in runs]
    work = (
        f"the verdict alone: 40 players on 3 slots, {name}, slowest of 10 games "
        f"({verdicts.count(True)} exist, {verdicts.count(None)} unknown; median {seconds[5]:.2g} s)"
    )
    return Row(work, seconds[-1])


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
