"""One repetition of the empirical game, played as tournament matches.

An advertiser player is a single seat, and each of the other advertiser players stands for an equal
part of the remaining seats. This is deviation-preserving reduction (Wiedenbeck and Wellman, 2012):
a player who moved a whole block of seats would be a cartel. A speculator player is one team.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from experiments.evolution.game import Profile, RoleGame, all_but_one, profiles
from experiments.markets import Source
from experiments.matches.repetition import Repetition, team_profits
from experiments.runner import Runner
from experiments.settings import Conditions
from sim import Advertiser, AuctionModel

Deal: TypeAlias = tuple[NDArray[np.int64], NDArray[np.float64]]
"""The order in which seats are dealt, and the lots that decide which team enters first."""


@dataclass(frozen=True)
class Matches:
    """Calling it with a repetition's number gives each role's table of payoffs.

    Attributes:
        roles: The advertisers' strategies, and the teams' if there are any.
        players: How many players each role has.
        known: How many of each role's strategies have played one another already. Those payoffs
            are left as NaN.
    """

    source: Source
    roles: Sequence[Sequence[Any]]
    players: tuple[int, ...]
    conditions: Conditions
    known: tuple[int, ...] = ()

    def __call__(self, number: int) -> list[NDArray[np.float64]]:
        repetition = Repetition(self.source, self.conditions, number)
        deal, sizes = self.deal(repetition), list(map(len, self.roles))

        def row(role: int, rest: Profile) -> list[float]:
            old = zip(rest, self.known, strict=False)
            played = self.known and all(own < size for mix, size in old for own in mix)
            first = self.known[role] if played else 0
            new = (self.payoff(own, repetition, deal, rest) for own in self.roles[role][first:])
            return [*[math.nan] * first, *new]

        return [
            np.array([row(role, rest) for rest in profiles(sizes, all_but_one(self.players, role))])
            for role in range(len(sizes))
        ]

    def deal(self, repetition: Repetition) -> Deal:
        """It is drawn once for all profiles."""
        return repetition.shuffled(), repetition.rng.random(self.players[-1])

    def payoff(self, own: Any, repetition: Repetition, deal: Deal, rest: Profile) -> float:
        """A seat's mean utility, or a team's profit averaged over its possible places of entry."""
        (seats, luck), mix, seated = deal, rest[0], isinstance(own, Advertiser)
        blocks = [(self.roles[0][other], seats[part :: len(mix)]) for part, other in enumerate(mix)]
        entry = np.argsort(luck if seated else luck[1:]).tolist()
        teams = [self.roles[1][others[place]] for others in rest[1:] for place in entry]
        if seated:
            fields = (repetition.field(*blocks, (own, [seat])) for seat in repetition.deviators)
            tried = zip(fields, repetition.deviators, repetition.weights, strict=True)
            earned = [
                weight * repetition.play(field, teams, partial(_utility, seat))[0]
                for field, seat, weight in tried
            ]
            return float(sum(earned))
        field, places = repetition.field(*blocks), range(len(teams) + 1)
        earned = [
            repetition.play(field, [*teams[:at], own, *teams[at:]], team_profits)[at]
            for at in places
        ]
        return float(sum(earned) / len(places))


def estimated_game(
    matches: Matches,
    names: Mapping[str, Sequence[str]],
    runner: Runner,
    known: Sequence[NDArray[np.float64]] = (),
) -> tuple[RoleGame, list[NDArray[np.float64]]]:
    """The game of mean payoffs, and each role's payoffs by repetition, of which some are known."""
    reps = matches.conditions.reps
    played = runner.map(matches, reps, label="empirical game", identity=vars(matches))
    samples = [np.array(tables) for tables in zip(*played, strict=True)]
    for tables, old in zip(samples, known, strict=False):
        tables[np.isnan(tables)] = old.ravel()  # added strategies leave the profiles in order
    means = tuple(tables.mean(axis=0) for tables in samples)
    listed = {role: tuple(each) for role, each in names.items()}
    return RoleGame(listed, matches.players, means), samples


def _utility(seat: int, model: AuctionModel) -> list[Fraction]:
    return [model.bidders[seat].utility]
