"""Whether bundles are stays: runs of adjacent slots, which are then called nights."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.market.choices import ChoiceSets
from sim.market.market import Market

_Whole = NDArray[np.int64]
DAY = re.compile(r"(?<![0-9])[0-9]{4}-[0-9]{2}-[0-9]{2}(?![0-9])")
EPOCH = date(1970, 1, 1)


class Stays(NamedTuple):
    """A market's bundles, with its slots in an order in which each bundle is a run.

    Attributes:
        slots: The number of each night's slot.
        first: Each row's first night.
        end: The night after its last.
    """

    slots: _Whole
    first: _Whole
    end: _Whole


def stays_of(market: Market) -> Stays | None:
    """The stays, if the order of the slots' names or that in which bids list them makes any."""
    choices = market.choices
    if not len(choices):
        return None
    # Most markets differ from one before only in their bids.
    known = vars(choices).setdefault("_stays", {})
    if market.slots not in known:
        runs = (_runs(choices, order) for order in _orders(choices, market.slots))
        known[market.slots] = next(filter(None, runs), None)
    stays: Stays | None = known[market.slots]
    return stays


def slot_order(market: Market) -> list[int]:
    """The slots' numbers, in the order in which to show them."""
    stays = stays_of(market)
    return by_name(market.slots) if stays is None else stays.slots.tolist()


def by_name(names: Sequence[str]) -> list[int]:
    """The slots' numbers in the order of their names."""
    return sorted(range(len(names)), key=lambda slot: sortable(names[slot]))


def sortable(name: str) -> str:
    """A slot's name with its numbers padded, so that s9 comes before s10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name)


@lru_cache(maxsize=1 << 14)
def day_of(slot: str) -> int | None:
    """The date in a slot's name, in days since 1970 as times are; None if it holds none."""
    try:
        return (date.fromisoformat(found[0]) - EPOCH).days if (found := DAY.search(slot)) else None
    except ValueError:
        return None


def _orders(choices: ChoiceSets, names: Sequence[str]) -> Iterator[list[int]]:
    yield (named := by_name(names))
    within = np.ones(len(choices.slots), np.bool_)
    within[choices.starts[:-1]] = False
    before, after = choices.slots[:-1][within[1:]], choices.slots[within]
    following = dict(zip(before.tolist(), after.tolist(), strict=True))
    heads = set(named) - set(following.values())
    listed: dict[int, None] = {}
    for slot in sorted(named, key=lambda slot: slot not in heads):
        while slot not in listed:
            listed[slot] = None
            slot = following.get(slot, slot)
    yield list(listed)


def _runs(choices: ChoiceSets, order: list[int]) -> Stays | None:
    slots = np.array(order, np.int64)
    nights, starts = np.argsort(slots)[choices.slots], choices.starts[:-1]
    first, end = np.minimum.reduceat(nights, starts), np.maximum.reduceat(nights, starts) + 1
    if (end - first > choices.sizes).any():
        return None
    # A set may be padded with repeats, so the nights that it names are ticked off.
    places = np.cumsum(end - first)
    named = np.zeros(places[-1], np.bool_)
    named[nights + np.repeat(places - end, choices.sizes)] = True
    return Stays(slots, first, end) if named.all() else None
