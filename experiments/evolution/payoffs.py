"""One repetition of the empirical game, played as tournament matches.

An advertiser player is a single seat, and each of the other advertiser players stands for an equal
part of the remaining seats. This is deviation-preserving reduction (Wiedenbeck and Wellman, 2012):
a player who moved a whole block of seats would be a cartel. A speculator player is one team.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from experiments.evolution.game import Profile, all_but_one, profiles
from experiments.markets import Source
from experiments.matches.repetition import Repetition, team_profits
from experiments.settings import Conditions
from sim import Advertiser, AuctionModel, Speculator


@dataclass(frozen=True)
class Matches:
    """Calling it with a repetition's number gives each role's table of payoffs.

    ``players`` has a number for the advertisers, and one for the teams if there are any.
    """

    source: Source
    advertisers: Sequence[Advertiser]
    speculators: Sequence[Speculator]
    players: tuple[int, ...]
    conditions: Conditions

    @property
    def sizes(self) -> list[int]:
        return [len(self.advertisers), len(self.speculators)][: len(self.players)]

    def __call__(self, number: int) -> list[NDArray[np.float64]]:
        repetition = Repetition(self.source, self.conditions, number)
        # Who gets which seats, and which team enters first, is drawn once for all profiles.
        seats, luck = repetition.shuffled(), repetition.rng.random(self.players[-1])
        payoffs = self._seat_payoffs, self._team_payoffs
        return [
            np.array(
                [
                    payoffs[role](repetition, seats, luck, rest)
                    for rest in profiles(self.sizes, all_but_one(self.players, role))
                ]
            )
            for role in range(len(self.players))
        ]

    def _blocks(
        self, mix: Sequence[int], seats: NDArray[np.int64]
    ) -> list[tuple[Advertiser, NDArray[np.int64]]]:
        return [(self.advertisers[own], seats[part :: len(mix)]) for part, own in enumerate(mix)]

    def _seat_payoffs(
        self,
        repetition: Repetition,
        seats: NDArray[np.int64],
        luck: NDArray[np.float64],
        rest: Profile,
    ) -> list[float]:
        blocks = self._blocks(rest[0], seats)
        entry = np.argsort(luck).tolist()
        teams = [self.speculators[mix[place]] for mix in rest[1:] for place in entry]
        return [
            sum(
                weight
                * repetition.play(
                    repetition.field(*blocks, (own, [seat])), teams, partial(_utility, seat)
                )[0]
                for seat, weight in zip(repetition.deviators, repetition.weights, strict=True)
            )
            for own in self.advertisers
        ]

    def _team_payoffs(
        self,
        repetition: Repetition,
        seats: NDArray[np.int64],
        luck: NDArray[np.float64],
        rest: Profile,
    ) -> list[float]:
        """Each strategy's profit, averaged over the places at which its team could enter."""
        field = repetition.field(*self._blocks(rest[0], seats))
        rivals = [self.speculators[rest[1][place]] for place in np.argsort(luck[1:]).tolist()]
        places = range(len(rivals) + 1)
        return [
            sum(
                repetition.play(field, [*rivals[:at], own, *rivals[at:]], team_profits)[at]
                for at in places
            )
            / len(places)
            for own in self.speculators
        ]


def _utility(seat: int, model: AuctionModel) -> list[Fraction]:
    return [model.bidders[seat].utility]
