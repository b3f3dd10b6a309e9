"""What one slot's seats are worth, by dynamic programming over time and the seats that are free.

In each step at most one request comes, and is accepted if its fare covers the worth of a seat.
Or else each holder cancels, by a small chance (Subramanian, Stidham and Lautenbacher, 1999). A
request that may cancel counts for its fare times its chance of staying.

These are floats. They only propose prices, which are then set as exact amounts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled

_Whole = NDArray[np.int64]
_Floats = NDArray[np.float64]


class Requests(NamedTuple):
    """What each slot may be asked, as entries in the order of slot and step.

    Attributes:
        starts: Each slot's first entry, and the end of the last.
        seats: Each slot's capacity.
        step: When an entry may happen. Those of one step exclude one another.
        chance: How likely it is; below 0, how likely each holder is to cancel.
        fare: What it pays this slot.
    """

    starts: _Whole
    seats: _Whole
    step: _Whole
    chance: _Floats
    fare: _Floats


@compiled
def solve_legs(
    asked: Requests, marks: _Whole, prices: _Floats, accepted: _Floats, gained: _Floats
) -> float:
    """The most that the slots earn on average, each on its own.

    Args:
        asked: The requests.
        marks: Rising steps.
        prices: Gets the worth of a seat by slot, mark and free seats, once that step has passed.
        accepted: Gets each request's chance of being accepted if it comes, and then staying.
        gained: Gets what it then adds on average: its fare less the worth of its seat.
    """
    total = 0.0
    for slot in range(len(asked.seats)):
        first, end, seats = asked.starts[slot], asked.starts[slot + 1], asked.seats[slot]
        worth, change = np.zeros(seats + 1), np.zeros(seats + 1)
        price, stays = np.zeros((end - first + 1, seats + 1)), np.ones(end - first + 1)
        level, mark, at = 0, len(marks) - 1, end - 1
        while True:  # backwards: the price that each step faces
            for free in range(1, seats + 1):
                price[level, free] = (worth[free] - worth[free - 1]) / stays[level]
            while mark >= 0 and (at < first or asked.step[at] <= marks[mark]):
                for free in range(1, seats + 1):
                    prices[slot, mark, free] = price[level, free]
                mark -= 1
            if at < first:
                break
            step, stay = asked.step[at], stays[level]
            while at >= first and asked.step[at] == step:
                chance, fare = asked.chance[at], asked.fare[at]
                for free in range(1, seats + 1):
                    if chance < 0:
                        back = min(1.0, -chance * (seats - free + 1))
                        change[free - 1] += back * (worth[free] - worth[free - 1])
                    else:
                        change[free] += chance * stay * max(0.0, fare - price[level, free])
                stay, at = stay * (1 + min(chance, 0.0)), at - 1
            for free in range(seats + 1):
                worth[free], change[free] = worth[free] + change[free], 0.0
            level += 1
            stays[level] = max(stay, 1e-9)
        total += worth[seats]
        odds, at = np.zeros(seats + 1), first
        odds[seats] = 1
        while at < end:  # forwards: how likely each number of free seats is
            step, level = asked.step[at], level - 1
            while at < end and asked.step[at] == step:
                chance, fare, taken, gain = asked.chance[at], asked.fare[at], 0.0, 0.0
                for free in range(1, seats + 1):
                    moved = 0.0
                    if chance < 0:
                        moved = -odds[free - 1] * min(1.0, -chance * (seats - free + 1))
                    elif fare >= price[level, free]:
                        moved, taken = chance * odds[free], taken + odds[free]
                        gain += odds[free] * (fare - price[level, free])
                    change[free], change[free - 1] = change[free] - moved, change[free - 1] + moved
                accepted[at], gained[at], at = taken * stays[level], gain * stays[level], at + 1
            for free in range(seats + 1):
                odds[free], change[free] = odds[free] + change[free], 0.0
    return total
