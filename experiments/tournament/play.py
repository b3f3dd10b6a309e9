"""One repetition's market, and matches played on it through the Mesa model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.markets import DEFAULT_SAMPLE, Source, check_sample, draw_market
from experiments.runner import task_seed
from sim import (
    Advertiser,
    AuctionModel,
    InputError,
    Outcome,
    Rules,
    Speculator,
    StrategyError,
    Team,
    settle,
)
from sim.errors import check_whole
from sim.market.amounts import positive_amount
from sim.market.ladder import DEFAULT_MIN_BID
from sim.mechanism.curve import DEFAULT_INCREMENT
from sim.model.model import check_noise
from strategies import Logged

Measure = Callable[[AuctionModel], Sequence[Fraction | None]]


@dataclass(frozen=True)
class Conditions:
    """How matches are played.

    Attributes:
        reps: Repetitions. Each draws one market and gives it to every match.
        seed: Fixes all chance.
        sample: The share of a log's bidders that a repetition draws; 1 replays the log.
        rounds: Auctions in a match.
        warmup: The first rounds, which are not scored.
        seats: The most seats of each market that try deviating alone.
        team_size: Agents in each team of speculators.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        min_bid: The lowest rung of a ladder.
        increment: How near a best response goes to a supremum that no bid attains.
    """

    reps: int = 20
    seed: int = 0
    sample: float = DEFAULT_SAMPLE
    rounds: int = 5
    warmup: int = 2
    seats: int = 12
    team_size: int = 3
    noise: float = 0.1
    min_bid: Fraction = DEFAULT_MIN_BID
    increment: Fraction = DEFAULT_INCREMENT

    def __post_init__(self) -> None:
        for name in ("reps", "rounds", "seats"):
            check_whole(name, getattr(self, name), most=10**7)
        check_whole("team_size", self.team_size, most=10_000)
        check_whole("seed", self.seed, least=0)
        check_whole("warmup", self.warmup, least=0)
        if self.warmup >= self.rounds:
            raise InputError(
                f"a warm-up of {self.warmup} leaves none of {self.rounds} rounds to score. "
                "Raise --rounds or lower --warmup."
            )
        check_sample(self.sample)
        check_noise(self.noise)
        for name in ("min_bid", "increment"):
            object.__setattr__(self, name, positive_amount(getattr(self, name), name))

    def settings(self, sampled: bool) -> dict[str, Any]:
        """What a result prints. ``sample`` means nothing unless a log was ``sampled``."""
        return {key: value for key, value in vars(self).items() if sampled or key != "sample"}

    @classmethod
    def of(cls, given: Mapping[str, Any], **defaults: Any) -> Conditions:
        """From keywords. Left unsaid, the warm-up shrinks to leave a round to score."""
        settings = defaults | dict(given)
        if isinstance(settings.get("rounds"), int):
            settings.setdefault("warmup", max(0, min(cls.warmup, settings["rounds"] - 1)))
        return cls(**settings)


class Repetition:
    """One drawn market. All matches on it share their random numbers, so they compare in pairs.

    Attributes:
        market: The market.
        advertisers: Its rows that have a value. The others keep their logged bids.
        deviators: The rows that try deviating alone.
        weights: The share of the advertisers that each deviator stands for.
        benchmark: The totals under truthful bidding, without speculators.
    """

    def __init__(self, source: Source, conditions: Conditions, number: int) -> None:
        self.conditions, self.number = conditions, number
        self._seed = task_seed(conditions.seed, "model", number)
        draw = task_seed(conditions.seed, "market", number)
        self.market = draw_market(source, draw, conditions.sample)
        self.advertisers = np.flatnonzero(self.market.values.positive)
        truthful = settle(self.market.truthful())
        self.benchmark = truthful.totals
        self.rng = np.random.default_rng(task_seed(conditions.seed, "seats", number))

        strata = _strata(truthful, self.advertisers, conditions.seats)
        self.deviators = [int(self.rng.choice(rows)) for rows in strata]
        self.weights = np.array([len(rows) / len(self.advertisers) for rows in strata])

    def shuffled(self) -> NDArray[np.int64]:
        """The advertisers' rows in a new random order."""
        return self.rng.permutation(self.advertisers)

    def field(self, *groups: tuple[Advertiser, Any]) -> list[Advertiser]:
        """A strategy for each row, from pairs of a strategy and its rows. Later pairs prevail."""
        strategies = np.full(len(self.market), Logged(), object)
        for strategy, rows in groups:
            strategies[rows] = strategy
        return list(strategies)

    def play(
        self,
        field: Sequence[Advertiser],
        speculators: Sequence[Speculator | Team],
        measure: Measure,
    ) -> NDArray[np.float64]:
        """Play one match, and average each measure over the scored rounds. None becomes NaN."""
        conditions = self.conditions
        model = AuctionModel(
            self.market,
            field,
            [
                one if isinstance(one, Team) else Team(one, conditions.team_size)
                for one in speculators
            ],
            noise=conditions.noise,
            seed=self._seed,
            min_bid=conditions.min_bid,
            increment=conditions.increment,
            collect=False,
        )
        scored: list[list[float]] = []
        try:
            model.run(conditions.warmup)
            while model.rounds < conditions.rounds:
                model.step()
                if scored and model.played[-1] is model.played[-2]:
                    scored.append(scored[-1])
                else:
                    scored.append([math.nan if x is None else float(x) for x in measure(model)])
        except StrategyError as error:
            raise StrategyError(
                f"repetition {self.number + 1} of --seed {conditions.seed}: {error}"
            ) from error
        return np.array([math.fsum(column) / len(scored) for column in zip(*scored, strict=True)])


