"""When a set of bids leaves no room for another, as a decision diagram.

A set *spans* a bid if adding the bid does not raise how many can be served. That is a monotone
Boolean function of who is in the set, and all that the auction ever asks of its matroid.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from experiments.deadline import Deadline, LimitError
from sim import Market
from sim.mechanism.accelerators import has_slots

MOST_BIDS = 150
_MOST_STATES = 200_000


class Branch(NamedTuple):
    """Spanned if ``without`` is, or if ``row`` is in the set and ``within`` is."""

    row: int
    without: int
    within: int


NEVER, ALWAYS = 0, 1
_Kinds: TypeAlias = tuple[int, ...]
"""A multiset of choice sets, by number. Bids that name the same set are alike to the matroid."""


class Diagrams(ABC):
    """Reduced diagrams that share their nodes. A node is NEVER, ALWAYS or a key of ``branches``."""

    def __init__(self, market: Market, deadline: Deadline) -> None:
        if len(market) > MOST_BIDS:
            raise LimitError(f"the market has more than {MOST_BIDS} bids")
        self._deadline = deadline
        self._nodes: dict[Branch, int] = {}
        self._known: dict[Hashable, int] = {}
        self.branches: dict[int, Branch] = {}

    @abstractmethod
    def diagram(self, row: int, others: Sequence[int]) -> int:
        """The node that says whether a subset of ``others`` spans ``row``.

        It may also branch on further rows, which are then to be read as absent.
        """

    def _remembered(self, key: Hashable, build: Callable[[], int]) -> int:
        if key not in self._known:
            if len(self._known) > _MOST_STATES:
                raise LimitError("the bidders can be seated in too many ways")
            self._known[key] = build()
        return self._known[key]

    def _reduced(self, branch: Branch) -> int:
        if branch.within == branch.without:
            return branch.within
        node = self._nodes.setdefault(branch, len(self._nodes) + 2)
        self.branches[node] = branch
        return node


class Spans(Diagrams):
    """Diagrams for any matroid. A state is the independent set chosen so far."""

    def __init__(self, market: Market, deadline: Deadline) -> None:
        super().__init__(market, deadline)
        sets = market.choice_sets
        if has_slots(market):
            sets = tuple(tuple(sorted(choices)) for choices in sets)
        self._sets = list(dict.fromkeys(sets))
        self._kinds = [self._sets.index(choices) for choices in sets]
        self._matroid = market.inventory
        self._independent = cache(self._ask_matroid)

    def diagram(self, row: int, others: Sequence[int]) -> int:
        """Return the node that says whether a subset of ``others`` spans ``row``."""
        return self._node(self._kinds[row], (), tuple(others))

    def _ask_matroid(self, kinds: _Kinds) -> bool:
        self._deadline.enforce()
        return self._matroid.independent([self._sets[kind] for kind in kinds])

    def _joined(self, held: _Kinds, kind: int) -> _Kinds | None:
        """The larger set, or None if ``held`` spans the kind."""
        larger = tuple(sorted((*held, kind)))
        return larger if self._independent(larger) else None

    def _node(self, target: int, held: _Kinds, undecided: tuple[int, ...]) -> int:
        key = target, held, undecided
        return self._remembered(key, lambda: self._branch(*key))

    def _branch(self, target: int, held: _Kinds, undecided: tuple[int, ...]) -> int:
        if self._joined(held, target) is None:
            return ALWAYS
        if not undecided:
            return NEVER
        row, rest = undecided[-1], undecided[:-1]
        larger = self._joined(held, self._kinds[row])
        if larger is None:
            return self._node(target, held, rest)
        within = self._node(target, larger, rest)
        without = NEVER if within == NEVER else self._node(target, held, rest)
        return self._reduced(Branch(row, without, within))
