"""What a strategy may see."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sim.market.amounts import Amounts
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism.curve import Curve
from sim.mechanism.outcome import BidResult
from sim.model.strategy import Coalition

if TYPE_CHECKING:
    from sim.model.agents import Bidder

_NOISE_GRAIN = 10_000
"""A forecast is a bid times a whole number of these parts, so it scales with the unit of money."""


class HiddenError(Exception):
    """A strategy looked at more than it declared."""


class View:
    """One agent's window on the model. Reading above its information level is an error."""

    def __init__(self, agent: Bidder) -> None:
        self._agent = agent
        self._model = agent.auction

    # Every level.

    @property
    def rules(self) -> Rules:
        return self._model.market.rules

    @property
    def capacities(self) -> Mapping[str, int]:
        """The slots, and how many bidders each seats."""
        return dict(self._model.market.capacity_of)

    @property
    def arrivals(self) -> int:
        """How many bidders the market has, without teams and shills."""
        return len(self._model.market)

    @property
    def round(self) -> int:
        """The round being played, from 1."""
        return len(self._model.played) + 1

    @property
    def increment(self) -> Fraction:
        """How near to go to a best bid that is only a supremum."""
        return self._model.increment

    @property
    def min_bid(self) -> Fraction:
        """The lowest rung of a ladder."""
        return self._model.min_bid

    @property
    def member(self) -> int:
        """This agent's place in its team, from 0."""
        return self._agent.member

    @property
    def team_size(self) -> int:
        return self._agent.team_size

    @cached_property
    def rng(self) -> np.random.Generator:
        """This agent's own seeded source of chance."""
        return np.random.default_rng([self._model.seed, 0, *self._agent.stream])

    @cached_property
    def memory(self) -> dict[str, Any]:
        """Notes that this agent keeps from round to round. Every run starts with none."""
        return {}

    @property
    def last_bids(self) -> tuple[Fraction, ...]:
        """What each of its identities bid last round; empty in the first."""
        return self._agent.last_bids

    @property
    def last_results(self) -> tuple[BidResult, ...]:
        """What became of each of its identities last round; empty in the first."""
        return tuple(self._model.outcome[row] for row in self._agent.own_rows)

    # history and full.

    @property
    def last_curves(self) -> list[Curve]:
        """For each of its identities, what any bid would have earned last round."""
        self._need("history", "last_curves")
        return self._model.curves(self._agent.own_rows)

    @property
    def history(self) -> tuple[Market, ...]:
        """Every past round's bids. Values, owners and true choice sets are hidden."""
        self._need("history", "history")
        return tuple(map(_public, self._model.played))

    # forecast and full.

    @property
    def noise(self) -> float:
        """The standard deviation of the logarithm of its forecast over the truth.

        A coalition averages its members' forecasts, which divides this by the root of its size.
        """
        self._need("forecast", "noise")
        pooled = self.team_size if isinstance(self._agent.strategy, Coalition) else 1
        return self._model.noise / math.sqrt(pooled)

    @property
    def forecast(self) -> Market:
        """The market's bidders with the bids expected of them: their latest, with noise.

        Each agent errs in its own way, the same in every round. Values are hidden.
        """
        self._need("forecast", "forecast")
        market = self._model.standing
        if self._model.noise:
            tops = zip(market.bids.numerators.tolist(), self._errors, strict=True)
            bottom = market.bids.denominator * _NOISE_GRAIN
            market = market.with_bids(Amounts.over_common([a * b for a, b in tops], bottom))
        return _public(market)

    # full.

    @property
    def market(self) -> Market:
        """The market's bidders with their true values and their latest bids."""
        self._need("full", "market")
        return self._model.standing

    @cached_property
    def _errors(self) -> list[int]:
        rng = np.random.default_rng([self._model.seed, 1, *self._agent.stream])
        factors = rng.lognormal(0, self.noise, self.arrivals)
        return [max(1, round(factor * _NOISE_GRAIN)) for factor in factors.tolist()]

    def _need(self, level: str, what: str) -> None:
        declared = self._agent.strategy.information
        if declared not in (level, "full"):
            raise HiddenError(
                f'view.{what} is hidden at information="{declared}". '
                f'Declare information="{level}" in the class statement'
            )


def _public(market: Market) -> Market:
    return replace(market, values=market.bids, owners=None, wants=None)
