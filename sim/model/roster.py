"""The model's agents: how they join, leave and take their places in a new market."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sim.errors import InputError
from sim.market.amounts import ZERO, Amounts
from sim.market.bid import Bid
from sim.market.check import check_market
from sim.market.market import Market
from sim.mechanism.accelerators import has_capacities
from sim.model import framework
from sim.model.agents import Bidder, CoalitionAgent, Round, SeatAgent, TeamAgent, form_coalition
from sim.model.framework import mesa
from sim.model.isolation import ClassAttributes, copier, is_built_in, unwrapped
from sim.model.lineup import Offers, checked_slots, unused_name
from sim.model.live import LiveAuction
from sim.model.strategy import Advertiser, Coalition, Strategy, Team


class Roster(mesa.Model):  # type: ignore[misc]
    """The part of ``AuctionModel`` that keeps its agents.

    Args:
        market: Each row becomes one agent.
        advertisers: One strategy for all rows, or one for each.
        teams: Speculators added to the market, in their order of entry.
        seed: Random seed.
        names: A market that holds every name which a bidder may have in any round.
    """

    fresh = False
    _built = False

    def __init__(
        self,
        market: Market,
        advertisers: Advertiser | Sequence[Advertiser],
        teams: Iterable[Team],
        seed: int,
        names: Market,
    ) -> None:
        super().__init__(rng=seed)
        self.market, self._names = market, names
        self.schedule = self.agents
        self.members: list[list[TeamAgent]] = []
        self._speculators: list[TeamAgent] = []
        self._seats: list[SeatAgent] = []
        self._latest = Round(market, list(market.bids.fractions), {})
        self._placed: dict[Bidder, tuple[Fraction, Offers | None]] = {}
        self._open: LiveAuction | None = None
        self._class_attributes: dict[type, ClassAttributes] = {}
        self._any_live, self._all_steady, self._roster_changed = False, True, True
        for team in teams:
            self.add_team(team)
        self._seat(advertisers, market.seats)
        framework.release_counter(self)
        self._built = True

    @property
    def standing(self) -> Market:
        """The market's rows with their latest bids, without teams and shills."""
        return self._latest.standing

    def add_team(self, team: Team) -> list[TeamAgent]:
        """Add speculators, who bid from the next round on.

        Args:
            team: Their strategy and their number.

        Returns:
            The new agents.
        """
        self._change_roster()
        if not isinstance(team, Team):
            raise InputError(f"{team!r} is no Team. Write Team(strategy, size).")
        place, copy = len(self.members), copier(team.strategy)
        joint = isinstance(team.strategy, Coalition)
        stem = team.strategy.name if not place else f"{team.strategy.name}{place + 1}"
        members = [
            (CoalitionAgent if joint else TeamAgent)(
                self,
                unused_name(f"{stem}-{member + 1}", self._names),
                copy(),
                (place, member, team.size),
            )
            for member in range(team.size)
        ]
        if joint:
            form_coalition(members, unused_name(stem, self._names))
        self.members.append(members)
        self._speculators += members
        self._enrol(team.strategy, members)
        self._number_bidders()
        return members

    def add_advertiser(self, bid: Bid, strategy: Advertiser) -> SeatAgent:
        """Add a bidder, which from the next round on arrives after all the others.

        Args:
            bid: Its name, value and choice set, as a row of the market.
            strategy: What it plays.

        Returns:
            The new agent.
        """
        self._change_roster()
        _check_advertiser(strategy)
        if self.fresh:
            raise InputError("with fresh=True the prior decides who bids. Change the prior.")
        checked_slots(
            (*bid.slots, *bid.wants) if has_capacities(self.market) else bid.slots, self.market
        )
        if bid.bidder in {
            name for agent in self._speculators for name in (agent.name, agent.owner)
        }:
            raise InputError(
                f'a speculator is called "{bid.bidder}". Give the bidder its own name.'
            )
        self._names = self.market = playable(self.market.with_rows([*self.market, bid]))
        bids, standing = [*self._latest.bids, bid.bid], self.standing
        self._latest = self._latest._replace(
            standing=standing.with_rows([*standing, bid]), bids=bids
        )
        self._seat(strategy, self.market.seats[-1:])
        return self._seats[-1]

    def _seat(self, advertisers: Advertiser | Sequence[Advertiser], seats: Sequence[Any]) -> None:
        given = advertisers if isinstance(advertisers, Sequence) else [advertisers] * len(seats)
        if len(given) != len(seats):
            raise InputError(f"{len(given):,} strategies were given for {len(seats):,} bidders.")
        distinct = dict(zip(map(id, given), given, strict=True))
        for strategy in distinct.values():
            _check_advertiser(strategy)
        copiers = {
            key: copier(strategy) for key, strategy in distinct.items() if not is_built_in(strategy)
        }
        agents = [
            SeatAgent(self, seat, copiers[id(strategy)]() if id(strategy) in copiers else strategy)
            for seat, strategy in zip(seats, given, strict=True)
        ]
        for key, strategy in distinct.items():
            playing = (
                agent for agent, strategy in zip(agents, given, strict=True) if id(strategy) == key
            )
            self._enrol(strategy, playing)
        self._seats += agents
        self._number_bidders()

    def _enrol(self, strategy: Strategy, agents: Iterable[Bidder]) -> None:
        self._any_live |= strategy.live is True
        self._all_steady &= strategy.steady
        if not is_built_in(strategy):
            kind = type(unwrapped(strategy))
            if kind not in self._class_attributes:
                self._class_attributes[kind] = ClassAttributes(kind)
            for agent in agents:
                agent._class_attributes = self._class_attributes[kind]

    def _number_bidders(self) -> None:
        self.bidders: list[Bidder] = [*self._seats, *self._speculators]
        for number, agent in enumerate(self._speculators, len(self._seats)):
            agent.number = number

    def _change_roster(self) -> None:
        if self._open is not None:
            raise InputError(
                "agents cannot come or go while an auction is open. Call step() first."
            )
        self._roster_changed = True

    def register_agent(self, agent: Any) -> None:
        """Mesa calls this for each new agent.

        Args:
            agent: The agent that joins.
        """
        if self._built:
            framework.number_agent(self, agent)
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        """Mesa calls this from ``agent.remove()``. A bidder's row stays, as an abstention.

        Args:
            agent: The agent that leaves.
        """
        if isinstance(agent, Bidder) and agent.present:
            self._change_roster()
            agent.present = agent.plays = False
            self._placed.pop(agent, None)
            latest = self._latest
            offers = {other: made for other, made in latest.offers.items() if other is not agent}
            self._latest = latest._replace(offers=offers)
            if isinstance(agent, SeatAgent):
                self._vacate(agent.number)
            else:
                (team,) = (team for team in self.members if agent in team)
                team.remove(agent)
                if isinstance(agent, CoalitionAgent):
                    form_coalition(team, agent.owner)
        super().deregister_agent(agent)

    def _vacate(self, row: int) -> None:
        latest = self._latest
        values = Amounts.of(
            ZERO if at == row else value for at, value in enumerate(latest.standing.values)
        )
        bids = [ZERO if at == row else bid for at, bid in enumerate(latest.bids)]
        standing = replace(latest.standing, values=values, bids=Amounts.of(bids))
        self._latest = latest._replace(standing=standing, bids=bids)

    def _move_to(self, market: Market) -> None:
        """Give each agent the row at its place in another market, and forget the latest bids."""
        self.market = market
        bids = list(market.bids.fractions)
        self._latest = self._latest._replace(standing=market, bids=bids, offers={})
        self._roster_changed = True
        for agent, seat in zip(self._seats, market.seats, strict=True):
            agent.seat, agent.name, agent._answered = seat, seat.bidder, None
            agent.plays = agent.present and bool(seat.value)
            if not agent.present:
                self._vacate(agent.number)
        for member in self._speculators:
            member._answered = None


def playable(market: Market, **rules: Any) -> Market:
    """The market under the rules that are not None, if each row can be an agent."""
    check_market(market)
    if market._repeats:
        raise InputError(
            f'owner "{market[market._repeats[0]].owner}" bids its value twice, so this log is a '
            "played auction and no market. Join its bids: --columns bidder=owner,owner= --merge"
        )
    changes = {name: rule for name, rule in rules.items() if rule is not None}
    return market.with_rules(**changes) if changes else market


def _check_advertiser(strategy: object) -> None:
    if not isinstance(strategy, Advertiser):
        raise InputError(f"a seat needs an Advertiser object, not {strategy!r}.")
