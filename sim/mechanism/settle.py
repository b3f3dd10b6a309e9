"""Run a whole market with the engine that suits it."""

from sim.market.check import check_market
from sim.market.market import Market
from sim.mechanism.auction import PLAIN
from sim.mechanism.engine import Engine
from sim.mechanism.kernel import KERNEL
from sim.mechanism.outcome import Outcome


def settle(market: Market, engine: Engine | None = None) -> Outcome:
    """Run the auction: slots with the compiled kernel, other matroids bid by bid."""
    check_market(market)
    if engine is None:
        engine = KERNEL if market.matroid is None else PLAIN
    return Outcome(market, engine.allocate(market), engine)
