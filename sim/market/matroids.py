"""Which sets of bids the seller can serve together.

The paper's results hold for any matroid. Here an element is a bid's choice set, and each matroid
says what the names in it mean. Two bids may name the same thing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from sim.errors import InputError, check_whole, counted, unknown
from sim.market.bid import ChoiceSet, choice_set


class Matroid(ABC):
    """The seller's inventory. A subclass needs only ``independent``."""

    @abstractmethod
    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        """Whether bids with these choice sets can all be served.

        Args:
            choices: A choice set for each bid.
        """

    def rivals(self, held: Sequence[ChoiceSet], newcomer: ChoiceSet) -> list[int] | None:
        """The positions in ``held`` that a newcomer could replace; None if it fits beside them.

        Args:
            held: The choice sets of the accepted bids.
            newcomer: The choice set of the new bid.
        """
        if self.independent([*held, newcomer]):
            return None
        return [
            position
            for position in range(len(held))
            if self.independent([*held[:position], *held[position + 1 :], newcomer])
        ]

    def seating(self, held: Sequence[ChoiceSet]) -> list[str | None]:
        """The slot each bid takes, where the matroid has such a thing.

        Args:
            held: The choice sets of the accepted bids.
        """
        return [choices[0] if len(choices) == 1 else None for choices in held]

    def check(self, choices: ChoiceSet) -> None:
        """Refuse a choice set that no bid could win: it would have no thresholds.

        Args:
            choices: The choice set.
        """
        if not self.independent([choices]):
            raise InputError(f'"{"|".join(choices)}" cannot be served even alone.')

    def _check_rank(self, sets: Sequence[ChoiceSet]) -> None:
        """In a matroid, every order of these bids lets equally many in. Try a few orders."""
        if type(self).independent.__module__.startswith("sim.") and not isinstance(
            self, Independence
        ):
            return
        by_size = sorted(sets, key=len)
        counts = set()
        for order in dict.fromkeys(map(tuple, (sets, sets[::-1], by_size, by_size[::-1]))):
            served: list[ChoiceSet] = []
            for choices in order:
                served += [choices] * bool(self.independent([*served, choices]))
            counts.add(len(served))
        if len(counts) > 1:
            fewest, most = counted(min(counts), "bid"), max(counts)
            raise no_matroid(
                f"{fewest} can leave no room for any other, though {most} fit together"
            )


def no_matroid(cause: str) -> InputError:
    """The error for an inventory that breaks the exchange axiom."""
    return InputError(
        f"the inventory is no matroid: {cause}. Bids that each need several slots at once are "
        "bundles, which no matroid describes. For those use --bundles, or Rules(bundles=True)."
    )


@dataclass(frozen=True)
class Uniform(Matroid):
    """Any ``rank`` bids can be served, whatever they name.

    Attributes:
        rank: The most bids that are served.
    """

    rank: int

    def __post_init__(self) -> None:
        check_whole("the rank", self.rank)

    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        return len(choices) <= self.rank


class Laminar(Matroid):
    """Nested quotas, such as per page and per site. A bid names one item.

    ``Laminar([(["front"], 1), (["front", "sports"], 2)])`` serves one bid on the front page and
    two on the whole site.

    Args:
        quotas: Pairs of a group of items and the most bids that it serves.
    """

    def __init__(self, quotas: Iterable[tuple[Iterable[str], int]]) -> None:
        self.quotas = tuple(
            (frozenset(choice_set(group, "a quota's group")), quota) for group, quota in quotas
        )
        for group, quota in self.quotas:
            check_whole(f"the quota of {sorted(group)}", quota)
        for (one, _), (other, _) in combinations(self.quotas, 2):
            if one & other and not (one <= other or other <= one):
                raise InputError(
                    f"the quotas on {sorted(one)} and {sorted(other)} overlap without nesting. "
                    "Make one contain the other, or keep them apart."
                )

    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        taken = Counter(item for (item,) in choices)
        return all(sum(taken[item] for item in group) <= quota for group, quota in self.quotas)

    def rivals(self, held: Sequence[ChoiceSet], newcomer: ChoiceSet) -> list[int] | None:
        if type(self).independent is not Laminar.independent:
            return super().rivals(held, newcomer)
        full = []
        for group, quota in self.quotas:
            if newcomer[0] in group:
                members = [place for place, (item,) in enumerate(held) if item in group]
                full += [members] * (len(members) >= quota)
        return min(full, key=len, default=None)

    def check(self, choices: ChoiceSet) -> None:
        if len(choices) != 1:
            raise InputError(f'"{"|".join(choices)}" names several items. A bid here names one.')
        if not any(choices[0] in group for group, _ in self.quotas):
            items = {item for group, _ in self.quotas for item in group}
            raise unknown("item", choices[0], sorted(items))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Laminar) and self.quotas == other.quotas

    def __hash__(self) -> int:
        return hash(self.quotas)

    def __repr__(self) -> str:
        return f"Laminar({[(sorted(group), quota) for group, quota in self.quotas]})"


class Partition(Laminar):
    """A quota for each block, as in ``Partition({"front": 1, "sports": 3})``. A bid names one.

    Args:
        quotas: The most bids that each block serves.
    """

    def __init__(self, quotas: Mapping[str, int]) -> None:
        super().__init__(([block], quota) for block, quota in quotas.items())


@dataclass(frozen=True)
class Graphic(Matroid):
    """A bid names the two ends of an edge; the edges served may hold no cycle."""

    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        from networkx.utils import UnionFind

        trees: UnionFind[str] = UnionFind()
        for one, other in choices:
            if trees[one] == trees[other]:
                return False
            trees.union(one, other)
        return True

    def check(self, choices: ChoiceSet) -> None:
        if len(choices) != 2:
            raise InputError(f'"{"|".join(choices)}" is no edge. Name two different ends.')


@dataclass(frozen=True)
class Independence(Matroid):
    """A matroid given by your own function. An auction refuses one that it finds to be none.

    Attributes:
        function: Takes a list of choice sets, and says whether all can be served.
    """

    function: Callable[[Sequence[ChoiceSet]], bool]

    def independent(self, choices: Sequence[ChoiceSet]) -> bool:
        return bool(self.function(choices))
