"""The offline optimum as a specialist would compile it: the floor under the time to settle.

Bids are tried from the highest down, and each is seated if an augmenting path leads to an empty
slot. The slots that a failed search saw can never lead to one, so no later search enters them.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

_EMPTY = -1
_DEAD = 2**31 - 1


def greedy_optimum(bids: NDArray[Any], choices: NDArray[Any]) -> int:
    """OPT, for slots of one seat.

    Args:
        bids: Whole amounts below 2**31.
        choices: A row of slot numbers for each bid.
    """
    slots = int(choices.max()) + 1
    keys = -bids << 32 | np.arange(len(bids))  # sorting these is twice as fast as argsort
    count = 32 * slots
    while True:  # where the highest bids fill every slot, the others need no sorting
        highest = keys if count >= len(keys) else np.partition(keys, count)[:count]
        holders = _seat(np.sort(highest).astype(np.int32), choices, slots)
        if count >= len(keys) or _EMPTY not in holders:
            return int(bids[holders[holders != _EMPTY]].sum())
        count *= 4


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _seat(order: NDArray[np.int32], choices: NDArray[Any], slots: int) -> NDArray[np.int32]:
    """Each slot's holder. A breadth-first search ends at the first empty slot that it sees."""
    holder = np.full(slots, _EMPTY, np.int32)
    seen = np.zeros(slots, np.int32)
    came_from, queue = np.empty(slots, np.int32), np.empty(slots, np.int32)
    empty = slots
    for search, newcomer in enumerate(order, 1):
        bidder, origin, end, done, queued = newcomer, _EMPTY, _EMPTY, 0, 0
        while True:
            for column in range(choices.shape[1]):
                slot = choices[bidder, column]
                if seen[slot] < search:
                    seen[slot], came_from[slot], queue[queued] = search, origin, slot
                    queued += 1
                    if holder[slot] == _EMPTY:
                        end = slot
                        break
            if end != _EMPTY or done == queued:
                break
            origin = queue[done]
            bidder = holder[origin]
            done += 1
        if end == _EMPTY:
            for index in range(queued):
                seen[queue[index]] = _DEAD
            continue
        while came_from[end] != _EMPTY:
            holder[end], end = holder[came_from[end]], came_from[end]
        holder[end] = newcomer
        empty -= 1
        if not empty:
            break
    return holder
