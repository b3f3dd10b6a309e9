"""Try every outline of a small market.

An outline is an order of the seats, and rising levels for them in that order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np

from sim import InputError, Market, Offer
from sim.market.amounts import ZERO, AmountLike
from sim.market.bid import ChoiceSet
from sim.market.tick import or_tick
from sim.mechanism.accelerators import has_slots, require_fixed_seats, require_paper
from strategies.planning.climb import build
from strategies.planning.parts import listed, parts, seats
from strategies.planning.plan import Plan
from strategies.planning.sketch import GRAIN, Keys, Sketch

Filter: TypeAlias = Callable[[frozenset[int]], bool]

_MOST_WORK = 20_000_000
"""Arrivals in all the auctions of one exact search."""
_MATROID_COST = 1_000
"""An arrival in another matroid takes about as long as this many in the kernel."""
_MOST_SEATS = 12
_BATCH = 4_096


def family_of(market: Market, *, sacrifice: bool = True) -> str:
    """The plans that ``exact_plan`` tries, in words.

    Args:
        market: The bids to attack.
        sacrifice: Whether a bid of the coalition may survive and pay.
    """
    places = (
        "for each seat, on its slot alone"
        if has_slots(market)
        else "for each member of one basis that holds OPT, on its choice set"
    )
    return (
        f"at most one geometric ladder {places}, with its top at or just below a given bid or a "
        "given bid over 1+γ, timed so that the given bids fare as if the tops all came first; "
        f"{'any' if sacrifice else 'none'} may be sacrificed"
    )


def exact_is_feasible(market: Market, *, split: bool = True) -> bool:
    """Whether ``exact_plan`` takes this market: about 5 seats and 6 bids in each separate part.

    It takes no market with a reserve.

    Args:
        market: The bids to attack.
        split: Whether its separate parts may be searched one by one.
    """
    if market.rules.reserve:
        return False
    work = 0
    for part, _ in parts(market, split=split):
        if not has_slots(part) and len(part) > _MOST_SEATS:
            return False
        counts = seats(part).values()
        if (total := sum(counts)) > _MOST_SEATS:
            return False
        levels = len({*part.bids, *(bid / (1 + part.rules.gamma) for bid in part.bids)})
        orders = math.factorial(total) // math.prod(map(math.factorial, counts))
        cost = (total + len(part)) * (1 if has_slots(part) else _MATROID_COST)
        work += orders * math.comb(levels + total, total) * cost
    return work <= _MOST_WORK


def exact_plan(
    market: Market,
    *,
    min_bid: AmountLike | None = None,
    sacrifice: bool = True,
    where: Filter | None = None,
    stop: Callable[[], bool] = bool,
) -> Plan | None:
    """The best plan of ``family_of(market)``, or None if ``where`` lets none pass.

    Args:
        market: The bids to attack.
        min_bid: The least that the coalition may bid; by default the market's tick.
        sacrifice: Whether a bid of the coalition may survive and pay.
        where: Takes the market's rows that a plan leaves as survivors, and says whether it counts.
        stop: Asked now and then; True ends the search with the best plan so far.
    """
    least = or_tick(min_bid, market, "the minimum bid")
    require_paper(market.rules, "the exact search", takes=("loss",))
    require_fixed_seats(market, "the exact search")
    if not exact_is_feasible(market, split=where is None):
        raise InputError(
            "the market is too large for the exact search, which takes about 5 seats and 6 bids. "
            "Use the heuristic."
        )
    offers: list[Offer] = []
    tried, finished, bound = 0, True, ZERO
    for part in parts(market, split=where is None):
        places = seats(part.market)
        best = _Best(Sketch(part.market, listed(places), least), part.rows, sacrifice, where)
        for tops in _outlines(best.sketch, places):
            best.consider(tops)
            tried += len(tops)
            if stop():
                finished = False
                break
        if best.tops is None:
            return None
        bound += best.worth
        offers += part.placed(build(best.sketch, best.tops, best.allows))
    plan = Plan(market, tuple(offers), tried, finished, bound if finished else None)
    return plan if where is None or where(plan.survivors) else None


class _Best:
    """The best outline so far. Rounded scores only pick the few that are compared exactly."""

    def __init__(
        self, sketch: Sketch, rows: list[int], sacrifice: bool, where: Filter | None
    ) -> None:
        self.sketch, self.rows, self.sacrifice, self.where = sketch, rows, sacrifice, where
        self.tops: Keys | None = None
        self.worth, self.score = ZERO, -(2**62)
        self.known: set[tuple[int, ...]] = set()

    def consider(self, tops: Keys) -> None:
        fates, alive = self.sketch.run(tops)
        scores, slack = self.sketch.score(fates), tops.shape[1]
        hopeful = scores >= self.score - slack
        if not self.sacrifice:
            hopeful &= (fates >= 0).all(axis=1)
        if self.where is not None and hopeful.any():
            kinds, kind_of = np.unique(alive[hopeful], axis=0, return_inverse=True)
            passes = np.array([self._passes(np.flatnonzero(kind).tolist()) for kind in kinds])
            hopeful[hopeful.copy()] = passes[kind_of.ravel()]
        self.score = int(scores[hopeful].max(initial=self.score))
        for trial in np.flatnonzero(hopeful & (scores >= self.score - slack)).tolist():
            signature = tuple(sorted(fates[trial].tolist()))
            if signature not in self.known:
                self.known.add(signature)
                worth = sum(map(self.sketch.worth, signature), ZERO)
                if self.tops is None or worth > self.worth:
                    self.tops, self.worth = tops[trial], worth

    def allows(self, plan: Plan) -> bool:
        return (self.sacrifice or not plan.sacrifices) and self._passes(list(plan.survivors))

    def _passes(self, survivors: list[int]) -> bool:
        return self.where is None or self.where(frozenset(self.rows[row] for row in survivors))


def _outlines(sketch: Sketch, places: Mapping[ChoiceSet, int]) -> Iterator[Keys]:
    count = len(sketch.sites)
    levels = [0, *range(sketch.lowest, len(sketch.levels))]
    rising = np.array(list(combinations_with_replacement(levels, count)), np.int64)
    keys = np.maximum(rising * GRAIN - np.arange(count, 0, -1), 0)
    batch = _BATCH if has_slots(sketch.market) else _BATCH // 64
    for order in _orders(list(places.values())):
        ranks = np.argsort(order, kind="stable")
        for start in range(0, len(keys), batch):
            yield np.ascontiguousarray(keys[start : start + batch, ranks])


def _orders(counts: list[int]) -> Iterator[list[int]]:
    """Every sequence that holds each place as often as ``counts`` says."""
    if not any(counts):
        yield []
    for place, count in enumerate(counts):
        if count:
            for rest in _orders([*counts[:place], count - 1, *counts[place + 1 :]]):
                yield [place, *rest]
