"""Check the rows of a market, and build its optional columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_BIDS
from sim.market.amounts import Times
from sim.market.bid import Bid
from sim.market.matroids import Matroid


def optional_column(cells: Iterable[Any], usual: object) -> tuple[Any, ...] | None:
    """The cells, or None where all are the usual one."""
    column = tuple(cells)
    return None if column.count(usual) == len(column) else column


def slot_capacities(slots: Sequence[str], capacity: int | Mapping[str, int]) -> tuple[int, ...]:
    """A capacity for each slot, from one number or from a mapping whose default is 1."""
    if not isinstance(capacity, Mapping):
        check_whole("capacity", capacity, most=MAX_BIDS)
        return (int(capacity),) * len(slots)
    known = set(slots)
    for name, size in capacity.items():
        if name not in known:
            raise unknown("slot", name, slots)
        check_whole(f'the capacity of slot "{name}"', size, most=MAX_BIDS)
    return tuple(int(capacity.get(name, 1)) for name in slots)


def times_of(rows: Sequence[Bid]) -> Times | None:
    """A bid without a time arrives with the one before it."""
    given = [row.time for row in rows if row.time is not None]
    if not given:
        return None
    first = min(given)
    return Times.of(first if row.time is None else row.time for row in rows).never_falling()


def check_rows(rows: Sequence[Bid], matroid: Matroid | None) -> None:
    for name, count in Counter(row.bidder for row in rows).items():
        if count > 1:
            raise InputError(f'bidder "{name}" appears {count} times. Give each bid its own name.')
    for owner, count in Counter(row.owner for row in rows if row.value).items():
        if count > 1 and len({row.value for row in rows if row.value and row.owner == owner}) > 1:
            raise InputError(
                f'owner "{owner}" has {count} identities with different values, but wants one '
                "slot. Give the others a value of 0."
            )
    if matroid is not None:
        for row in rows:
            try:
                matroid.check(row.slots)
                matroid.check(row.wants)
            except InputError as error:
                raise InputError(f'bidder "{row.bidder}": {error}') from None
