"""Two halves of a log with different bidders: one to choose a rule on, and one to judge it.

Half of the bidders on all of the slots would be a thinner market, which favours lower reserves.
So the slots are halved too, into an earlier and a later period, and bidders follow their slots.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from sim import Bid, Market, ReadingWarning
from sim.market.stays import sortable, stays_of
from sim.mechanism.accelerators import has_capacities

FEWEST_ADVERTISERS = 20
"""A smaller log is not split."""


class Halves(NamedTuple):
    """The two markets, and in a few words what the second one holds."""

    choosing: Market
    judging: Market
    held_out: str


def halves(log: Market) -> Halves | None:
    """Split a log, always in the same way. None if it is too small."""
    if log.values.positive.sum() < FEWEST_ADVERTISERS:
        return None
    by_slot = has_capacities(log) and len(np.unique(log.choices.slots)) > 1
    by_slot &= not log.rules.bundles or stays_of(log) is not None
    late = _later_slots(log) if by_slot else set()
    rng = Random(0)
    parts: tuple[list[Bid], list[Bid]] = ([], [])
    later: dict[str, bool] = {}
    for bid in log:
        share = len(late.intersection(bid.wants)) / len(bid.wants) if by_slot else 0.5
        side = later.setdefault(bid.owner, rng.random() < share)
        if not by_slot or log.rules.bundles:  # a stay is not cut, since its value is for the whole
            parts[side].append(bid)
        elif wants := [slot for slot in bid.wants if (slot in late) == side]:
            slots = [slot for slot in bid.slots if (slot in late) == side] or wants
            parts[side].append(replace(bid, slots=tuple(slots), wants=tuple(wants)))
    if not all(any(bid.value for bid in part) for part in parts):
        return None
    first, second = map(log.with_rows, parts)
    others = f"{len(second):,} other bidders"
    if by_slot:
        return Halves(
            first, second, f"{others} on the later {len(late):,} of {len(log.slots):,} slots"
        )
    if has_capacities(log) and max(log.capacities) > 1:
        seats = tuple((size + 1) // 2 for size in log.capacities)
        first, second = (replace(half, capacities=seats) for half in (first, second))
        return Halves(first, second, f"{others} on half of the seats")
    return Halves(first, second, f"{others}, with half the demand")


def _later_slots(log: Market) -> set[str]:
    """The slots with the later half of the demand.

    They are ordered by name, with dates as dates, or by when they are asked for, whichever cuts
    fewer choice sets.
    """
    from sim.logs.dated_slots import sortable_dates

    sets = [seat.wants for seat in log.seats]
    demand: dict[str, float] = defaultdict(float)
    arrivals: dict[str, list[int]] = defaultdict(list)
    for row, slots in enumerate(sets):
        for slot in slots:
            demand[slot] += 1 / len(slots)
            arrivals[slot].append(row)

    def later(order: list[str]) -> set[str]:
        reached = np.cumsum([demand[slot] for slot in order[:-1]])
        return set(
            order[int(np.abs(reached - len(sets) / 2).argmin()) + 1 :] if len(reached) else ()
        )

    def by_name(names: Mapping[str, str]) -> set[str]:
        return later(sorted(demand, key=lambda slot: sortable(names.get(slot, slot))))

    def cut(late: set[str]) -> int:
        return sum(0 < len(late.intersection(slots)) < len(slots) for slots in sets)

    dated = sortable_dates(demand, log.provenance)
    readings = {order: by_name(names) for order, names in dated.items()}
    (order, named), *others = readings.items()
    if any(late != named for _, late in others):
        warnings.warn(
            f"the slots are dates in more than one order, and were split as {order}, which puts "
            "them closest together. To be sure, give --dates, or write them like 2018-10-09.",
            ReadingWarning,
            stacklevel=1,
        )
    asked_for = later(sorted(demand, key=lambda slot: float(np.mean(arrivals[slot]))))
    return min(named, asked_for, key=cut)