def _strata(truthful: Outcome, rows: NDArray[np.int64], count: int) -> list[NDArray[np.int64]]:
    """Split seats into groups of similar stakes, smaller where the stakes are higher.

    A few seats hold most of what can be won or lost. One seat drawn evenly from each group, and
    weighted by the group's size, gives the mean over all seats without bias and with less noise.
    """
    if len(rows) <= count:
        return [rows[place : place + 1] for place in range(len(rows))]
    best = np.array([float(curve.best_utility) for curve in truthful.curves(rows.tolist())])
    held = np.array([float(truthful.utility(row)) for row in rows.tolist()])
    stakes = [best - held, held, np.ones(len(rows))]
    order = np.lexsort(stakes[::-1])
    mass = sum(stake / stake.sum() for stake in stakes if stake.any())
    reached = np.cumsum(np.asarray(mass)[order])
    cuts = np.searchsorted(reached, reached[-1] * np.arange(1, count) / count)
    return [group for group in np.split(rows[order], cuts) if len(group)]


def utility_of(model: AuctionModel, seats: Any) -> Fraction:
    """The summed utility of the agents in these seats, with their shills."""
    rows = np.zeros(len(model.outcome), np.bool_)
    rows[[row for seat in seats for row in model.bidders[seat].own_rows]] = True
    return model.outcome.totals.utility_of(rows)


def team_profits(model: AuctionModel) -> list[Fraction]:
    return [sum((agent.utility for agent in team), Fraction(0)) for team in model.members]


def profit_unit(model: AuctionModel) -> Fraction:
    """αOPT/γ on the advertisers' bids; where that is 0 or undefined by the rules, OPT itself."""
    rules, totals = model.market.rules, model.outcome.totals
    return totals.opt_advertisers * (rules.alpha / rules.gamma if rules.alpha * rules.gamma else 1)


def unit_name(rules: Rules) -> str:
    return "αOPT/γ" if rules.alpha * rules.gamma else "OPT"


def share(part: Any, whole: Any) -> Any:
    """A ratio that is undefined, NaN, where the whole is 0."""
    return part / float(whole) if whole else part * math.nan
