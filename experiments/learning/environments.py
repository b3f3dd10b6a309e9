"""PettingZoo and Gymnasium views of ``AuctionModel``. An episode is one auction of a new market.

A bidder acts when it arrives and whenever it is bumped. It observes its value and its quote, both
over ``scale``; the share of the bidders that have come; 1 if it has bid before; and a 1 for each
slot of its choice set. An action is three numbers from −1 to 1, which weigh the value, the quote
and ``scale``: [1, 0, 0] bids the value, [0, 1, 0] meets the quote exactly, and [0, 0, 0] stays out.
The reward comes at the close, and is the bidder's utility over ``scale``.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils.seeding import np_random
from numpy.typing import NDArray
from pettingzoo import AECEnv

from experiments.learning.policy import HIGHEST, Controlled, Encoding, Trained
from experiments.markets import Source, checked_source, draw_market
from experiments.matches.roster import Entrant
from experiments.settings import Conditions
from sim import Advertiser, AuctionModel, InputError, Market, Prior, Team
from sim.errors import check_whole
from sim.market.amounts import ZERO
from sim.market.prior import DEFAULT_SAMPLE
from sim.market.tick import tick_of
from strategies import Catalogue, Logged


class _Episodes:
    """What both environments share."""

    metadata: ClassVar[dict[str, Any]] = {"name": "bumpsim_v0", "render_modes": []}
    render_mode = None
    model: AuctionModel

    def __init__(self, market: Source | None, teams: tuple[Team, ...], sample: float) -> None:
        self._source, self._teams, self._sample = checked_source(market), teams, sample
        self._prior = Prior(self._source, sample if sample < 1 else DEFAULT_SAMPLE)
        self._example = draw_market(self._source, 0, sample)
        self._tick = tick_of(self._source if isinstance(self._source, Market) else self._example)
        self._encoding = Encoding(1000 * self._tick, self._example.slots)

    @property
    def scale(self) -> Fraction:
        """The amount of money that counts as 1: a power of ten near the median value."""
        return self._encoding.scale

    def strategy(self, policy: Callable[[NDArray[Any]], Any], name: str = "trained") -> Advertiser:
        """Make a policy a live strategy, for a tournament or a model.

        Args:
            policy: Gives an action for an observation.
            name: What results call it.
        """
        return Trained(policy, self._encoding, name)

    def _spaces(self) -> tuple[Box, Box]:
        highest = np.array([HIGHEST, HIGHEST, 1, 1, *[1] * len(self._example.slots)], np.float32)
        return Box(0 * highest, highest), Box(-1, 1, (3,), np.float32)

    def _draw(self, rng: np.random.Generator) -> tuple[Market, int]:
        for _ in range(1_000):
            seed = int(rng.integers(2**48))
            if (market := draw_market(self._source, seed, self._sample)).values.positive.any():
                return market, seed
        raise InputError("hardly a sample of this log has a bidder with a value. Raise sample.")

    def _begin(self, market: Market, seed: int, field: list[Advertiser], rows: Any) -> None:
        """Open an auction in which the learners play these rows."""
        for row in np.flatnonzero(~market.values.positive):
            field[row] = Logged()
        for row in rows:
            field[row] = Controlled()
        amounts: Any = {"min_bid": self._tick, "increment": self._tick, "noise": Conditions.noise}
        self.model = AuctionModel(
            market, field, self._teams, seed=seed, collect=False, prior=self._prior, **amounts
        )
        self._learners = {self.model.bidders[row] for row in rows}
        self._acting: Any = self.model.advance_to(self._learners)

    def _act(self, action: Any) -> None:
        if (agent := self._acting) is None:
            raise InputError("the auction has closed. Call reset() for another.")
        agent.view.notes["bid"] = self._encoding.bid(action, agent.seat, agent.view)
        self._acting = self.model.advance_to(self._learners)

    def _observe(self, row: int) -> NDArray[Any]:
        """A bidder that is not being asked sees no quote."""
        agent: Any = self.model.bidders[row]
        if agent is self._acting:
            return self._encoding.observe_now(agent.seat, agent.view)
        return self._encoding.observe(agent.seat, ZERO, self._acting is None, 0)

    def _reward(self, row: int) -> float:
        return float(self.model.bidders[row].utility / self.scale) if self._acting is None else 0.0


class AuctionEnv(_Episodes, AECEnv):  # type: ignore[misc]
    """A PettingZoo environment in which every advertiser learns. ``bidder_0`` arrives first.

    Args:
        market: A ``MarketGenerator``, or a ``Market`` to sample from; by default a small generator.
        teams: Speculators, who play their own strategies.
        sample: The share of a log's bidders in each episode.

    Attributes:
        model: The ``AuctionModel`` of the present episode.
    """

    def __init__(
        self, market: Source | None = None, *teams: Team, sample: float = DEFAULT_SAMPLE
    ) -> None:
        _Episodes.__init__(self, market, teams, sample)
        self.possible_agents = [f"bidder_{row}" for row in range(len(self._example))]
        self._rows = {name: row for row, name in enumerate(self.possible_agents)}
        self._boxes = {name: self._spaces() for name in self.possible_agents}
        self._rng = np_random()[0]

    def observation_space(self, agent: str) -> Box:
        """What this agent can observe."""
        return self._boxes[agent][0]

    def action_space(self, agent: str) -> Box:
        """What this agent can do."""
        return self._boxes[agent][1]

    def observe(self, agent: str) -> NDArray[Any]:
        """What this agent sees now."""
        return self._observe(self._rows[agent])

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        """Draw a market and open its auction.

        Args:
            seed: Random seed for this episode and those after it.
            options: Not used.
        """
        self._rng = self._rng if seed is None else np_random(seed)[0]
        market, drawn = self._draw(self._rng)
        self._begin(market, drawn, [Logged()] * len(market), np.flatnonzero(market.values.positive))
        self.agents = list(self.possible_agents)
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0) for _ in range(2))
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False) for _ in range(2))
        self.infos: dict[str, Any] = {name: {} for name in self.agents}
        self.agent_selection = self.agents[self._acting.number]

    def step(self, action: Any) -> None:
        """Place the selected agent's bid, and play on until another must act.

        Args:
            action: Its three weights; None once the auction has closed.
        """
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
            return
        self._act(action)
        if self._acting is None:
            self.rewards = {name: self._reward(row) for name, row in self._rows.items()}
            self.terminations = dict.fromkeys(self.agents, True)
            self._accumulate_rewards()
        self.agent_selection = self.agents[0 if self._acting is None else self._acting.number]

    def render(self) -> None:
        """Nothing is drawn. ``model.played`` holds the closed auction."""

    def close(self) -> None:
        """Nothing needs closing."""


class SeatEnv(_Episodes, gymnasium.Env[Any, Any]):  # type: ignore[misc]
    """A Gymnasium environment in which one advertiser learns.

    Args:
        market: A ``MarketGenerator``, or a ``Market`` to sample from; by default a small generator.
        teams: Speculators, who play their own strategies.
        rivals: What the other advertisers play: a name, a class or an object.
        position: Its place among the advertisers, from 0; by default drawn for each episode.
        sample: The share of a log's bidders in each episode.

    Attributes:
        model: The ``AuctionModel`` of the present episode.
    """

    def __init__(
        self,
        market: Source | None = None,
        *teams: Team,
        rivals: Entrant = "truthful",
        position: int | None = None,
        sample: float = DEFAULT_SAMPLE,
    ) -> None:
        _Episodes.__init__(self, market, teams, sample)
        if position is not None:
            check_whole("position", position, least=0, most=len(self._example) - 1)
        self._rivals: Any = Catalogue().build(rivals)
        self._position = position
        self.observation_space, self.action_space = self._spaces()

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Draw a market, and play until the learner arrives.

        Args:
            seed: Random seed for this episode and those after it.
            options: Not used.

        Returns:
            The observation, and no further information.
        """
        super().reset(seed=seed)
        market, drawn = self._draw(self.np_random)
        rows = np.flatnonzero(market.values.positive)
        place = self.np_random.integers(len(rows)) if self._position is None else self._position
        self._row = int(rows[min(place, len(rows) - 1)])
        self._begin(market, drawn, [self._rivals] * len(market), [self._row])
        return self._observe(self._row), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Bid, and play on until the learner is bumped or the auction closes.

        Args:
            action: The three weights.

        Returns:
            The observation, the reward, whether the auction has closed, False, and no information.
        """
        self._act(action)
        return self._observe(self._row), self._reward(self._row), self._acting is None, False, {}
