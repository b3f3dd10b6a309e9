"""Refute a large game from a *piece* of it: a few slots, and the bidders who name any of them.

A bidder *crosses* if it also names a slot outside. What happens out there is unknown, so each time
the formula asks whether some bids span another, the solver may choose whether a crossing bid is
confined to the piece or finds room outside. Some choice gives the true answer. So a piece whose
short formula has no model proves that no bids at all, inside or outside, are an ε-equilibrium.
"Pieces" in ``docs/equilibrium-proofs.md`` has the proof.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from experiments.deadline import Deadline
from experiments.equilibria.formulas.prospects import Prospect
from experiments.equilibria.formulas.relaxation import Relaxation
from experiments.equilibria.formulas.slot_spans import SlotSpans
from experiments.equilibria.formulas.spans import Diagrams
from experiments.equilibria.game import Game
from experiments.solving.terms import Truth, every
from sim import Market
from sim.market.choices import ChoiceSets

_MOST_BIDS = 60
_LEAK_OF_A_LOSER = 0.1
"""A crossing bidder that cannot be accepted weakens a piece little."""


class PieceFormula(Relaxation):
    """The short formula of a piece. Its models are no profiles, so it cannot be refined.

    Attributes:
        rows: The piece's rows in the whole game.
    """

    def __init__(
        self,
        whole: Game,
        slots: frozenset[int],
        deadline: Deadline,
        epsilon: Fraction,
        prospects: Sequence[Prospect],
        optional_players: bool = False,
    ) -> None:
        sets = [set(whole.market.choices[row].tolist()) for row in range(len(whole.market))]
        self.rows = [row for row, named in enumerate(sets) if named & slots]
        self._crossing = {place for place, row in enumerate(self.rows) if sets[row] - slots}
        game = whole.among(self.rows)
        inside = ChoiceSets.of([sorted(sets[row] & slots) for row in self.rows])
        self._confined = replace(game.market, choices=inside, wants=None)
        known = [prospects[row] for row in self.rows]
        super().__init__(game, deadline, epsilon, known, optional_players)

    def _diagrams(self, market: Market, deadline: Deadline) -> Diagrams:
        return SlotSpans(self._confined, deadline)

    def _spanned(self, row: int, others: Sequence[int], member: Callable[[int], Truth]) -> Truth:
        def confined(other: int, given: Truth) -> Truth:
            unsure = given is not False and other in self._crossing
            return every(given, self.script.truth()) if unsure else given

        inside = super()._spanned(row, others, lambda other: confined(other, member(other)))
        return confined(row, inside)


class Pieces:
    """The pieces of one game that are worth a try."""

    def __init__(self, game: Game, prospects: Sequence[Prospect]) -> None:
        market = game.market
        self._sets = [frozenset(market.choices[row].tolist()) for row in range(len(market))]
        self._live = [prospect.may_be_accepted for prospect in prospects]
        self._takers = defaultdict(list)
        for row, named in enumerate(self._sets):
            for slot in named:
                self._takers[slot].append(row)
        self._tried: set[frozenset[int]] = set()

    def around(self, row: int) -> Iterator[frozenset[int]]:
        """Ever larger pieces not yet tried, from the row's slots. Each adds the least crossing."""
        slots = self._sets[row]
        while len(rows := self._rows(slots)) <= _MOST_BIDS:
            if slots not in self._tried:
                self._tried.add(slots)
                yield slots
            beyond = {
                slot for taker in rows if self._live[taker] for slot in self._sets[taker]
            } - slots
            if not beyond:
                return
            slots = min((slots | {slot} for slot in sorted(beyond)), key=self._leak)

    def _rows(self, slots: frozenset[int]) -> set[int]:
        return {row for slot in slots for row in self._takers[slot]}

    def _leak(self, slots: frozenset[int]) -> float:
        crossing = (row for row in sorted(self._rows(slots)) if self._sets[row] - slots)
        return sum(1 if self._live[row] else _LEAK_OF_A_LOSER for row in crossing)
