"""Upper bounds on the profit of every plan: any bids, on any choice sets, at any times.

A survivor that bumped a bid of x ends a chain whose bump payments are at most ``gain``·x, and a
surviving speculator with survival threshold p loses at least ``loss``·p, its own chain included.
Cut all amounts at a height θ. The survivors that bumped θ or more sit in slots that are full of
survivors whose thresholds are at least θ. So a seat there earns ``gain``, nothing or −``loss``,
as it holds a given bid of at least (1+γ)θ, a given bid of at least θ, or a speculator. The best
set of slots at each height, summed over the heights, bounds the profit.
``docs/commands/speculate.md`` has the proof.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, combinations, pairwise
from typing import NamedTuple, TypeVar

from sim import InputError, Market, Rules, Slots, settle
from sim.market.amounts import ZERO
from strategies.planning.layers import Claim, best_layers

MOST_SLOTS = 10
"""``survivor_bound`` tries every set of slots."""
_MOST_CASES = 2**12
"""``tightest_bound`` tries every set of survivors with every set of slots."""

Item = TypeVar("Item")


class Rates(NamedTuple):
    """What a ladder earns for each unit of its top, and a sacrifice loses for each of its price."""

    gain: Fraction
    loss: Fraction


def rates(rules: Rules) -> Rates | None:
    """None where α > γ/(1+γ): a sacrifice then pays for itself, and profit has no bound."""
    alpha, gamma = rules.alpha, rules.gamma
    if alpha * (1 + gamma) > gamma:
        return None
    lower_rungs = alpha / gamma if alpha else ZERO
    return Rates(alpha + lower_rungs, 1 - alpha - lower_rungs)


def upper_bound(market: Market) -> Fraction | None:
    """No plan earns more. It is at most αOPT/γ, and on other matroids than slots just that.

    None where profit has no bound.
    """
    rate, step = rates(market.rules), 1 + market.rules.gamma
    if rate is None:
        return None
    optimum = settle(market).totals.optimum
    if market.matroid is not None:
        return rate.gain * optimum.weight / step
    claims = []
    for row in optimum.winners:
        bid, slots = market.bids[row], market.choices[row].tolist()
        claims += [Claim(bid / step, rate.gain, slots), Claim(bid, rate.loss, slots)]
    return best_layers(claims, market.capacities, rate.loss).earnings


def survivor_bound(market: Market, survivors: Iterable[int]) -> Fraction | None:
    """No plan earns more, if exactly these rows of a small market of slots survive it.

    None where profit has no bound.
    """
    rows = sorted({market.row(row) for row in survivors})
    if market.matroid is not None or len(market.slots) > MOST_SLOTS:
        raise InputError(
            f"a bound for given survivors needs a market of at most {MOST_SLOTS} slots. "
            "Use upper_bound."
        )
    if not _can_survive(market, rows):
        names = ", ".join(market.bidders[row] for row in rows)
        raise InputError(f"these bids cannot all survive: {names}. Leave some out.")
    rate = rates(market.rules)
    return None if rate is None else _bound_for(market, rows, rate)


def tightest_bound(market: Market) -> Fraction | None:
    """``upper_bound``, or on a small market the highest ``survivor_bound``, which is no more."""
    rate = rates(market.rules)
    small = len(market) + len(market.slots) < _MOST_CASES.bit_length()
    if rate is None or market.matroid is not None or not small:
        return upper_bound(market)
    possible = (rows for rows in _subsets(range(len(market))) if _can_survive(market, rows))
    return max(_bound_for(market, list(rows), rate) for rows in possible)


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
