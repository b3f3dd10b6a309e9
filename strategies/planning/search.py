"""The heuristic: simulated annealing over outlines, in each separate part of the market.

Its effort is counted in steps and its scores are whole numbers, so a seed fixes its answer.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from random import Random

from sim import Market, Offer
from sim.errors import check_whole
from sim.market.amounts import AmountLike
from sim.market.tick import or_tick
from sim.mechanism.accelerators import has_slots
from strategies.planning.aimed import aimed_offers
from strategies.planning.climb import build
from strategies.planning.moves import Moves
from strategies.planning.parts import parts
from strategies.planning.plan import Plan
from strategies.planning.reserves import mended, plan_under_reserve
from strategies.planning.sketch import Keys, Sketch
from strategies.planning.starts import starts

MOST_STEPS = 10**9
_STEPS_A_SITE, _BUNDLE_STEPS, _MOST_AIMS = 400, 12_000, 300
_WORK = 20_000_000
"""The default effort, in ``_step_work``'s units."""
_HEAT = 0.08
"""The worst change that the first step may keep, as a share of a ladder's mean profit."""


def search_plan(
    market: Market,
    *,
    min_bid: AmountLike | None = None,
    steps: int | None = None,
    seed: int = 0,
    sacrifice: bool = True,
    stop: Callable[[], bool] = bool,
) -> Plan:
    """A good plan for any market, found by simulated annealing, or for bundles by aiming.

    Args:
        market: The bids to attack.
        min_bid: The least that the coalition may bid; by default the market's tick.
        steps: How many changes to try, over all separate parts; by default by the market's size.
        seed: Random seed.
        sacrifice: Whether a bid of the coalition may survive and pay.
        stop: Asked now and then; True ends the search with the best plan so far.
    """
    least = or_tick(min_bid, market, "the minimum bid")
    check_whole("seed", seed, least=0)
    if steps is not None:
        check_whole("steps", steps, least=0, most=MOST_STEPS)
    if market.rules.bundles:  # a plan takes about a step for each bid
        tries = min((_BUNDLE_STEPS if steps is None else steps) // (len(market) + 1), _MOST_AIMS)
        best, tried = Plan(market, ()), 0
        for tried, aimed in enumerate(aimed_offers(market, least, Random(int(seed))), 1):
            plan = Plan(market, aimed) if sacrifice else mended(Plan(market, aimed), False)
            best = plan if plan.profit > best.profit else best
            if tried > tries or stop():
                break
        return Plan(market, best.offers, tried, not 0 < tried <= tries)
    if market.rules.reserve:
        search = partial(search_plan, steps=steps, seed=seed, stop=stop)
        return plan_under_reserve(market, least, sacrifice, search)
    begun = [(part, *starts(part.market, least, sacrifice)) for part in parts(market)]
    begun = [entry for entry in begun if entry[1].sites and entry[1].lowest < len(entry[1].levels)]
    sites = sum(len(sketch.sites) for _, sketch, _ in begun)
    if steps is None:
        work = sum(len(sketch.sites) * _step_work(sketch) for _, sketch, _ in begun)
        steps = min(_STEPS_A_SITE * sites, _WORK * sites // max(work, 1))

    offers: list[Offer] = []
    rng, tried, finished = Random(int(seed)), 0, True
    for part, sketch, outlines in begun:
        share = steps * len(sketch.sites) // sites
        walk = Annealing(sketch, outlines, sacrifice)
        finished &= walk.run(share, rng, stop)
        tried += walk.tried
        offers += part.placed(
            build(sketch, walk.best, lambda plan: sacrifice or not plan.sacrifices)
        )
    return Plan(market, tuple(offers), tried, finished)


def _step_work(sketch: Sketch) -> int:
    """About how long a step takes, in arrivals of the compiled kernel."""
    market, sites = sketch.market, len(sketch.sites)
    if has_slots(market):
        rivals = sites * min(sites, max(market.capacities))
        return 100 + len(market) + sites + len(market.choices.slots) // 3 + rivals // 10
    return 2_000 + (len(market) + sites) * (100 + sites**2 * 5)


class Annealing:
    """A walk from the best of some outlines, of which the first must sacrifice nothing."""

    def __init__(self, sketch: Sketch, outlines: Keys, sacrifice: bool) -> None:
        self.sketch, self.sacrifice, self.tried = sketch, sacrifice, 0
        self.best, self.best_score = outlines[0], 0
        for outline in outlines:
            self.judge(sketch.raised(outline))

    def judge(self, tops: Keys) -> int | None:
        """The outline's score, or None if it is not allowed. The best is remembered."""
        self.tried += 1
        fates = self.sketch.run(tops[None])[0][0]
        if not self.sacrifice and fates.min() < 0:
            return None
        score = int(self.sketch.score(fates))
        if score > self.best_score:
            self.best, self.best_score = tops, score
        return score

    def run(self, steps: int, rng: Random, stop: Callable[[], bool]) -> bool:
        """Take the steps, and say whether all were taken."""
        if not steps:
            return True
        moves, tops, score = Moves(self.sketch, rng), self.best, self.best_score
        for left in range(steps, 0, -1):
            if stop():
                return False
            changed = moves.neighbour(tops)
            if changed.tobytes() == tops.tobytes():
                continue
            changed = self.sketch.raised(changed)
            if changed.tobytes() == tops.tobytes():
                continue
            heat = _HEAT * self.best_score / len(tops) * left / steps
            found = self.judge(changed)
            if found is not None and found >= score - heat * rng.random():
                tops, score = changed, found
        return True
