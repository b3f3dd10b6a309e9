"""A game whose players fall into roles, and are interchangeable within each.

A *profile* says how many players of each role use each strategy. A player's payoff depends on its
own strategy and on the profile of the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim import InputError

Profile: TypeAlias = tuple[tuple[int, ...], ...]
"""For each role, its players' strategies by number, in rising order."""


def profiles(strategies: Sequence[int], players: Sequence[int]) -> list[Profile]:
    """Every profile of so many players and strategies in each role."""
    mixes = map(combinations_with_replacement, map(range, strategies), players)
    return list(product(*mixes))


def count_profiles(strategies: Sequence[int], players: Sequence[int]) -> int:
    pairs = zip(strategies, players, strict=True)
    return math.prod(math.comb(options + count - 1, count) for options, count in pairs)


def all_but_one(players: Sequence[int], role: int) -> list[int]:
    return [count - (other == role) for other, count in enumerate(players)]


@dataclass(frozen=True, eq=False)
class RoleGame:
    """A role-symmetric game.

    Attributes:
        strategies: The names of each role's strategies.
        players: How many players each role has, in the same order.
        payoffs: For each role, a row for each profile in ``others(role)`` and a column for each
            of its strategies.
    """

    strategies: Mapping[str, Sequence[str]]
    players: tuple[int, ...]
    payoffs: tuple[NDArray[np.float64], ...]

    def __post_init__(self) -> None:
        for role, (name, table) in enumerate(zip(self.strategies, self.payoffs, strict=True)):
            shape = count_profiles(self.sizes, all_but_one(self.players, role)), self.sizes[role]
            if table.shape != shape or not np.isfinite(table).all():
                raise InputError(f"the payoffs of {name} must be finite, in the shape {shape}.")

    @property
    def sizes(self) -> list[int]:
        """How many strategies each role has."""
        return [len(names) for names in self.strategies.values()]

    @cached_property
    def profiles(self) -> list[Profile]:
        """Every way to deal the strategies among the players of each role."""
        return profiles(self.sizes, self.players)

    def others(self, role: int) -> list[Profile]:
        """The profiles that a player of this role can face.

        Args:
            role: The role's position, from 0.
        """
        return profiles(self.sizes, all_but_one(self.players, role))

    @cached_property
    def _rows(self) -> list[dict[Profile, int]]:
        roles = range(len(self.players))
        return [{rest: row for row, rest in enumerate(self.others(role))} for role in roles]

    def deviations(self, profile: Profile) -> Iterator[tuple[int, int, Profile, float]]:
        """Each player's other strategies: its role, that strategy, the new profile and its gain.

        Args:
            profile: For each role, how many play each strategy.
        """
        for role, mix in enumerate(profile):
            for place, old in enumerate(mix):
                rest = mix[:place] + mix[place + 1 :]
                row = self.payoffs[role][self._rows[role][_with(profile, role, rest)]]
                for new in range(len(row)):
                    if new != old:
                        moved = _with(profile, role, tuple(sorted((*rest, new))))
                        yield role, new, moved, float(row[new] - row[old])

    def regrets(self) -> NDArray[np.float64]:
        """For each profile, the most that one player gains by switching. 0 marks an equilibrium."""
        gains = (
            [0.0, *(gain for *_, gain in self.deviations(profile))] for profile in self.profiles
        )
        return np.array([max(each) for each in gains])

    def normalised(self) -> RoleGame:
        """The game without a unit of money: each role's largest gain from switching is 1."""
        tables = [table - table.min(axis=1, keepdims=True) for table in self.payoffs]
        return replace(self, payoffs=tuple(table / (table.max() or 1) for table in tables))

    @cached_property
    def counts(self) -> list[NDArray[np.int64]]:
        """For each role, a row for each profile it can face: the players of every strategy."""
        return [self.tally(self.others(role)) for role in range(len(self.players))]

    def tally(self, listed: Sequence[Profile]) -> NDArray[np.int64]:
        """A row for each profile: how many play each strategy, role after role.

        Args:
            listed: The profiles.
        """
        sizes = self.sizes
        return np.array(
            [
                [
                    mix.count(own)
                    for mix, size in zip(profile, sizes, strict=True)
                    for own in range(size)
                ]
                for profile in listed
            ]
        )

    def describe(self, profile: Profile) -> list[str]:
        """Each role's mix in words, such as ``2 truthful + 1 myopic``.

        Args:
            profile: For each role, how many play each strategy.
        """
        return [
            " + ".join(f"{mix.count(own)} {names[own]}" for own in dict.fromkeys(mix))
            for mix, names in zip(profile, self.strategies.values(), strict=True)
        ]


def _with(profile: Profile, role: int, mix: tuple[int, ...]) -> Profile:
    return (*profile[:role], mix, *profile[role + 1 :])
