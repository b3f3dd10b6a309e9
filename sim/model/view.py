"""What a strategy may see."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from sim.market.amounts import Amounts
from sim.market.market import Market
from sim.market.prior import Prior
from sim.market.rules import Rules
from sim.mechanism.auction import Receipt
from sim.mechanism.curve import Curve
from sim.mechanism.outcome import BidResult, Outcome

Information = Literal["seat", "prior", "history", "forecast", "full"]

_NOISE_GRAIN = 10_000
"""A forecast is a bid times a whole number of these parts, so it scales with the unit of money."""


class HiddenError(Exception):
    """A strategy looked at more than it declared."""


class Watcher(Protocol):
    """What a view needs of its agent."""

    owner: str
    member: int
    team_size: int
    pooled_forecasts: int

    @property
    def auction(self) -> World: ...
    @property
    def strategy(self) -> Any: ...
    @property
    def stream(self) -> tuple[int, ...]: ...
    @property
    def own_rows(self) -> Sequence[int]: ...
    @property
    def last_bids(self) -> tuple[Fraction, ...]: ...


class OpenAuction(Protocol):
    """What a view needs of the auction that is being played."""

    moment: int
    notes: Mapping[Any, dict[str, Any]]

    def quote(self, agent: Any, slots: str | Iterable[str]) -> Fraction: ...
    def wake(self, agent: Any, moment: int) -> None: ...
    def receipts(self, agent: Any) -> tuple[Receipt, ...]: ...


class World(Protocol):
    """What views and agents need of the model."""

    market: Market
    played: list[Market]
    seed: int
    prior: Prior
    fresh: bool
    noise: float
    min_bid: Fraction
    increment: Fraction
    _open: Any
    _published: Published

    @property
    def standing(self) -> Market: ...
    @property
    def outcome(self) -> Outcome: ...
    def curves(self, rows: Sequence[int]) -> list[Curve]: ...


class Published:
    """Markets as strategies see them: without values, owners or true choice sets.

    A bidder of the log keeps its name. Any further identity, whose name would tell its owner, is
    called by its row, as ``bid-7``, except to that owner.
    """

    def __init__(self) -> None:
        self._known: dict[object, tuple[Market, set[str], dict[str | None, Market]]] = {}

    def market(self, key: object, market: Market, viewer: str) -> Market:
        """The public form of a market. All agents share it until another comes under its key."""
        if key not in self._known or self._known[key][0] is not market:
            self._known[key] = market, {(market.owners or ())[row] for row in _further(market)}, {}
        _, owners, forms = self._known[key]
        owner = viewer if viewer in owners else None
        if owner not in forms:
            names = list(market.bidders) if owners else None
            for row in _further(market):
                if names and (market.owners or ())[row] != owner:
                    names[row] = f"bid-{row + 1}"
                    while names[row] in market.rows:
                        names[row] += "'"
            shown = market.names if names is None else tuple(names)
            forms[owner] = replace(market, values=market.bids, names=shown, owners=None, wants=None)
        return forms[owner]


def _further(market: Market) -> list[int]:
    """The rows that are neither their own owner nor the first to carry their owner's value."""
    if market.owners is None:
        return []
    first = market.values.positive
    first[list(market._repeats)] = False
    pairs = enumerate(zip(market.bidders, market.owners, first.tolist(), strict=True))
    return [row for row, (name, owner, valued) in pairs if name != owner and not valued]


