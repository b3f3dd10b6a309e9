"""One task of a hunt: a climb from a random market towards a violation.

The climb is simulated annealing on the slack of one part of the claim. Short and long climbs
alternate as in Luby's restart sequence, since nobody knows beforehand which a claim needs.
"""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from experiments.hunt.claim import Judgement, judge
from experiments.hunt.comparison import Comparison
from experiments.hunt.draft import Draft
from experiments.hunt.moves import Moves
from experiments.hunt.space import Space
from experiments.runner import task_seed
from sim import Engine, Market, StrategyError
from sim.errors import NeedsPaperError

_LONGEST = 64
"""The longest climb, in units of a claim's patience."""
_HEATS = (0.001, 0.02, 0.2)
"""A climb draws one: the typical loss of slack that it accepts at first. It cools to 0."""
_FLAT = 1e-6
_SHED = 0.8
"""How often a step is refused that makes the market larger and the slack no different."""


class Climb(NamedTuple):
    """What one climb saw.

    Attributes:
        tried: Markets judged.
        met: Those that met the assumptions.
        found: A market that violates the claim.
        closest: For each part of the claim, its least slack and the market that had it.
        cut: Whether time ran out first.
    """

    tried: int
    met: int
    found: Market | None
    closest: dict[str, tuple[Comparison, Market]]
    cut: bool


def luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, 1, … for 0, 1, 2, …"""
    place = number + 1
    while place & (place + 1):
        place -= (1 << (place.bit_length() - 1)) - 1
    return (place + 1) // 2


@dataclass(frozen=True)
class Climber:
    """A hunt's tasks. Each is fixed by the seed and its own number.

    Attributes:
        space: The claim and its markets.
        seed: The hunt's seed; None where it only judges, for a proof.
        worst: Whether to climb on past a violation.
        engine: The mechanism; None for the product's own.
        lengths: The tries in each climb; None for as many climbs as time allows.
        deadline: When to give up, as ``time.time`` counts.
    """

    space: Space
    seed: int | None
    worst: bool
    engine: Engine | None
    lengths: tuple[int, ...] | None = None
    deadline: float = math.inf

    def __call__(self, number: int) -> Climb:
        rng = Random(task_seed(self.seed or 0, "hunt", number))
        patience = self.space.claim.patience
        length = climb_length(patience, number) if self.lengths is None else self.lengths[number]
        quoted = self.worst and self.space.has_own_quotes
        moves, heat = Moves(self.space.corner(rng), rng, quoted), rng.choice(_HEATS)
        here: Draft | None = None
        height, part, found, met = math.inf, None, None, 0
        closest: dict[str, tuple[Comparison, Market]] = {}
        for tried in range(length):
            if time.time() > self.deadline and (tried or number):
                return Climb(tried, met, found, closest, cut=True)
            draft = moves.start() if here is None else moves.step(here)
            market = draft.market()
            judgement = self.judge(market)
            if judgement is None:
                continue
            met += 1
            telling = [test for test in judgement.comparisons if test.slack is not None]
            for test in telling:
                keep_closer(closest, test, market)
            if not judgement.holds and found is None:
                found = market
                if not self.worst:
                    return Climb(tried + 1, met, found, closest, cut=False)
            if part is None and telling:
                part = rng.choice(sorted({test.what for test in telling}))
            slack = min((_height(test) for test in telling if test.what == part), default=math.inf)
            # Bids that change nothing would pile up, and then soak up most of the steps.
            idle = here is not None and slack == height < math.inf and draft.edges > here.edges
            if idle and rng.random() < _SHED:
                continue
            # With nothing to climb on, every step is taken: the climb is a random walk.
            if slack <= height + heat * (1 - tried / length) ** 2 * rng.expovariate(1):
                here, height = draft, slack
        return Climb(length, met, found, closest, cut=False)

    @property
    def with_seed(self) -> str:
        return "" if self.seed is None else f", with seed {self.seed}"

    def violates(self, market: Market) -> bool:
        judgement = self.judge(market)
        return judgement is not None and not judgement.holds

    def judge(self, market: Market, engine: Engine | None = None) -> Judgement | None:
        with self.blame():
            return judge(self.space.claim, market, engine or self.engine)

    @contextmanager
    def blame(self) -> Iterator[None]:
        """A claim that raises is reported with its place and the seed."""
        claim = self.space.claim
        try:
            yield
        except NeedsPaperError:
            raise
        except Exception as error:
            source = type(claim).holds.__code__.co_filename
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == source]
            place = f" at {source}, line {lines[-1]}" if lines else ""
            raise StrategyError(
                f'claim "{claim.name}" failed{place}{self.with_seed}: '
                f"{type(error).__name__}: {error}"
            ) from error


def climb_length(patience: int, number: int) -> int:
    return patience * min(luby(number), _LONGEST)


def keep_closer(
    closest: dict[str, tuple[Comparison, Market]], one: Comparison, market: Market
) -> None:
    """Record a comparison if it has less slack than any of its part so far."""
    if one.what not in closest or (one.slack or 0) < (closest[one.what][0].slack or 0):
        closest[one.what] = one, market


def _height(one: Comparison) -> float:
    """The slack, but as a logarithm of the ratio: a share flattens out far from the bound."""
    slack = float(one.slack or 0)
    return slack - math.log(max(1 - slack, _FLAT)) - min(slack, 1) if slack > 0 else slack
