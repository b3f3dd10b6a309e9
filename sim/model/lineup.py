"""Merge the seats' bids and all further offers into one market, in arrival order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_BIDS
from sim.market.amounts import Amounts, amount
from sim.market.bid import Seat, choice_set
from sim.market.choices import ChoiceSets
from sim.market.market import Market
from sim.model.strategy import Offer

# At each position arrive the offers placed before it, then its seat, then that seat's shills.
_BEFORE, _SEAT, _AFTER = range(3)


class Offers(NamedTuple):
    """One agent's checked offers, in columns.

    ``seat`` is the position of the bidder whose place the first offer takes, or None for a
    speculator's.
    """

    amounts: Amounts
    choices: ChoiceSets
    moments: NDArray[np.int64]
    names: list[str]
    owner: str
    seat: int | None


def checked_offers(
    offers: Iterable[Offer], market: Market, owner: str, seat: Seat | None = None
) -> Offers:
    """Check what a strategy returned, and name each identity."""
    amounts: list[Fraction] = []
    sets: list[list[int]] = []
    moments: list[int] = []
    numbered: dict[object, list[int]] = {}
    for offer in offers:
        if not isinstance(offer, Offer):
            raise InputError(f"it returned {offer!r} where an Offer belongs.")
        if len(amounts) == MAX_BIDS:
            raise InputError(f"it placed more than {MAX_BIDS:,} offers.")
        bid, slots, before = offer
        if slots is None and seat is not None:
            slots = seat.slots
        key = slots if isinstance(slots, str | tuple) else tuple(slots or ())
        if key not in numbered:
            numbered[key] = _slot_numbers(choice_set(key, "an offer's choice set"), market)
        if before is None:
            moment = 0 if seat is None else 3 * seat.position + (_AFTER if amounts else _SEAT)
        else:
            earliest = seat.position if seat is not None and not amounts else 0
            if type(before) is not int or not earliest <= before <= len(market):
                check_whole("an offer's before", before, earliest, len(market))
            moment = 3 * before + _BEFORE
        amounts.append(amount(bid, "the bid"))
        sets.append(numbered[key])
        moments.append(moment)

    stem = owner if seat is None else seat.bidder
    names = [f"{stem}#{number + 1}" for number in range(len(amounts))]
    if not market.rows.keys().isdisjoint(names):
        names = [unused_name(name, market) for name in names]
    if seat is not None:
        if not amounts:
            raise InputError("it returned no offer. Return 0 to abstain.")
        names[0] = seat.bidder
    columns = Amounts.of(amounts), ChoiceSets.of(sets), np.array(moments, np.int64)
    return Offers(*columns, names, owner, None if seat is None else seat.position)


def unused_name(name: str, market: Market) -> str:
    """The name, with primes added until no bidder or owner in the market has it."""
    while name in market.rows or name in (market.owners or ()):
        name += "'"
    return name


def _slot_numbers(names: tuple[str, ...], market: Market) -> list[int]:
    for name in names:
        if name not in market.slot_numbers:
            raise unknown("slot", name, market.slots)
    if market.matroid is not None:
        market.matroid.check(names)
    return [market.slot_numbers[name] for name in names]


def line_up(seats: Market, groups: Sequence[Offers]) -> tuple[Market, NDArray[np.int64]]:
    """The round's market, and the row in it of each seat and then of each group's offers."""
    count = len(seats)
    if not groups:
        return seats, np.arange(count)
    sizes = [len(group.names) for group in groups]
    moments = np.concatenate([3 * np.arange(count) + _SEAT, *(group.moments for group in groups)])
    listed = np.arange(len(moments))
    choices = seats.choices.joined(*(group.choices for group in groups))
    # An advertiser's first offer stands in for its seat, and takes its value and its wants.
    source = listed.copy()
    keep = np.ones(len(listed), np.bool_)
    for group, first in zip(groups, count + np.cumsum(sizes) - sizes, strict=True):
        if group.seat is not None:
            source[first], keep[group.seat] = group.seat, False
    order = listed[keep][np.argsort(moments[keep], kind="stable")]
    rows = np.empty(len(listed), np.int64)
    rows[order] = np.arange(len(order))
    rows[source[order]] = np.arange(len(order))

    names, owners = list(seats.bidders), list(seats.owners or seats.bidders)
    for group in groups:
        names += group.names
        owners += [group.owner] * len(group.names)
    wants = None
    if seats.wants is not None or not keep.all():
        true_sets = seats.choices if seats.wants is None else seats.wants
        wants = true_sets.joined(*(group.choices for group in groups)).take(source[order])
    picked = order.tolist()
    nothing = Amounts(np.zeros(sum(sizes), np.int64))
    market = replace(
        seats,
        values=seats.values.joined(nothing).take(source[order]),
        bids=seats.bids.joined(*(group.amounts for group in groups)).take(order),
        choices=choices.take(order),
        names=[names[row] for row in picked],
        owners=[owners[row] for row in picked],
        wants=wants,
    )
    return market, rows
