"""Upper bounds on the profit of every plan: any bids, on any choice sets, at any times.

``docs/attack-bounds.md`` has the proofs.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain, combinations, pairwise
from typing import TypeVar

import numpy as np

from sim import InputError, Market, Slots, settle
from sim.market.amounts import ZERO
from sim.mechanism.accelerators import has_slots, require_fixed_seats
from sim.mechanism.offline import Packing
from strategies.planning.branching import branched_bound
from strategies.planning.parts import parts
from strategies.planning.relaxation import Rates, Relaxation, rates
from strategies.planning.reserves import capped, without_reserve

MOST_SLOTS = 10
"""``survivor_bound`` tries every set of slots."""
_MOST_CASES = 2**12
"""``tightest_bound`` tries every set of survivors with every set of slots."""
_MOST_BRANCHED = 4_000
"""Branching compares every pair of bids."""
_BRANCHING_WORK = 400_000
"""Splits times the work of one, in bids and seats."""
_SPLIT_OVERHEAD = 300

Item = TypeVar("Item")


def upper_bound(market: Market) -> Fraction | None:
    """Bound the profit of any plan: by at most αOPT/γ, and off slots by just that.

    Args:
        market: The bids to attack.

    Returns:
        What no plan exceeds; None where profit has no bound.
    """
    require_fixed_seats(market, "a bound on attacks")
    rate = rates(market.rules)
    if rate is None:
        return None
    plain, own = without_reserve(market)
    if plain.rules.bundles:  # where OPT is not proved, only its upper end gives a bound
        step = 1 + plain.rules.gamma  # a lower bid bumps nobody who has met the reserve
        bumpers = (bid * (bid >= step * market.rules.reserve) for bid in plain.bids)  # type: ignore[operator]
        best = Packing(plain.with_bids(bumpers)).best
        return rate.gain * (best.bound or best.weight) / step
    if not has_slots(plain):
        return capped(rate.gain * settle(plain).totals.opt_bids / (1 + plain.rules.gamma), market)
    relaxation = Relaxation(plain, rate)
    caps = relaxation.levels.low * (np.arange(len(plain)) >= own)
    return capped(relaxation.solve(caps, plain.bids.positive).bound, market)


def survivor_bound(market: Market, survivors: Iterable[int]) -> Fraction | None:
    """Bound the profit of the plans that leave given survivors.

    Args:
        market: A small market of slots.
        survivors: Exactly the rows that survive the attack.

    Returns:
        What no such plan exceeds; None where profit has no bound.
    """
    require_fixed_seats(market, "a bound on attacks")
    rows = sorted({market.row(row) for row in survivors})
    if not has_slots(market) or len(market.slots) > MOST_SLOTS:
        raise InputError(
            f"a bound for given survivors needs a market of at most {MOST_SLOTS} slots. "
            "Use upper_bound."
        )
    if not _can_survive(market, rows):
        names = ", ".join(market.bidders[row] for row in rows)
        raise InputError(f"these bids cannot all survive: {names}. Leave some out.")
    rate, (plain, own) = rates(market.rules), without_reserve(market)
    if rate is None:
        return None
    # Which of the seller's own bids survive is not given.
    return upper_bound(market) if own else _bound_for(plain, rows, rate)


def tightest_bound(market: Market, *, stop: Callable[[], bool] = bool) -> Fraction | None:
    """Tighten ``upper_bound`` by the order of arrival, in a market of up to 4,000 bids.

    Args:
        market: The bids to attack.
        stop: Asked now and then; True ends the work with a bound that is true but looser.

    Returns:
        What no plan exceeds; None where profit has no bound.
    """
    require_fixed_seats(market, "a bound on attacks")
    rate = rates(market.rules)
    if rate is None or not has_slots(market) or len(market) > _MOST_BRANCHED:
        return upper_bound(market)
    return capped(_by_cases(*without_reserve(market), rate, stop), market)


def _by_cases(market: Market, own: int, rate: Rates, stop: Callable[[], bool]) -> Fraction:
    seats = min(len(market), sum(market.capacities))
    splits = _BRANCHING_WORK // (_SPLIT_OVERHEAD + len(market) + seats)
    bounds = (
        branched_bound(part, rate, splits, stop, bisect_left(rows, own))
        for part, rows in parts(market)
    )
    bound = sum(bounds, ZERO)
    if len(market) + len(market.slots) >= _MOST_CASES.bit_length():
        return bound
    possible = (rows for rows in _subsets(range(len(market))) if _can_survive(market, rows))
    return min(bound, max(_bound_for(market, list(rows), rate) for rows in possible))


def _bound_for(market: Market, rows: list[int], rate: Rates) -> Fraction:
    step = 1 + market.rules.gamma
    bids = {row: market.bids[row] for row in rows}
    sets = {row: frozenset(market.choice_sets[row]) for row in rows}
    # The cheapest rival never gets cheaper, so a bid bumps no more than a later one within its set.
    bumps = {
        row: min(bids[later] for later in rows if later >= row and sets[later] <= sets[row]) / step
        for row in rows
    }
    cases = []
    for held in map(frozenset, _subsets(market.slots)):
        inside = [row for row in rows if sets[row] <= held]
        outside = [tuple(sets[row] - held) for row in rows if row not in inside]
        if Slots(market.capacity_of).independent(outside):
            sacrifices = sum(market.capacity_of[slot] for slot in held) - len(inside)
            cases.append((min((bids[row] for row in inside), default=ZERO), inside, sacrifices))

    total = ZERO
    for below, height in pairwise(sorted({ZERO, *bids.values(), *bumps.values()})):
        earnings = (
            rate.gain * sum(bumps[row] >= height for row in inside) - rate.loss * sacrifices
            for lowest, inside, sacrifices in cases
            if lowest >= height
        )
        total += (height - below) * max([ZERO, *earnings])
    return total


def _can_survive(market: Market, rows: Iterable[int]) -> bool:
    listed = list(rows)
    bidding = all(market.bids[row] for row in listed)
    return bidding and market.inventory.independent([market.choice_sets[row] for row in listed])


def _subsets(items: Iterable[Item]) -> Iterator[tuple[Item, ...]]:
    listed = list(items)
    return chain.from_iterable(combinations(listed, size) for size in range(len(listed) + 1))
