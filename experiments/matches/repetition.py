"""One repetition's market, and matches played on it through the Mesa model."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.markets import Source, draw_market
from experiments.matches.chance import seeded_globals
from experiments.runner import task_seed
from experiments.runner.progress import count_matches
from experiments.settings import Conditions
from sim import (
    Advertiser,
    AuctionModel,
    Market,
    Outcome,
    Prior,
    Rules,
    Speculator,
    Strategy,
    StrategyError,
    Team,
    settle,
)
from sim.market.prior import DEFAULT_SAMPLE
from sim.mechanism.accelerators import has_paper_rule
from sim.mechanism.totals import Totals
from strategies import Logged, Truthful

Measure = Callable[[AuctionModel], Sequence[Fraction | None]]
_BIDS_KEPT = 50_000


class Repetition:
    """One drawn market. All matches on it share their random numbers, so they compare in pairs.

    Args:
        source: Where the market comes from. A log's prior gives new bidders, and not its own.
        conditions: How matches are played.
        number: Which repetition it is, from 0.

    Attributes:
        market: The market.
        advertisers: The rows that play. A row without a value keeps its logged bid.
        benchmark: The totals under truthful bidding, without speculators.
        early: The advertiser strategies that have placed a bid before their own arrival.
    """

    def __init__(self, source: Source | Prior, conditions: Conditions, number: int) -> None:
        self.conditions, self.number, self._source = conditions, number, source
        self._seed = task_seed(conditions.seed, "model", number)
        draw = task_seed(conditions.seed, "market", number)
        if isinstance(source, Prior):
            self.market, self._prior = source.draw(draw), source
        else:
            self.market = draw_market(source, draw, conditions.sample)
            share = conditions.sample if conditions.sample < 1 else DEFAULT_SAMPLE
            self._prior = Prior(source, share)
        self.advertisers = np.flatnonzero(self.market.values.positive | conditions.fresh)
        self._truthful = settle(self.market.truthful())
        self.benchmark = self._truthful.totals
        self._benchmarks: dict[int, Totals] = {}
        self.rng = np.random.default_rng(task_seed(conditions.seed, "seats", number))
        self.early: set[str] = set()
        self._settled: dict[tuple[int, tuple[int, ...]], Outcome] = {}

    def with_fresh(self, fresh: bool) -> Repetition:
        """The same repetition with fresh rounds, or without."""
        return Repetition(self._source, replace(self.conditions, fresh=fresh), self.number)

    def benchmark_of(self, model: AuctionModel) -> Totals:
        """``benchmark`` for the market of a match's latest round, which may be a fresh one."""
        if model.market is self.market:
            return self.benchmark
        if model.rounds not in self._benchmarks:
            self._benchmarks[model.rounds] = settle(model.market.truthful()).totals
        return self._benchmarks[model.rounds]

    @cached_property
    def _strata(self) -> list[NDArray[np.int64]]:
        rows, count = self.advertisers, self.conditions.seats
        if self.conditions.fresh:  # only the time of arrival tells places apart
            return np.array_split(rows, min(count, len(rows)))
        return _strata(self._truthful, rows, count)

    @cached_property
    def deviators(self) -> list[int]:
        """The rows that try deviating alone."""
        rng = np.random.default_rng(task_seed(self.conditions.seed, "deviators", self.number))
        return [int(rng.choice(rows)) for rows in self._strata]

    @property
    def weights(self) -> NDArray[np.float64]:
        """The share of the advertisers that each deviator stands for."""
        return np.array([len(rows) / len(self.advertisers) for rows in self._strata])

    def shuffled(self) -> NDArray[np.int64]:
        """The advertisers' rows in a new random order."""
        return self.rng.permutation(self.advertisers)

    def field(self, *groups: tuple[Advertiser, Any]) -> list[Advertiser]:
        """A strategy for each row, from pairs of a strategy and its rows. Later pairs prevail."""
        strategies = np.full(len(self.market), Logged(), object)
        for strategy, rows in groups:
            strategies[rows] = strategy
        return list(strategies)

    def _settle(self, market: Market) -> Outcome:
        """Matches on one market often place the same bids, so they share their latest auctions."""
        if market.choices is not self.market.choices:  # with teams or further identities
            return settle(market)
        key, known = (
            (market.bids.denominator, tuple(market.bids.numerators.tolist())),
            self._settled,
        )
        outcome = known[key] = known.pop(key) if key in known else settle(market)
        if (len(known) - 1) * len(market) > _BIDS_KEPT:
            del known[next(iter(known))]
        return outcome

    def _needs_warmup(self, strategies: Sequence[Strategy]) -> bool:
        """Whether anything can be learnt. A forecast learns the bids that differ from the log's."""
        if self.conditions.fresh or not all(strategy.steady for strategy in strategies):
            return True
        as_logged = (Logged, Truthful) if self.market.bids == self.market.values else (Logged,)
        forecasts = any(strategy.information not in ("seat", "prior") for strategy in strategies)
        kinds = {type(strategy) for strategy in strategies if isinstance(strategy, Advertiser)}
        return forecasts and not kinds.issubset(as_logged)

    def _model(self, field: Sequence[Advertiser], teams: Sequence[Team]) -> AuctionModel:
        conditions = self.conditions
        return AuctionModel(
            self.market,
            field,
            teams,
            noise=conditions.noise,
            seed=self._seed,
            min_bid=conditions.min_bid,
            increment=conditions.increment,
            collect=False,
            prior=self._prior,
            fresh=conditions.fresh,
            take_turns=any(team.strategy.live is True for team in teams),
            settle=self._settle,
        )

    def play(
        self,
        field: Sequence[Advertiser],
        speculators: Sequence[Speculator | Team],
        measure: Measure,
    ) -> NDArray[np.float64]:
        """Play one match, and average each measure over the scored rounds. None becomes NaN."""
        conditions = self.conditions
        teams = [
            entrant if isinstance(entrant, Team) else Team(entrant, conditions.team_size)
            for entrant in speculators
        ]
        scored: list[list[float]] = []
        strategies: list[Strategy] = [*dict(zip(map(id, field), field, strict=True)).values()]
        strategies += [team.strategy for team in teams]
        warmup = conditions.warmup * self._needs_warmup(strategies)
        rounds = conditions.rounds - conditions.warmup
        try:
            with seeded_globals(self._seed, strategies):
                model = self._model(field, teams)
                for _ in range(warmup):
                    model.step()
                for _ in range(rounds):
                    model.step()
                    if scored and model.played[-1] is model.played[-2]:
                        scored.append(scored[-1])
                    else:
                        scored.append([math.nan if x is None else float(x) for x in measure(model)])
                        self.early.update(model.early_bidders())
        except StrategyError as error:
            raise StrategyError(
                f"repetition {self.number + 1} of --seed {conditions.seed}: {error}"
            ) from error
        count_matches()
        return np.array([math.fsum(column) / rounds for column in zip(*scored, strict=True)])

    def deviate(
        self, deviator: Advertiser, field: Advertiser, regrets: bool
    ) -> NDArray[np.float64]:
        """The utility and the regret of each of ``deviators``, if it alone plays a strategy."""
        seats = self.deviators
        # Where the deviator conforms, one match serves all seats.
        played = [
            self.play(
                self.field((field, self.advertisers), (deviator, rows)),
                (),
                partial(_seat_results, rows, regrets),
            ).reshape(2, -1)
            for rows in ([seats] if deviator is field else [[seat] for seat in seats])
        ]
        return np.hstack(played)


