"""OPT for stays: the cheapest flow of rooms from the first morning to the last.

A room passes a night empty, or passes all the nights of a stay and earns its bid. Paths are
shortest under potentials, in whole numbers, so the flow is exactly optimal.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, for_amounts, int64
from sim.market.amounts import WORD, Amounts
from sim.market.market import Market
from sim.market.stays import Stays

_Whole = NDArray[np.int64]
_UNREACHED = -1


class _Network(NamedTuple):
    """An arc stands for all stays of the same nights, highest bid first. Its twin runs backwards.

    Attributes:
        arcs: The arcs from morning m are ``arcs[starts[m]:starts[m + 1]]``.
        head: Where an arc leads. Arcs 2k and 2k + 1 are twins.
        room: How many more rooms can take it.
        place: Where the bid of the next such room is in ``bids``.
        stride: How far that moves on: 1, −1 for a twin, or 0 for an empty night.
        spare: The rooms that have yet to leave each morning; below 0, to reach it.
        via: The arc by which the latest search reached each morning.
    """

    starts: _Whole
    arcs: _Whole
    head: _Whole
    room: _Whole
    place: _Whole
    stride: _Whole
    bids: NDArray[Any]
    spare: _Whole
    potential: NDArray[Any]
    distance: NDArray[Any]
    via: _Whole


@compiled
def _search(net: _Network, source: int, sought: int) -> int:
    """Dijkstra's, until it has met so many mornings that lack a room. Return the last of them."""
    for morning in range(len(net.distance)):
        net.distance[morning] = _UNREACHED
    net.distance[source], latest = 0, source
    queue = [(net.distance[source], source)]
    while queue:
        distance, morning = heapq.heappop(queue)
        if distance > net.distance[morning]:
            continue
        latest = morning
        sought -= int64(net.spare[morning] < 0)
        if not sought:
            break
        for arc in net.arcs[net.starts[morning] : net.starts[morning + 1]]:
            if net.room[arc]:
                head, cost = net.head[arc], -int64(net.stride[arc]) * net.bids[net.place[arc]]
                found = distance + cost + net.potential[morning] - net.potential[head]
                if net.distance[head] == _UNREACHED or found < net.distance[head]:
                    net.distance[head], net.via[head] = found, arc
                    heapq.heappush(queue, (found, head))
    return latest


@compiled
def _fill(net: _Network) -> None:
    for morning in range(len(net.spare)):
        for arc in net.arcs[net.starts[morning] : net.starts[morning + 1]]:
            if net.room[arc]:
                earned = net.potential[morning] - net.bids[net.place[arc]]
                net.potential[net.head[arc]] = min(net.potential[net.head[arc]], earned)
    for source in range(len(net.spare)):
        while net.spare[source] > 0:
            morning = _search(net, source, int64(1))
            farthest = net.distance[morning]
            for other in range(len(net.spare)):
                if _UNREACHED < net.distance[other] < farthest:
                    net.potential[other] += net.distance[other] - farthest
            net.spare[source] -= 1
            net.spare[morning] += 1
            while morning != source:
                arc = net.via[morning]
                net.room[arc] -= 1
                net.room[arc ^ 1] += 1
                net.place[arc] += net.stride[arc]
                net.place[arc ^ 1] += net.stride[arc]
                morning = net.head[arc ^ 1]


@compiled
def _distances(net: _Network, sources: _Whole, targets: _Whole, found: Any) -> None:
    """The sources are in order. A source's targets are made to lack a room for its search."""
    first, sought = 0, 0
    for last in range(len(sources)):
        source, sought = sources[last], sought + 1 + net.spare[targets[last]]
        net.spare[targets[last]] = -1
        if last + 1 == len(sources) or sources[last + 1] != source:
            _search(net, source, sought)
            for place in range(first, last + 1):
                target = targets[place]
                net.spare[target] = 0
                found[place] = abs(
                    net.distance[target] + net.potential[target] - net.potential[source]
                )
            first, sought = last + 1, 0


class RoomFlow:
    """The heaviest stays that fit together.

    Args:
        market: The bids and the capacities.
        stays: Its bundles.

    Attributes:
        wins: Which rows are among them.
    """

    def __init__(self, market: Market, stays: Stays) -> None:
        self._stays, self._unit, nights = stays, market.bids.denominator, len(stays.slots)
        fits = 8 * market.bids.largest_numerator * (nights + 1) < WORD
        rows = market.bids._falling()[: market.bids.positive.sum()]
        keys = stays.first[rows] * (nights + 1) + stays.end[rows]
        kinds, counts = np.unique(keys, return_counts=True)
        rows = rows[keys.argsort(kind="stable")]
        places, empty = np.cumsum(counts) - counts, np.arange(nights)
        ends = np.divmod(kinds, nights + 1)
        load = np.bincount(stays.first, minlength=nights + 1) - np.bincount(
            stays.end, minlength=nights + 1
        )
        rooms = np.minimum(np.array(market.capacities)[stays.slots], load.cumsum().max() + 1)

        def twins(forth: Any, back: Any) -> _Whole:
            return np.column_stack([forth, back]).ravel().astype(np.int64)

        tails = twins(np.r_[ends[0], empty], np.r_[ends[1], empty + 1])
        stride = np.r_[np.ones_like(places), np.zeros_like(empty)]
        first = np.r_[places, np.full(nights, len(rows))]
        bids = np.r_[market.bids.numerators[rows], 0].astype(np.int64 if fits else object)
        self._net = net = _Network(
            np.sort(tails).searchsorted(np.arange(nights + 2)),
            tails.argsort(kind="stable"),
            twins(tails[1::2], tails[::2]),
            twins(np.r_[counts, rooms + 1], 0 * stride),
            twins(first, first - stride),
            twins(stride, -stride),
            bids,
            np.diff(rooms, prepend=0, append=0).astype(np.int64),
            np.zeros(nights + 1, bids.dtype),
            np.zeros(nights + 1, bids.dtype),
            np.zeros(nights + 1, np.int64),
        )
        for_amounts(_fill, bids)(net)
        self.wins = np.zeros(len(market), np.bool_)
        self.wins[rows] = np.arange(len(rows)) < np.repeat(net.place[::2][: len(counts)], counts)

    def thresholds(self, rows: Sequence[int]) -> Amounts:
        """Each row wins above what its room would earn otherwise, or would cost to free."""
        asked = np.asarray(rows, np.int64)
        ends = np.array([self._stays.first[asked], self._stays.end[asked]])
        sources, targets = np.where(self.wins[asked], ends, ends[::-1])
        order, found = sources.argsort(), np.zeros(len(asked), self._net.bids.dtype)
        for_amounts(_distances, found)(self._net, sources[order], targets[order], found)
        return Amounts(found[order.argsort()], self._unit)
