"""PettingZoo and Gymnasium views of ``AuctionModel``. An episode is one auction of a new market.

A bidder acts when it arrives and whenever it is bumped. It observes its value and its quote, both
over ``scale``; the share of the bidders that have come; 1 if it has bid before; and a 1 for each
slot of its choice set. An action is three numbers from −1 to 1, which weigh the value, the quote
and ``scale``: [1, 0, 0] bids the value, [0, 1, 0] meets the quote exactly, and [0, 0, 0] stays out.
The reward comes at the close, and is the bidder's utility over ``scale``.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar, TypeAlias

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils.seeding import np_random
from numpy.typing import NDArray
from pettingzoo import AECEnv

from experiments.learning.episode import Controlled, ControlledSpeculator, Episode
from experiments.learning.policy import (
    HIGHEST,
    Encoding,
    Policy,
    Trained,
    TrainedSpeculator,
    repeatable,
)
from experiments.markets import Source, checked_source, draw_market, open_source, with_rules
from experiments.matches.roster import Entrant
from experiments.settings import RULES, Conditions
from sim import Advertiser, AuctionModel, InputError, Market, MarketGenerator, Prior, Team
from sim.errors import check_noise, check_whole, unknown
from sim.market.prior import DEFAULT_SAMPLE
from sim.market.tick import tick_of
from strategies import Catalogue, Logged

_Given: TypeAlias = Source | str | os.PathLike[str] | Mapping[str, Any] | None
_GENERATOR = [field.name for field in fields(MarketGenerator)]
_NOT_BEGUN = "no episode has begun. Call reset() first."


class _Episodes:
    """What all the environments share."""

    metadata: ClassVar[dict[str, Any]] = {"name": "bumpsim_v0", "render_modes": []}
    render_mode = None
    _trained: ClassVar[Any] = Trained
    _begun: Episode | None = None

    def _configure(self, market: _Given, teams: Any, more: dict[str, Any], **own: Any) -> Any:
        """Set up from the arguments, or a dictionary in their place. Return all the settings."""
        usual = {"market": None, "teams": teams, "render_mode": None, "noise": Conditions.noise}
        given = {**more, **(market if isinstance(market, Mapping) else {"market": market})}
        known = [*usual, *own, *RULES, *_GENERATOR]
        for key in given.keys() - known:
            raise TypeError(str(unknown("setting", key, known)))
        settings: dict[str, Any] = usual | own | given
        if settings["render_mode"] is not None:  # libraries try again after a TypeError
            raise TypeError(f"render_mode is {settings['render_mode']!r}. Nothing is drawn.")
        source = settings["market"]
        if shape := {key: given[key] for key in _GENERATOR if key in given}:
            if source is not None:
                raise InputError(f"{min(shape)} is for a generated market. Leave it or market out.")
            source = MarketGenerator(**shape)
        elif isinstance(source, str | os.PathLike):
            source = open_source(os.fspath(source))
        source = checked_source(source)
        if rules := {key: given[key] for key in RULES if key in given}:
            source = checked_source(with_rules(source, **rules))
        check_noise(settings["noise"])
        self._source, self._sample, self._noise = source, settings["sample"], settings["noise"]
        teams = settings["teams"]
        self._teams = [
            team if isinstance(team, Team) else Team(Catalogue().build(team))  # type: ignore[arg-type]
            for team in ([teams] if isinstance(teams, str | Team) else teams)
        ]
        self._prior = Prior(source, self._sample if self._sample < 1 else DEFAULT_SAMPLE)
        self._example = draw_market(source, 0, self._sample)
        self._tick = tick_of(source if isinstance(source, Market) else self._example)
        self._encoding = Encoding(1000 * self._tick, self._example.slots)
        return settings

    @property
    def scale(self) -> Fraction:
        """The amount of money that counts as 1: a power of ten near the median value."""
        return self._encoding.scale

    @property
    def model(self) -> AuctionModel:
        """The model of the present episode."""
        if self._begun is None:
            raise AttributeError(_NOT_BEGUN)
        return self._begun.model

    @property
    def _episode(self) -> Episode:
        if self._begun is None:
            raise InputError(_NOT_BEGUN)
        return self._begun

    def strategy(self, policy: Policy, name: str = "trained") -> Any:
        """Make a policy a live strategy of the learner's role, for a tournament or a model.

        Args:
            policy: Gives an action for an observation, alone or as the first of a pair. A model's
                ``predict`` is called with ``deterministic=True``, if it takes that.
            name: What results call it.
        """
        return self._trained(repeatable(policy), self._encoding, name)

    def _spaces(self) -> tuple[Box, Box]:
        highest = np.array([HIGHEST, HIGHEST, 1, 1, *[1] * len(self._example.slots)], np.float32)
        return Box(0 * highest, highest), Box(-1, 1, (3,), np.float32)

    def _draw(self, rng: np.random.Generator) -> tuple[Market, int]:
        for _ in range(1_000):
            seed = int(rng.integers(2**48))
            if (market := draw_market(self._source, seed, self._sample)).values.positive.any():
                return market, seed
        raise InputError("hardly a sample of this log has a bidder with a value. Raise sample.")

    def _begin(
        self, market: Market, seed: int, rivals: Advertiser, rows: Any, *teams: Team
    ) -> None:
        """Open an auction in which learners play these rows and teams."""
        field = [rivals if valued else Logged() for valued in market.values.positive]
        for row in rows:
            field[row] = Controlled()
        amounts: Any = {"min_bid": self._tick, "increment": self._tick, "noise": self._noise}
        build = partial(AuctionModel, seed=seed, collect=False, prior=self._prior, **amounts)
        self._begun = Episode(partial(build, market, field, [*teams, *self._teams]), self._encoding)

    def _observe(self, agent: Any) -> NDArray[Any]:
        return self._encoding.observe(self._episode.known_to(agent))


class AuctionEnv(_Episodes, AECEnv):  # type: ignore[misc]
    """A PettingZoo environment in which every advertiser learns. ``bidder_0`` arrives first.

    Args:
        market: A ``MarketGenerator``, a ``Market`` to sample from, or what a command takes as its
            ``LOG``; by default a small generator. Or a dictionary of all the arguments.
        teams: Speculators, who play their own strategies.
        sample: The share of a log's bidders in each episode.
        settings: ``teams`` as a list, ``noise``, fields of ``Rules`` or ``MarketGenerator``, and
            ``render_mode=None``.
    """

    def __init__(
        self, market: _Given = None, *teams: Team, sample: float = DEFAULT_SAMPLE, **settings: Any
    ) -> None:
        self._configure(market, teams, settings, sample=sample)
        self.possible_agents = [f"bidder_{row}" for row in range(len(self._example))]
        self._rows = {name: row for row, name in enumerate(self.possible_agents)}
        self._boxes = {name: self._spaces() for name in self.possible_agents}
        self._rng = np_random()[0]

    def __getattr__(self, name: str) -> Any:
        early = name in ("agents", "agent_selection", "model")
        raise AttributeError(_NOT_BEGUN if early else f"AuctionEnv has no attribute {name!r}")

    def observation_space(self, agent: str) -> Box:
        """What this agent can observe."""
        return self._boxes[agent][0]

    def action_space(self, agent: str) -> Box:
        """What this agent can do."""
        return self._boxes[agent][1]

    def observe(self, agent: str) -> NDArray[Any]:
        """What this agent sees now."""
        return self._observe(self._episode.model.bidders[self._rows[agent]])

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        """Draw a market and open its auction.

        Args:
            seed: Random seed for this episode and those after it.
            options: Not used.
        """
        self._rng = self._rng if seed is None else np_random(seed)[0]
        market, drawn = self._draw(self._rng)
        self._begin(market, drawn, Logged(), np.flatnonzero(market.values.positive))
        self.agents = list(self.possible_agents)
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0) for _ in range(2))
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False) for _ in range(2))
        self.infos: dict[str, Any] = {name: {} for name in self.agents}
        self.agent_selection = self.agents[self._episode.acting.number]

    def step(self, action: Any) -> None:
        """Place the selected agent's bid, and play on until another must act.

        Args:
            action: Its three weights; None once the episode is over.
        """
        episode = self._episode
        if self.agents and (episode.acting is None or episode.truncated):
            self._was_dead_step(action)
            return
        episode.act(action)
        if episode.truncated:
            self.truncations = dict.fromkeys(self.agents, True)
        elif episode.acting is None:
            bidders = episode.model.bidders
            self.rewards = {name: episode.reward(bidders[row]) for name, row in self._rows.items()}
            self.terminations = dict.fromkeys(self.agents, True)
            self._accumulate_rewards()
        self.agent_selection = self.agents[0 if episode.acting is None else episode.acting.number]

    def render(self) -> None:
        """Nothing is drawn. ``model.played`` holds the closed auction."""

    def close(self) -> None:
        """Nothing needs closing."""


class _OneLearner(_Episodes, gymnasium.Env[Any, Any]):  # type: ignore[misc]
    """What the Gymnasium environments share."""

    def _configure(self, market: _Given, teams: Any, more: dict[str, Any], **own: Any) -> Any:
        settings = super()._configure(market, teams, more, **own)
        self._rivals: Any = Catalogue().build(settings["rivals"])
        self.observation_space, self.action_space = self._spaces()
        return settings

    def _join(self, market: Market, seed: int) -> None:
        raise NotImplementedError

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Draw a market, and play until the learner must act.

        Args:
            seed: Random seed for this episode and those after it.
            options: Not used.

        Returns:
            The observation, and no further information.
        """
        super().reset(seed=seed)
        self._join(*self._draw(self.np_random))
        return self._observe(self._episode.learners[0]), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Bid, and play on until the learner must act again or the auction closes.

        Args:
            action: The three weights.

        Returns:
            The observation, the reward, whether the auction has closed, whether the episode was
            truncated, and no information.
        """
        episode = self._episode
        episode.act(action)
        (learner,), closed = episode.learners, episode.acting is None
        return self._observe(learner), episode.reward(learner), closed, episode.truncated, {}


class SeatEnv(_OneLearner):
    """A Gymnasium environment in which one advertiser learns: ``bumpsim/Seat-v0``.

    Args:
        market: As for ``AuctionEnv``.
        teams: Speculators, who play their own strategies.
        rivals: What the other advertisers play: a name, a class or an object.
        position: Its place among the advertisers, from 0; by default drawn for each episode.
        sample: The share of a log's bidders in each episode.
        settings: As for ``AuctionEnv``.
    """

    def __init__(
        self,
        market: _Given = None,
        *teams: Team,
        rivals: Entrant = "truthful",
        position: int | None = None,
        sample: float = DEFAULT_SAMPLE,
        **settings: Any,
    ) -> None:
        own = {"rivals": rivals, "position": position, "sample": sample}
        self._position = self._configure(market, teams, settings, **own)["position"]
        if self._position is not None:
            check_whole("position", self._position, least=0, most=len(self._example) - 1)

    def _join(self, market: Market, seed: int) -> None:
        rows = np.flatnonzero(market.values.positive)
        place = self.np_random.integers(len(rows)) if self._position is None else self._position
        self._begin(market, seed, self._rivals, [rows[min(place, len(rows) - 1)]])


class SpeculatorEnv(_OneLearner):
    """A Gymnasium environment in which one speculator learns: ``bumpsim/Speculator-v0``.

    Like the built-in live speculators it has a noisy forecast, and bids before the first advertiser
    arrives. It is asked about one slot, dearest first, until it gives a bid that would be rejected.
    In place of a value it observes the forecast of the bid that would bump it there.

    Args:
        market: As for ``AuctionEnv``.
        teams: Other speculators, who play their own strategies.
        rivals: What the advertisers play: a name, a class or an object.
        sample: The share of a log's bidders in each episode.
        settings: As for ``AuctionEnv``.
    """

    _trained = TrainedSpeculator

    def __init__(
        self,
        market: _Given = None,
        *teams: Team,
        rivals: Entrant = "truthful",
        sample: float = DEFAULT_SAMPLE,
        **settings: Any,
    ) -> None:
        self._configure(market, teams, settings, rivals=rivals, sample=sample)

    def _join(self, market: Market, seed: int) -> None:
        learner = Team(ControlledSpeculator())  # type: ignore[abstract]
        self._begin(market, seed, self._rivals, [], learner)
