"""Find the best attack on a market, with the exact search where that is feasible."""

from __future__ import annotations

import time
from collections.abc import Callable

from experiments.speculation.result import Speculation
from sim import Market
from sim.errors import check_positive, check_whole
from sim.market.amounts import AmountLike
from sim.market.check import check_market, require_paper
from sim.market.tick import or_tick
from strategies import planning


def speculate(
    market: Market,
    *,
    min_bid: AmountLike | None = None,
    sacrifice: bool = True,
    steps: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
) -> Speculation:
    """The most profitable plan found for a coalition that knows the market's bids.

    Args:
        market: The given bids. They stay as they are.
        min_bid: The least that the coalition may bid; by default the market's tick.
        sacrifice: Whether any of its bids may survive.
        steps: Use the heuristic, with this many steps. By default a small market gets the exact
            search, and a large one a number of steps that suits its size.
        seconds: End the search after this long, with the best plan so far.
        seed: Fixes the heuristic's chance.
    """
    check_market(market)
    require_paper(market.rules, "speculate", takes=("loss",))
    least, stop = or_tick(min_bid, market, "the minimum bid"), _deadline(seconds)
    check_whole("seed", seed, least=0)
    plan, family = None, None
    if steps is None and planning.exact_is_feasible(market):
        plan = planning.exact_plan(market, min_bid=least, sacrifice=sacrifice, stop=stop)
        family = planning.family_of(market, sacrifice=sacrifice)
    if plan is None or not plan.finished:
        # The exact search tries low plans first, so the heuristic's starts may beat a partial one.
        found = planning.search_plan(
            market, min_bid=least, steps=steps, seed=seed, sacrifice=sacrifice, stop=stop
        )
        if plan is None or found.profit > plan.profit:
            plan, family = found, None
    bound = planning.tightest_bound(market, stop=stop)
    finished = not stop()
    return Speculation(
        market=market,
        log=plan.log,
        upper_bound=bound,
        family=family,
        family_bound=plan.family_bound,
        tried=plan.tried,
        finished=finished,
        min_bid=least,
        sacrifice=sacrifice,
        steps=steps,
        seconds=seconds,
        seed=seed,
    )


def _deadline(seconds: float | None) -> Callable[[], bool]:
    if seconds is None:
        return bool
    check_positive("seconds", seconds)
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end
