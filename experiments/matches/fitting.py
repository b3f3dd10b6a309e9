"""Fit a responder: the strategy that earns most against a given field and rule, in real matches.

It is fitted on repetitions of its own, so its score on a study's repetitions is not flattered by
the search. What it gains there is a lower bound on how exploitable the field is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.markets import Source
from experiments.matches.repetition import Repetition
from experiments.runner import Runner, task_seed
from experiments.settings import Conditions
from sim import Prior, Speculator, Strategy
from strategies import Attacker, JointResponder, Jumper, LivePlanner, Outbidder, Responder

Score = Callable[[Strategy, Repetition], float]


def speculator_starts() -> list[Speculator]:
    """Where the search for a team's responder begins. All see a forecast, and no more."""
    kinds: list[Any] = [Jumper, Outbidder, LivePlanner, Attacker, Responder, JointResponder]
    return [kind() for kind in kinds]


def fit_responder(
    starts: Sequence[Strategy],
    score: Score,
    source: Source | Prior,
    conditions: Conditions,
    *,
    markets: int,
    tries: int,
    runner: Runner | None = None,
) -> Strategy:
    """The strategy with the best mean score that a best-first search finds.

    Each step takes the best strategy so far whose ``_neighbours()`` are untried, and tries them.
    A start without that method is only compared. Of equal scores, the earlier wins.

    Args:
        starts: The strategies that are tried first.
        score: What a strategy earns in a repetition; NaN counts as 0. Every strategy meets the
            same repetitions, with the same state of their ``rng``.
        source: Where the markets come from.
        conditions: How matches are played. No repetition of their seed is used.
        markets: How many repetitions it is fitted on.
        tries: The most strategies to try after the starts.
        runner: Where the work runs; by default in this process.
    """
    training = replace(conditions, seed=task_seed(conditions.seed, "fitting"), reps=markets)
    runner = runner or Runner()
    tried: list[Strategy] = []
    means: list[float] = []
    batch = list(starts)
    while batch:
        work = _Trials(batch, score, source, training)
        played = runner.map(work, markets, label="responder", identity=vars(work))
        means += [math.fsum(column) / markets for column in zip(*played, strict=True)]
        tried += batch
        ranked = [tried[place] for place in sorted(range(len(tried)), key=lambda at: -means[at])]
        untried = (_untried(strategy, tried) for strategy in ranked)
        batch = next(filter(None, untried), [])[: len(starts) + tries - len(tried)]
    return ranked[0]


def _untried(strategy: Strategy, tried: Sequence[Strategy]) -> list[Strategy]:
    nearby = dict.fromkeys(getattr(strategy, "_neighbours", list)())
    return [neighbour for neighbour in nearby if neighbour not in tried]


@dataclass(frozen=True)
class _Trials:
    """Calling it with a repetition's number gives each strategy's score there."""

    strategies: Sequence[Strategy]
    score: Score
    source: Source | Prior
    conditions: Conditions

    def __call__(self, number: int) -> NDArray[np.float64]:
        repetition = Repetition(self.source, self.conditions, number)
        generator = repetition.rng.bit_generator
        state, scores = generator.state, []
        for strategy in self.strategies:
            generator.state = state
            scores.append(self.score(strategy, repetition))
        return np.nan_to_num(np.array(scores, np.float64))
