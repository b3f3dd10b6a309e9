"""Policy-space response oracles (Lanctot and others, 2017).

1. Find an equilibrium mix of the game so far.
2. For each role, fit a responder against that mix, and score it on the game's own repetitions.
3. Add the new responders that gain there, play their matches, and go back to 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.evolution.game import RoleGame, all_but_one
from experiments.evolution.payoffs import Matches, estimated_game
from experiments.evolution.processes import Floats, equilibrium_mix
from experiments.matches.fitting import fit_responder, speculator_starts
from experiments.matches.repetition import Repetition
from experiments.runner import Runner
from experiments.statistics import estimate
from sim import Strategy
from strategies.advertiser_responder import advertiser_starts

_TRIES = 12


@dataclass(frozen=True)
class _AgainstMix:
    """One player's payoff, where each repetition draws the others' strategies from a mix."""

    matches: Matches
    mix: Sequence[Floats]
    role: int

    def payoffs(self, strategies: Sequence[Strategy], repetition: Repetition) -> list[float]:
        deal = self.matches.deal(repetition)
        others = zip(self.mix, all_but_one(self.matches.players, self.role), strict=True)
        drawn = (repetition.rng.choice(len(shares), count, p=shares) for shares, count in others)
        rest = tuple(tuple(sorted(choices.tolist())) for choices in drawn)
        return [self.matches.payoff(own, repetition, deal, rest) for own in strategies]

    def __call__(self, strategy: Strategy, repetition: Repetition) -> float:
        return self.payoffs([strategy], repetition)[0]

    @property
    def support(self) -> list[Strategy]:
        """The role's strategies that are played, the most played first."""
        shares, listed = self.mix[self.role], self.matches.roles[self.role]
        return [listed[own] for own in np.argsort(-shares, kind="stable") if shares[own]]

    def lead(self, responder: Strategy, number: int) -> float:
        """The responder's lead over the mix in the repetition with this number."""
        repetition = Repetition(self.matches.source, self.matches.conditions, number)
        earned, *usual = self.payoffs([responder, *self.support], repetition)
        shares = sorted(filter(None, self.mix[self.role]), reverse=True)
        return float(np.dot(shares, earned - np.array(usual)))


def discovered(
    matches: Matches, game: RoleGame, samples: list[Floats], rounds: int, runner: Runner
) -> tuple[RoleGame, list[Floats], dict[str, pd.DataFrame]]:
    """The grown game, its repetitions' payoffs, and ``Evolution``'s ``discovery`` and ``mixes``.

    The last mix is answered too, but its responders are not added. It stops early if none is added.
    """
    conditions, found, mixes = matches.conditions, list[Any](), list[Any]()
    effort = {"markets": min(conditions.reps, 100), "tries": _TRIES}
    for number in range(rounds + 1):
        mix, roles = equilibrium_mix(game), [list(listed) for listed in matches.roles]
        names = {role: list(listed) for role, listed in game.strategies.items()}
        for place, role in enumerate(names):
            played = zip(names[role], mix[place], roles[place], strict=True)
            mixes += [
                (number, role, name, share, own.label) for name, share, own in played if share
            ]
            field = _AgainstMix(matches, mix, place)
            support: list[Any] = field.support
            fresh = speculator_starts() if place else advertiser_starts(support[0])
            starts = [*support, *(start for start in fresh if start not in support)]
            best = fit_responder(starts, field, matches.source, conditions, **effort, runner=runner)
            work, identity = partial(field.lead, best), {"field": field, "responder": best}
            gains = runner.map(work, conditions.reps, label="exploitability", identity=identity)
            gain, listed = estimate(list(gains)), [own.label for own in roles[place]]
            name = None
            if number < rounds and gain.mean > 0 and best.label not in listed:
                name = best.name if best.label == best.name else f"{best.name}#{number + 1}"
                names[role].append(name)
                roles[place].append(best)
            found.append((number, role, *gain, name, best.label))
        if list(map(len, names.values())) == game.sizes:
            break
        matches = replace(matches, roles=roles, known=tuple(game.sizes))
        game, samples = estimated_game(matches, names, runner, samples)
    columns = ["round", "role", "gain", "low", "high", "added_as", "responder"]
    tables = {
        "discovery": pd.DataFrame(found, columns=columns),
        "mixes": pd.DataFrame(mixes, columns=["round", "role", "strategy", "share", "spec"]),
    }
    return game, samples, tables
