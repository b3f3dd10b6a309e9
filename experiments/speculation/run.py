"""Find the best attack on a market, with the exact search where that is feasible."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from experiments.deadline import Deadline, now
from experiments.markets import warn_of_withdrawals
from experiments.speculation.result import Speculation
from sim import Market, Offer, settle
from sim.errors import check_positive, check_whole
from sim.market.amounts import AmountLike
from sim.market.check import check_market
from sim.market.tick import or_tick
from sim.mechanism.accelerators import has_paper_rule, has_slots, is_paper, most_taken
from strategies import planning
from strategies.ladders import ladder_offers, safe_targets
from strategies.planning.relaxation import rates
from strategies.planning.reserves import mended
from strategies.planning.search import MOST_STEPS

_LARGE = 2_000
"""With up to so many bids, a search is set up and its plan is built in a fraction of a second."""
_LADDERS_AT_ONCE = 50
_STEPS_OF_A_BOUND, _STEPS_OF_A_SEARCH = 2, 8
"""What a bound, and a search's first and last steps, take against building the safe ladders."""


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
        market: The given bids, which stay as they are, and any mechanism.
        min_bid: The least that the coalition may bid; by default the market's tick.
        sacrifice: Whether any of its bids may survive.
        steps: Use the heuristic, with this many steps. By default a small market under the
            paper's mechanism gets the exact search, and any other as many as suit its size.
        seconds: End the search after this long, with the best plan so far. Compiling is free.
        seed: Random seed for the heuristic.

    Returns:
        The attack as a bid log, its profit, and a bound on every plan where one is proved.

    Examples:
        >>> from experiments.speculation import speculate
        >>> from sim import Bid, Market
        >>> attack = speculate(Market.of([Bid("acme", 16, "front")]), min_bid=1)
        >>> print(*attack.log.bids)
        1 2 4 8 16
        >>> print(attack.profit, attack.upper_bound)
        15/4 4
    """
    check_market(market)
    warn_of_withdrawals(market)
    if seconds is not None:
        check_positive("seconds", seconds)
    deadline, least = Deadline(seconds), or_tick(min_bid, market, "the minimum bid")
    check_whole("seed", seed, least=0)
    if steps is not None:
        check_whole("steps", steps, least=0, most=MOST_STEPS)
    search = partial(planning.search_plan, min_bid=least, seed=seed, sacrifice=sacrifice)
    asked: dict[str, Any] = {
        "min_bid": least,
        "sacrifice": sacrifice,
        "steps": steps,
        "seconds": seconds,
    }
    result = partial(Speculation, market=market, seed=seed, family=None, family_bound=None, **asked)
    if not is_paper(market):
        from experiments.speculation.any_rule import attack  # only this needs Mesa

        share = None if market.lost_seats else most_taken(market.rules)
        bound = None if share is None else share * settle(market).totals.opt_bids
        if has_paper_rule(market):
            bound = planning.upper_bound(market)
        log, tried, finished = (
            (market, 0, True)
            if bound == 0
            else attack(market, least, sacrifice, steps, seed, deadline)
        )
        return result(log=log, upper_bound=bound, tried=tried, finished=finished)
    plan, family = None, None
    if seconds is not None and len(market) > _LARGE:
        plan, bound = _in_time(market, least, partial(search, steps=steps), deadline)
        finished = plan.finished
    else:
        stop = deadline.passed
        if steps is None and planning.exact_is_feasible(market):
            plan = planning.exact_plan(market, min_bid=least, sacrifice=sacrifice, stop=stop)
            family = planning.family_of(market, sacrifice=sacrifice)
        if plan is None or not plan.finished:
            # The exact search tries low plans first, so the heuristic may beat a partial one.
            found = search(market, steps=steps, stop=stop)
            if plan is None or found.profit > plan.profit:
                plan, family = found, None
        bound = planning.tightest_bound(market, stop=stop)
        finished = not stop()
    proved: dict[str, Any] = {
        "upper_bound": bound,
        "family": family,
        "family_bound": plan.family_bound,
    }
    return result(log=plan.log, tried=plan.tried, finished=finished, **proved)


def _in_time(
    market: Market, least: Fraction, search: Callable[..., planning.Plan], deadline: Deadline
) -> tuple[planning.Plan, Fraction | None]:
    """A plan and a bound, where even setting a search up may take too long.

    Safe ladders come first, since any number of them is a plan. The time that they take is the
    measure of the steps that cannot be cut short.
    """
    began, early, offers = now(), deadline.share(0.3), list[Offer]()
    targets = sorted(safe_targets(market).items(), key=lambda entry: -float(entry[1][0]))
    for first in range(0, len(targets), _LADDERS_AT_ONCE):
        offers += ladder_offers(dict(targets[first : first + _LADDERS_AT_ONCE]), market, least)
        if early.passed() or not has_slots(market):
            break
    if market.rules.reserve:  # by slot, it can keep out the very bid that a ladder counts on
        offers = list(mended(planning.Plan(market, tuple(offers)), sacrifice=False).offers)
    safe = planning.Plan(market, tuple(offers), tried=1, finished=False)
    profit, step, rules = safe.profit, now() - began, market.rules
    if deadline.left < _STEPS_OF_A_BOUND * step:
        opt = settle(market).totals.opt_bids
        rate = rates(rules)
        return safe, None if rate is None else rate.gain * opt / (1 + rules.gamma)
    halfway = deadline.share(0.5)
    bound = planning.tightest_bound(market, stop=halfway.passed)
    cut_short = halfway.passed()
    if deadline.left < _STEPS_OF_A_SEARCH * step:
        return safe, bound
    found = search(market, stop=deadline.reserve(_STEPS_OF_A_SEARCH / 2 * step).passed)
    found = replace(found, finished=found.finished and not cut_short)
    return found if found.finished or found.profit >= profit else safe, bound
