"""A live bid with a quote, beside what Mesa alone costs for an agent that does nothing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from benchmarks.harness import Row, check, real_log, timed
from benchmarks.rows.tournament import empty_agent
from sim import Advertiser, AuctionModel, Market, MarketGenerator, Seat, View, settle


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
    return Row(work, 1e6 * ours / len(market), beside, 1e6 * empty_agent(), 15, unit="µs")


def measure(small: bool) -> Iterable[Row]:
    yield _beside_mesa("the built-in market", MarketGenerator().draw(0), 2 if small else 200)
    if not small and (log := real_log("ebay-palm.csv")) is not None:
        yield _beside_mesa("ebay-palm.csv", log, 10)
