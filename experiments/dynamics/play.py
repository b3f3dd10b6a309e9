"""Rounds of updates on the Mesa model, and the verdict that they prove.

In a round every player has at most one turn. With simultaneous updates a round is one auction;
otherwise an auction follows each turn, and the round's record is the last of them. A verdict
rests only on what can be known of each agent's future bids.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

import numpy as np
import pandas as pd

from sim import Advertiser, AuctionModel, InputError, Market, Team
from sim.errors import check_whole, unknown
from sim.market.amounts import ZERO, amount, positive_amount
from sim.market.ladder import DEFAULT_MIN_BID
from sim.mechanism.curve import DEFAULT_INCREMENT
from sim.model.agents import Bidder
from strategies import Logged, Myopic
from strategies.learner import Learner
from strategies.myopic import myopic_bid

Update = Literal["simultaneous", "sequential", "random"]
Verdict = Literal["converged", "cycle", "limit"]
UPDATES: tuple[Update, ...] = get_args(Update)


@dataclass(frozen=True)
class Updates:
    """Who moves when.

    Attributes:
        update: All at once, one by one in arrival order, or one by one in a new order each round.
        inertia: The chance that a player sits a round out.
        increment: How near a best response goes to a supremum that no bid attains.
        min_bid: The lowest rung of a ladder.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        seed: Random seed.
    """

    update: Update = "simultaneous"
    inertia: Fraction = ZERO
    increment: Fraction = DEFAULT_INCREMENT
    min_bid: Fraction = DEFAULT_MIN_BID
    noise: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.update not in UPDATES:
            raise unknown("update order", str(self.update), UPDATES)
        check_whole("seed", self.seed, least=0)
        object.__setattr__(self, "inertia", amount(self.inertia, "inertia"))
        object.__setattr__(self, "increment", positive_amount(self.increment, "the increment"))
        object.__setattr__(self, "min_bid", positive_amount(self.min_bid, "the minimum bid"))
        if self.inertia >= 1:
            raise InputError(
                f"inertia is {float(self.inertia):g}, so nobody would move. "
                "Give a chance from 0 to below 1, such as 0.5."
            )

    @property
    def by_chance(self) -> bool:
        return self.update == "random" or self.inertia > 0


class Play:
    """A run in progress. It opens with round 0, in which every agent places its first bids.

    Args:
        market: The bidders and the rules.
        strategies: One for each row; None for a row that is no player and keeps its logged bid.
        teams: Speculators added to the market. All of them are players.
        updates: Who moves when.

    Attributes:
        played: The bids at the end of each round.
        verdict: ``converged`` once nobody can ever move again, ``cycle`` once the rounds must
            repeat for ever, and ``limit`` while neither is proved.
        since: The round in which the rest point or the cycle was reached.
        period: The rounds in a cycle.
        revisits: The rounds that changed the bids back to those of an earlier one.
        periodic: Whether such a return proves a cycle: there is no chance, and no memory.
    """

    def __init__(
        self,
        market: Market,
        strategies: Sequence[Advertiser | None],
        teams: Iterable[Team],
        updates: Updates,
    ) -> None:
        if not len(market):
            raise InputError("the market has no bids, so there is nobody to play. Add a row.")
        self.updates = updates
        self._turn = _Turn()
        self.model = AuctionModel(
            market,
            [Logged() if strategy is None else strategy for strategy in strategies],
            teams,
            noise=updates.noise,
            seed=updates.seed,
            min_bid=updates.min_bid,
            increment=updates.increment,
            movers=self._turn,
            collect=False,
        )
        self.players: list[Bidder] = [
            agent
            for agent in self.model.schedule
            if agent.number >= len(market) or strategies[agent.number] is not None
        ]
        self.periodic = not updates.by_chance and all(
            player.strategy.memoryless for player in self.players
        )
        self.played: list[Market] = []
        self.verdict: Verdict = "limit"
        self.since: int | None = None
        self.period: int | None = None
        self.revisits = 0
        self._rng = np.random.default_rng([updates.seed, 2])
        self._seen: dict[Hashable, int] = {}
        self._profile: Hashable = None
        self._changed = 0
        self._kept: set[int] = set()
        self.model.step()
        self._record([])

    @property
    def round(self) -> int:
        return len(self.played) - 1

    def advance(self) -> None:
        """Play one round."""
        movers = self._draw_movers()
        if self.updates.update == "simultaneous":
            self._auction(movers)
        else:
            for agent in movers:
                if not _idle(agent):
                    self._auction([agent])
            if self.model.rounds == len(self.played):
                self._auction([])  # nobody moves, but the round takes place
        self._record(movers)

    def _draw_movers(self) -> list[Bidder]:
        movers, count = self.players, len(self.players)
        if self.updates.update == "random":
            movers = [movers[place] for place in self._rng.permutation(count)]
        if self.updates.inertia:
            awake = self._rng.random(count) >= float(self.updates.inertia)
            movers = [movers[place] for place in np.flatnonzero(awake)]
        return movers

    def _auction(self, movers: Iterable[Bidder]) -> None:
        # Only a round's last auction is kept, so a strategy's history and clock count rounds.
        self._turn.movers = {agent.number for agent in movers}
        if self.model.rounds > len(self.played):
            self.model.repeat_round()
        else:
            self.model.step()

    def _record(self, movers: Iterable[Bidder]) -> None:
        market = self.model.outcome.market
        self.model.record()
        self.played.append(market)
        if self.verdict != "limit":
            return
        ratios = tuple(bid.as_integer_ratio() for bid in market.bids)
        profile = ratios, tuple(market.bidders), market.choice_sets
        first = self._seen.setdefault(profile, self.round)
        if profile == self._profile:
            self._kept.update(agent.number for agent in movers)
        else:
            self._profile, self._changed, self._kept = profile, self.round, set()
            self.revisits += first < self.round
        if all(_rests(agent, agent.number in self._kept) for agent in self.players):
            self.verdict, self.since = "converged", self._changed
        elif self.periodic and self.revisits:
            self.verdict, self.since, self.period = "cycle", first, self.round - first

    def round_table(self) -> pd.DataFrame:
        """A row for each round, with exact amounts. Its regrets are those of all agents."""
        return self.model.round_table(exact=True).rename(index=_from_zero)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rounds with the players' regrets alone, and a row for each player in each round."""
        rounds = self.round_table()
        agents = self.model.agent_table(exact=True).rename(index=_from_zero, level="round")
        if len(self.players) < len(self.model.bidders):
            names = [agent.name for agent in self.players]
            agents = agents[agents.index.isin(names, level="agent")]
            regrets = agents["regret"].map(lambda regret: regret or ZERO).groupby("round")
            rounds = rounds.assign(total_regret=regrets.sum(), largest_regret=regrets.max())
        return rounds, agents


def _idle(agent: Bidder) -> bool:
    """Whether it is known, without asking it, that it would repeat its bid at a turn now."""
    strategy, model = agent.strategy, agent.auction
    if type(strategy) is not Myopic:
        return strategy.steady and strategy.information == "seat"
    (row,), (old,) = agent.own_rows, agent.last_bids
    return myopic_bid(model.outcome.curve(row), old, model.increment) == old


def _rests(agent: Bidder, kept: bool) -> bool:
    """Whether it will keep its bids for as long as the others do.

    ``kept`` says that it has had a turn against these very bids, and kept its own.
    """
    strategy = agent.strategy
    if not kept:
        return _idle(agent)
    if isinstance(strategy, Learner):
        return strategy.rests(agent.view.last_curves[0], agent.last_bids[0], agent.view)
    return strategy.memoryless


def _from_zero(number: int) -> int:
    return number - 1


class _Turn:
    """The model's ``movers``."""

    movers: Container[int] = ()

    def __call__(self, model: AuctionModel) -> Container[int]:
        return self.movers
