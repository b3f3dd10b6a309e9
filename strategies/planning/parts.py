"""The separate parts of a market, and the places in them where ladders can stand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from sim import Market, Offer, settle
from sim.market.bid import ChoiceSet
from sim.market.choices import ChoiceSets
from sim.mechanism.accelerators import has_capacities, has_slots


class Submarket(NamedTuple):
    """Bids that compete only with one another, and their rows in the whole market."""

    market: Market
    rows: list[int]

    def placed(self, offers: Iterable[Offer]) -> Iterator[Offer]:
        """Offers for this part, timed for the whole market: straight after the bid they follow."""
        for bid, slots, before in offers:
            yield Offer(bid, slots, self.rows[before - 1] + 1 if before else 0)


def parts(market: Market, *, split: bool = True) -> list[Submarket]:
    """The positive bids, in groups that share no slot. Another matroid is one group."""
    rows = np.flatnonzero(market.bids.positive)
    if not len(rows):
        return []
    if not has_slots(market):
        return [Submarket(market.take(rows), rows.tolist())]
    groups = market.choices.take(rows).components() * split
    order = np.argsort(groups, kind="stable")
    found = []
    for group in np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1):
        sets, bids = market.choices.take(group), market.bids.take(group)
        used, renumbered = np.unique(sets.slots, return_inverse=True)
        names = tuple(market.slots[slot] for slot in used)
        capacities = tuple(market.capacities[slot] for slot in used)
        sets = ChoiceSets.from_sizes(sets.sizes, renumbered)
        found.append(
            Submarket(Market(bids, bids, sets, names, capacities, market.rules), group.tolist())
        )
    return found


def seats(market: Market) -> dict[ChoiceSet, int]:
    """How many ladders fit on each slot. In another matroid, copies of bids that fill it."""
    if has_capacities(market):
        return {(slot,): size for slot, size in market.capacity_of.items()}
    held = [market.choice_sets[row] for row in settle(market).totals.optimum.winners]
    for choices in dict.fromkeys(market.choice_sets):
        while len(held) < 2 * len(market) and market.inventory.independent([*held, choices]):
            held.append(choices)
    return {choices: held.count(choices) for choices in held}


def listed(places: dict[ChoiceSet, int]) -> list[ChoiceSet]:
    """Each place once for each of its ladders."""
    return list(chain.from_iterable([place] * count for place, count in places.items()))
