"""A live bid with a quote, beside what Mesa alone costs for an agent that does nothing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import mesa

from benchmarks.harness import Row, check, real_log, timed
from sim import Advertiser, AuctionModel, Market, MarketGenerator, Seat, View, settle

_AGENTS = 1_000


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


def _empty_agent() -> float:
    """The seconds that Mesa takes to build, step and collect one agent."""
    return timed(_empty_model, repeats=50)[0] / _AGENTS


@dataclass(frozen=True)
class _Asking(Advertiser, live=True):
    def bid(self, seat: Seat, view: View) -> Fraction:
        view.quote(seat.slots)
        return seat.value


def _beside_mesa(name: str, market: Market, repeats: int) -> Row:
    """Both sides build the model and its agents, and take one step."""
    ours, model = timed(lambda: AuctionModel(market, _Asking(), collect=False).run(1), repeats)
    check(model.outcome.totals.revenue == settle(market).totals.revenue, "live play differs")
    work, beside = f"a live bid with a quote on {name}", "an empty Mesa model, per agent"
    return Row(work, 1e6 * ours / len(market), beside, 1e6 * _empty_agent(), unit="µs")


def measure(small: bool) -> Iterable[Row]:
    yield _beside_mesa("the built-in market", MarketGenerator().draw(0), 2 if small else 200)
    if not small and (log := real_log("ebay-palm.csv")) is not None:
        yield _beside_mesa("ebay-palm.csv", log, 10)
