"""Who holds a place in an open auction, over any matroid."""

from __future__ import annotations

from fractions import Fraction

from sim.market.bid import ChoiceSet
from sim.market.matroids import Matroid


class Seating:
    """The accepted bids in any matroid. The kernel's ``SlotSeating`` does the same for slots."""

    def __init__(self, matroid: Matroid, newest: bool) -> None:
        self._matroid, self._order = matroid, -1 if newest else 1
        self._held: dict[int, tuple[ChoiceSet, Fraction]] = {}

    def cheapest_rival(self, choices: ChoiceSet) -> int | None:
        rows, held = list(self._held), self._held
        rivals = self._matroid.rivals([held[row][0] for row in rows], choices) or ()
        return min(
            (rows[place] for place in rivals),
            key=lambda row: (held[row][1], self._order * row),
            default=None,
        )

    def accept(self, bid: int, choices: ChoiceSet, strength: Fraction) -> None:
        if (rival := self.cheapest_rival(choices)) is not None:
            self.remove(rival)
        self._held[bid] = choices, strength

    def remove(self, bid: int) -> None:
        del self._held[bid]
