"""The Mesa model. One step is one auction."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence
from fractions import Fraction

import pandas as pd

from sim.errors import InputError, check_noise, check_whole
from sim.market.amounts import AmountLike, Amounts, positive_amount
from sim.market.check import check_market
from sim.market.ladder import DEFAULT_MIN_BID
from sim.market.market import Market
from sim.mechanism.curve import DEFAULT_INCREMENT, Curve
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import settle
from sim.model import collectors
from sim.model.agents import Bidder, CoalitionAgent, SeatAgent, TeamAgent, own_copy
from sim.model.framework import mesa
from sim.model.lineup import Offers, line_up, unused_name
from sim.model.strategy import Advertiser, Coalition, Team


class AuctionModel(mesa.Model):  # type: ignore[misc]
    """The same market, auctioned round after round among agents that may learn.

    Args:
        market: The bidders, the inventory and the rules. Each row becomes one agent.
        advertisers: One strategy for all rows, or one for each.
        teams: Speculators added to the market, in their order of entry.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        seed: Fixes all chance.
        min_bid: The lowest rung of a ladder.
        increment: How near a best response goes to a supremum that no bid attains.
        movers: Called before each round but the first. It returns the positions in ``bidders``
            of the agents that may change their bids; the others repeat theirs. By default all may.
        collect: Whether to record every round. ``record()`` records one on demand.

    Attributes:
        bidders: The agents: the market's rows in order, then the teams' members.
        members: The agents of each team.
        schedule: The ``AgentSet`` that acts, in arrival order: the teams, then the rows.
        played: The bids of each round so far, as markets that ``settle`` replays.
        standing: The market's rows with their latest bids, without teams and shills.
    """

    def __init__(
        self,
        market: Market,
        advertisers: Advertiser | Sequence[Advertiser],
        teams: Iterable[Team] = (),
        *,
        noise: float = 0.0,
        seed: int = 0,
        min_bid: AmountLike = DEFAULT_MIN_BID,
        increment: AmountLike = DEFAULT_INCREMENT,
        movers: Callable[[AuctionModel], Container[int]] | None = None,
        collect: bool = True,
    ) -> None:
        check_market(market)
        check_whole("seed", seed, least=0)
        check_noise(noise)
        super().__init__(rng=int(seed))
        self.market = self.standing = market
        self.noise, self.seed = float(noise), int(seed)
        self.min_bid = positive_amount(min_bid, "the minimum bid")
        self.increment = positive_amount(increment, "the increment")
        self.played: list[Market] = []
        self.rows: list[int] = []
        self.moving: Container[int] | None = None
        self.recorded: Market | None = None
        self.datacollector = collectors.new_collector()
        self._movers, self._collect = movers, collect
        self._outcome: Outcome | None = None
        self._placed: list[tuple[Bidder, Fraction, Offers | None]] = []
        self._curves_ready = False

        self.members = [self._enter(place, team) for place, team in enumerate(teams)]
        speculators = [agent for team in self.members for agent in team]
        for number, agent in enumerate(speculators, len(market)):
            agent.number = number
        self._seats = self._seat(advertisers)
        self.bidders: list[Bidder] = [*self._seats, *speculators]
        self.schedule = self.agents
        # Mesa 3.3 would otherwise keep every model alive through its agent counter.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def _enter(self, place: int, team: Team) -> list[TeamAgent]:
        joint = isinstance(team.strategy, Coalition)
        stem = team.strategy.name if not place else f"{team.strategy.name}{place + 1}"
        members = [
            (CoalitionAgent if joint else TeamAgent)(
                self,
                unused_name(f"{stem}-{member + 1}", self.market),
                own_copy(team.strategy),
                (place, member, team.size),
            )
            for member in range(team.size)
        ]
        if joint:
            for agent in members:
                agent.leader, agent.owner = members[0], unused_name(stem, self.market)
        return members

    def _seat(self, advertisers: Advertiser | Sequence[Advertiser]) -> list[SeatAgent]:
        seats = self.market.seats
        given = advertisers if isinstance(advertisers, Sequence) else [advertisers] * len(seats)
        if len(given) != len(seats):
            raise InputError(f"{len(given):,} strategies were given for {len(seats):,} bidders.")
        shared = set()
        for key, strategy in dict(zip(map(id, given), given, strict=True)).items():
            if not isinstance(strategy, Advertiser):
                raise InputError(f"a seat needs an Advertiser object, not {strategy!r}.")
            if own_copy(strategy) is strategy:
                shared.add(key)
        return [
            SeatAgent(self, seat, strategy if id(strategy) in shared else own_copy(strategy))
            for seat, strategy in zip(seats, given, strict=True)
        ]

    @property
    def rounds(self) -> int:
        """How many auctions have closed."""
        return len(self.played)

    @property
    def outcome(self) -> Outcome:
        """The latest auction."""
        if self._outcome is None:
            raise RuntimeError("no auction has closed yet. Call step() first.")
        return self._outcome

    def step(self) -> None:
        """The agents act in arrival order, the auction closes, and the collectors record."""
        self.moving = self._movers(self) if self._movers and self.played else None
        self._placed = []
        self.schedule.do("step")
        if self._placed or not self.played:
            self._close()
        self.played.append(self.outcome.market)
        if self._collect:
            self.record()

    def run(self, rounds: int) -> AuctionModel:
        """Play this many more rounds."""
        check_whole("rounds", rounds, least=0)
        for _ in range(rounds):
            self.step()
        return self

    def place(self, agent: Bidder, bid: Fraction, offers: Offers | None) -> None:
        """Take an agent's new bids. No other agent sees them before the auction closes."""
        self._placed.append((agent, bid, offers))

    def _close(self) -> None:
        seats_moved = False
        for agent, bid, offers in self._placed:
            agent.offers = offers
            if isinstance(agent, SeatAgent):
                agent.bid, seats_moved = bid, True
        if seats_moved:
            bids = Amounts.of([agent.bid for agent in self._seats])
            if bids != self.standing.bids:
                self.standing = self.market.with_bids(bids)
        groups, listed = [], len(self.market)
        for agent in self.bidders:
            if agent.offers is not None:
                groups.append(agent.offers)
                agent.first_offer = listed
                listed += len(agent.offers.names)
        market, rows = line_up(self.standing, groups)
        self.rows = rows.tolist()
        self._outcome, self._curves_ready = self._settle(market), False

    def _settle(self, market: Market) -> Outcome:
        return settle(market)

    def curves(self, rows: Sequence[int]) -> list[Curve]:
        """Curves in the latest auction. Those that other agents will ask for come in one sweep."""
        if not rows:
            return []
        if not self._curves_ready:
            self._curves_ready = True
            self.outcome.curves(
                agent.own_rows[0]
                for agent in self.bidders
                if agent.strategy.information == "history"
                and (self.moving is None or agent.number in self.moving)
                and len(agent.own_rows) == 1
            )
        return [self.outcome.curve(rows[0])] if len(rows) == 1 else self.outcome.curves(rows)

    def record(self) -> None:
        """Add the latest auction to the collectors."""
        self.datacollector.collect(self)
        self.recorded = self.outcome.market

    def round_table(self, *, exact: bool = False) -> pd.DataFrame:
        """A row for each recorded round; amounts are floats, or with ``exact`` fractions."""
        return collectors.round_table(self.datacollector, exact)

    def agent_table(self, *, exact: bool = False) -> pd.DataFrame:
        """A row for each agent in each recorded round."""
        return collectors.agent_table(self.datacollector, exact)
