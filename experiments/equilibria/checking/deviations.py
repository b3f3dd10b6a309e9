"""A player's best deviation: another bid, and if asked another choice set or arrival time.

An alternative is tried as a *phantom*: a copy of the player that abstains, on the other set at the
other time. Under the paper's mechanism phantoms disturb nobody, so one auction gives the utility
curves of many. Another mechanism may count rows or read the clock, so each alternative is played.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from experiments.deadline import Deadline
from experiments.equilibria.game import Game, power_of_ten
from sim import Bid, Curve, InputError, Market, settle
from sim.errors import unknown
from sim.market.amounts import ZERO, Amounts
from sim.market.choices import ChoiceSets
from sim.mechanism.accelerators import has_paper_rule, has_slots
from sim.mechanism.catalogue import mechanism_for
from sim.mechanism.payments import bump_payment

KINDS = ("slots", "earlier", "later")
MOST_SLOTS = 8
"""All subsets are tried of a set of up to this many slots."""
_PHANTOMS_FOR_KERNEL, _PHANTOMS_FOR_MATROID = 1_000, 8
_MOST_ARRIVALS = 2 * 10**6
"""What one auction's phantoms replay at most, so that the time limit is noticed soon."""
_SHRINKINGS = 40

_Slots: TypeAlias = tuple[int, ...]


class Option(NamedTuple):
    """A choice set, by slot number, and the row before which to arrive."""

    slots: _Slots
    before: int


def deviation_kinds(asked: str | Iterable[str]) -> tuple[str, ...]:
    """Return the kinds asked for, in their standard order. Unknown ones are refused."""
    names = [asked] if isinstance(asked, str) else list(asked)
    for name in names:
        if name not in KINDS:
            raise unknown("kind of deviation", name, KINDS)
    return tuple(kind for kind in KINDS if kind in names)


def own_option(market: Market, row: int) -> Option:
    """Return the row's logged choice set and place."""
    return Option(tuple(market.choices[row].tolist()), row)


def best_option(
    game: Game, row: int, curve: Curve, kinds: Sequence[str], deadline: Deadline
) -> tuple[Option, Curve, bool]:
    """The option with the best curve, that curve, and whether all were tried in time.

    ``curve`` is the player's own, which only a strictly better one replaces.
    """
    market, best = game.market, own_option(game.market, row)
    sets = _choice_sets(market, row) if "slots" in kinds else [best.slots]
    earlier = range(row - 1, -1, -1) if "earlier" in kinds else ()
    later = range(row + 2, len(market) + 1) if "later" in kinds else ()
    options = (Option(slots, before) for before in (row, *later, *earlier) for slots in sets)
    size = _PHANTOMS_FOR_KERNEL if has_slots(market) else _PHANTOMS_FOR_MATROID
    size = max(1, min(size, _MOST_ARRIVALS // len(market))) if has_paper_rule(market.rules) else 1
    rank = _rank(game, curve)
    while batch := list(islice(options, size)):
        if not deadline.left:
            return best, curve, False
        for option, other in zip(batch, _curves(market, row, batch), strict=True):
            if (found := _rank(game, other)) > rank:
                best, curve, rank = option, other, found
    return best, curve, True


def _rank(game: Game, curve: Curve) -> tuple[Fraction, bool]:
    return game.best_utility(curve), game.step is not None or curve.attained


def _curves(market: Market, row: int, options: Sequence[Option]) -> Iterator[Curve]:
    if has_paper_rule(market.rules):
        haunted, places = _with_phantoms(market, row, options)
        yield from settle(haunted).curves(places)
        return
    for slots, before in options:
        place, names = before - (before > row), [market.slots[slot] for slot in slots]
        yield settle(deviated(market, row, market.bids[row], names, place)).curve(place)


def showing_bid(curve: Curve, regret: Fraction, increment: Fraction) -> Fraction:
    """A best bid; or, short of a supremum, one that gains at least half of a positive regret."""
    if type(curve) is Curve and not curve.attained:
        increment = min(increment, power_of_ten(regret / bump_payment(curve.rules, 2)))
    for _ in range(0 if type(curve) is Curve else _SHRINKINGS):  # its slope may be any
        if curve.regret(curve.best_response(increment)) <= regret / 2:
            break
        increment /= 10
    return curve.best_response(increment)


def deviated(market: Market, row: int, bid: Fraction, slots: Sequence[str], place: int) -> Market:
    """The market in which one row bids this, on these slots, and arrives at this place from 0.

    Where the mechanism may read the clock, it takes the time of the bid that had that place, and
    withdraws no sooner than that. If it was the last, an abstention keeps the close where it was.
    """
    bids = list(market)
    own = bids.pop(row)
    if not has_paper_rule(market.rules):
        leaves = None if own.withdraw is None else max(own.withdraw, market.arrival_times[place])
        own = replace(own, time=market[place].time, withdraw=leaves)
        if market.times is not None and place < row == len(bids):
            name = max(market.bidders, key=len) + " (close)"
            bids.append(Bid(name, ZERO, own.slots, time=market.times[row]))
        market = market.with_rules(mechanism=mechanism_for(market))
    bids.insert(place, replace(own, bid=bid, slots=tuple(slots)))
    return market.with_rows(bids)


def _choice_sets(market: Market, row: int) -> list[_Slots]:
    """Every set in a small market. Else the player's true set, its subsets and all single slots."""
    everything = tuple(range(len(market.slots)))
    wanted = tuple((market.choices if market.wants is None else market.wants)[row].tolist())
    sets = [own_option(market, row).slots, wanted, *_subsets(wanted), *_subsets(everything)]
    distinct: dict[frozenset[int], _Slots] = {}
    for slots in sets:
        distinct.setdefault(frozenset(slots), slots)
    return [slots for slots in distinct.values() if _allowed(market, slots)]


def _subsets(slots: _Slots) -> Iterator[_Slots]:
    for size in range(1, len(slots) + 1) if len(slots) <= MOST_SLOTS else [1]:
        yield from combinations(slots, size)


def _allowed(market: Market, slots: _Slots) -> bool:
    if not has_slots(market):
        try:
            market.inventory.check(tuple(market.slots[slot] for slot in slots))
        except InputError:
            return False
    return True


def _with_phantoms(market: Market, row: int, options: Sequence[Option]) -> tuple[Market, list[int]]:
    """The market with the row abstaining and a phantom for each option, and the phantoms' rows."""
    count = len(market)
    # A phantom arrives just ahead of the row that it names.
    times = [*range(1, 2 * count, 2), *(2 * option.before for option in options)]
    order = np.argsort(times, kind="stable")
    source = np.where(order < count, order, row)
    bids = market.bids.take(source)
    haunted = replace(
        market,
        values=market.values.take(source),
        bids=Amounts(bids.numerators * (source != row), bids.denominator),
        choices=market.choices.joined(ChoiceSets.of([option.slots for option in options])).take(
            order
        ),
        wants=(market.choices if market.wants is None else market.wants).take(source),
        names=None,
        owners=None,
        times=None,
        protections=None,
        withdrawals=None,
    )
    return haunted, np.argsort(order)[count:].tolist()