def _seat_results(
    seats: Sequence[int], regrets: bool, model: AuctionModel
) -> list[Fraction | None]:
    agents = [model.bidders[seat] for seat in seats]
    utilities = [agent.utility for agent in agents]
    found = (agent.regret if regrets else None for agent in agents)
    return [*utilities, *(None if regret == math.inf else regret for regret in found)]


def _strata(truthful: Outcome, rows: NDArray[np.int64], count: int) -> list[NDArray[np.int64]]:
    """Split seats into groups of similar stakes, smaller where the stakes are higher.

    A few seats hold most of what can be won or lost. One seat drawn evenly from each group, and
    weighted by the group's size, gives the mean over all seats without bias and with less noise.
    """
    if len(rows) <= count:
        return [rows[place : place + 1] for place in range(len(rows))]
    best = np.array([float(curve.best_utility) for curve in truthful.curves(rows.tolist())])
    held = np.array([float(truthful.utility(row)) for row in rows.tolist()])
    stakes = [np.where(best < np.inf, best - held, 0), held, np.ones(len(rows))]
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


def unit_is_proved_bound(rules: Rules) -> bool:
    """Whether profit is measured in αOPT/γ, and no team can earn more, also with bundles."""
    return has_paper_rule(rules) and rules.guaranteed and rules.alpha > 0


def share(part: Any, whole: Any) -> Any:
    """A ratio that is undefined, NaN, where the whole is 0."""
    return part / float(whole) if whole else part * math.nan
