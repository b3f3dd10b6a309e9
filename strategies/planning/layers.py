"""How high to hold each slot, when holding a seat costs money and bidders pay it back.

Give each slot a level. A *claim* pays its weight for every unit of level, up to its height, that
all the slots of its choice set reach; a seat costs a fixed amount for every unit of its level.
At each height the best set of slots to hold is a maximum closure, so a minimum cut. The sets are
nested, and one flow, fed with the claims from the highest down, finds them all.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Claim(NamedTuple):
    height: int
    weight: int
    slots: Sequence[int]


class Layers(NamedTuple):
    """The lowest levels that earn most, by slot, and what they earn."""

    levels: list[int]
    earnings: int


def best_layers(claims: Iterable[Claim], capacities: Sequence[int], seat_cost: int) -> Layers:
    """The levels at which the claims' pay less the seats' cost is highest."""
    falling = sorted(claims, key=lambda claim: claim.height, reverse=True)
    flow = _Flow(falling, [seat_cost * seats for seats in capacities])
    earnings = sum(claim.height * flow.pour(at, claim.weight) for at, claim in enumerate(falling))
    return Layers([flow.held.get(slot, 0) for slot in range(len(capacities))], earnings)


class _Flow:
    """Claims' weights, poured into their slots. What fits nowhere is earned."""

    def __init__(self, claims: Sequence[Claim], room: list[int]) -> None:
        self.claims = claims
        self.room = room
        self.poured: list[dict[int, int]] = [{} for _ in room]
        self.held: dict[int, int] = {}

    def pour(self, claim: int, weight: int) -> int:
        """Place as much of a claim's weight as fits, and return the rest."""
        while weight:
            end, trail = self._path(claim)
            if end is None:
                self.held.update(dict.fromkeys(trail, self.claims[claim].height))
                break
            moves = []
            slot: int | None = end
            while slot is not None:
                moves.append((slot, *trail[slot]))
                slot = trail[slot][1]
            movable = [self.poured[old][mover] for _, mover, old in moves if old is not None]
            part = min(weight, self.room[end], *movable)
            for new, mover, old in moves:
                self.poured[new][mover] = self.poured[new].get(mover, 0) + part
                if old is not None:
                    self.poured[old][mover] -= part
                    if not self.poured[old][mover]:
                        del self.poured[old][mover]
            self.room[end] -= part
            weight -= part
        return weight

    def _path(self, claim: int) -> tuple[int | None, dict[int, tuple[int, int | None]]]:
        """The nearest slot with room, and for each slot seen, who would move in and from where."""
        trail: dict[int, tuple[int, int | None]] = {}
        movers: list[tuple[int, int | None]] = [(claim, None)]
        seen = {claim}
        for mover, old in movers:
            for slot in self.claims[mover].slots:
                if slot not in trail and slot not in self.held:
                    trail[slot] = mover, old
                    if self.room[slot]:
                        return slot, trail
                    movers += [(other, slot) for other in self.poured[slot] if other not in seen]
                    seen.update(self.poured[slot])
        return None, trail
