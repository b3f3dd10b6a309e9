"""A tournament's cost for each bid settled, beside what Mesa alone costs for each agent."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from unittest.mock import patch

import mesa

from benchmarks.harness import Row, check, real_log, timed
from experiments.tournament import tournament
from sim import Market, MarketGenerator, Outcome, settle

_AGENTS = 1_000
SEALED = "truthful,myopic,underbidder,overbidder,geometric,coalition,one-bid"


class _Idle(mesa.Agent):  # type: ignore[misc]
    utility = 0

    def step(self) -> None:
        """It does nothing."""


def _empty_model() -> None:
    model = mesa.Model(rng=0)
    for _ in range(_AGENTS):
        _Idle(model)
    collector = mesa.DataCollector(agent_reporters={"utility": "utility"})
    model.agents.do("step")
    collector.collect(model)


def empty_agent() -> float:
    """The seconds that Mesa takes to build, step and collect one agent."""
    return timed(_empty_model, repeats=50)[0] / _AGENTS


def _bids_placed(source: Market | MarketGenerator, reps: int) -> tuple[int, dict[str, Any]]:
    """The bids of the auctions that are really settled, and the tournament's answer."""
    placed = []

    def counted(market: Market) -> Outcome:
        placed.append(len(market))
        return settle(market)

    with patch("experiments.matches.repetition.settle", counted):
        answer = tournament(source, SEALED, reps=reps).to_json()
    return sum(placed), answer


def _beside_mesa(name: str, source: Market | MarketGenerator, reps: int) -> Row:
    bids, expected = _bids_placed(source, reps)
    ours, result = timed(lambda: tournament(source, SEALED, reps=reps), repeats=2)
    check(result.to_json() == expected, "two runs of one seed differ")
    work, beside = f"a tournament on {name}, per bid settled", "an empty Mesa model, per agent"
    return Row(work, 1e6 * ours / bids, beside, 1e6 * empty_agent(), 5, unit="µs")


def measure(small: bool) -> Iterable[Row]:
    yield _beside_mesa(
        "the built-in market", MarketGenerator(8 if small else 60), 1 if small else 4
    )
    if not small and (log := real_log("snapchat-2018.csv")) is not None:
        yield _beside_mesa("snapchat-2018.csv", log, 1)