class View:
    """One agent's window on the model. Reading above its information level is an error.

    Args:
        agent: Whose view it is. The model makes views; a strategy only reads them.
    """

    _errors: Sequence[int] = ()
    _errors_round = 0

    def __init__(self, agent: Watcher) -> None:
        self._agent, self._model = agent, agent.auction

    # Every level.

    @property
    def rules(self) -> Rules:
        """The seller's rules."""
        return self._model.market.rules

    @property
    def capacities(self) -> Mapping[str, int]:
        """The slots, and how many bidders each seats."""
        return dict(self._model.market.capacity_of)

    @property
    def arrivals(self) -> int:
        """How many bidders the market has, without teams and shills. It is also the last moment."""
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
        """The least that an identity without a value may bid. A lower bid abstains."""
        return self._model.min_bid

    @property
    def member(self) -> int:
        """This agent's place in its team, from 0."""
        return self._agent.member

    @property
    def team_size(self) -> int:
        """How many agents its team has."""
        return self._agent.team_size

    @cached_property
    def rng(self) -> np.random.Generator:
        """This agent's own seeded random generator."""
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
        return tuple(map(self._result, self._agent.own_rows))

    def _result(self, row: int) -> BidResult:
        outcome = self._model.outcome
        result = outcome[row]
        if result.bumped_by is None:
            return result
        names = self._model._published.market("last", outcome.market, self._agent.owner).bidders
        return replace(result, bumped_by=names[outcome.market.row(result.bumped_by)])

    # Live strategies, at every level.

    @property
    def moment(self) -> int:
        """The moment, k, which comes just before the market's bidder k arrives."""
        return self._auction("moment").moment

    @property
    def time(self) -> Fraction:
        """The time of the moment's bidder. A market without times counts them in rows."""
        times = self._model.market.arrival_times
        return times[min(self._auction("time").moment, len(times) - 1)]

    @property
    def receipts(self) -> tuple[Receipt, ...]:
        """The answers to its own bids in this auction. They do not say whom it bumped."""
        return self._auction("receipts").receipts(self._agent)

    @property
    def notes(self) -> dict[str, Any]:
        """Notes that this agent keeps until the auction closes. Every auction starts with none."""
        return self._auction("notes").notes[self._agent]

    def quote(self, slots: str | Iterable[str]) -> Fraction:
        """The acceptance threshold that a bid would face now.

        Args:
            slots: A slot's name, or several.

        Returns:
            The threshold, or ``math.inf`` where no bid would be accepted.
        """
        return self._auction("quote").quote(self._agent, slots)

    def wake(self, moment: int) -> None:
        """Ask for another call of an advertiser's ``bid``.

        Args:
            moment: A later moment of this auction. The last is ``arrivals``.
        """
        self._auction("wake").wake(self._agent, moment)

    def _auction(self, what: str) -> OpenAuction:
        auction: OpenAuction | None = self._model._open
        if auction is None or self._agent.strategy.live is not True:
            raise HiddenError(
                f"view.{what} is only for a live strategy while the auction is open. "
                "Declare live=True in the class statement"
            )
        return auction

    # prior and full.

    @property
    def prior(self) -> Prior:
        """The source of this market, from which it may draw others."""
        self._need("prior", "prior")
        return self._model.prior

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
        public, owner = self._model._published.market, self._agent.owner
        return tuple(public(key, market, owner) for key, market in enumerate(self._model.played))

    # forecast and full.

    @property
    def noise(self) -> float:
        """The standard deviation of the logarithm of its forecast over the truth.

        A coalition that pools forecasts divides this by the root of its size.
        """
        self._need("forecast", "noise")
        return self._model.noise / math.sqrt(self._agent.pooled_forecasts)

    @property
    def forecast(self) -> Market:
        """The market's bidders with the bids expected of them: their latest, with noise.

        Each agent errs in its own way, and the same while the market repeats. Values are hidden.
        """
        self._need("forecast", "forecast")
        model = self._model
        market = model._published.market("standing", model.standing, self._agent.owner)
        if not model.noise:
            return market
        drawn = len(model.played) * model.fresh
        if len(self._errors) != len(market) or self._errors_round != drawn:
            self._errors_round = drawn
            stream = [*self._agent.stream, drawn] if drawn else self._agent.stream
            rng = np.random.default_rng([model.seed, 1, *stream])
            factors = rng.lognormal(0, self.noise, len(market)).tolist()
            self._errors = [max(1, round(factor * _NOISE_GRAIN)) for factor in factors]
        tops = zip(market.bids.numerators.tolist(), self._errors, strict=True)
        bottom = market.bids.denominator * _NOISE_GRAIN
        noisy = Amounts.over_common([top * error for top, error in tops], bottom)
        return replace(market, values=noisy, bids=noisy)

    # full.

    @property
    def market(self) -> Market:
        """The market's bidders with their true values and their latest bids."""
        self._need("full", "market")
        return self._model.standing

    def _need(self, level: str, what: str) -> None:
        declared = self._agent.strategy.information
        if declared not in (level, "full"):
            raise HiddenError(
                f'view.{what} is hidden at information="{declared}". '
                f'Declare information="{level}" in the class statement'
            )
