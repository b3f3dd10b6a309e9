"""The Mesa model. One step is one auction."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import pandas as pd

from sim.errors import InputError, check_noise, check_whole
from sim.market.amounts import ZERO, AmountLike, Amounts, positive_amount
from sim.market.bid import Bid
from sim.market.check import check_market
from sim.market.ladder import DEFAULT_MIN_BID
from sim.market.market import Market
from sim.mechanism.curve import DEFAULT_INCREMENT, Curve
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import settle
from sim.model import framework
from sim.model.agents import Bidder, CoalitionAgent, Round, SeatAgent, TeamAgent, form_coalition
from sim.model.collectors import Collector
from sim.model.events import Event, EventLog
from sim.model.framework import mesa
from sim.model.isolation import ClassAttributes, copier, is_built_in
from sim.model.lineup import Lineup, Offers, checked_slots, line_up, unused_name
from sim.model.live import LiveAuction
from sim.model.strategy import Advertiser, Coalition, Strategy, Team
from sim.model.view import Published


class AuctionModel(mesa.Model):  # type: ignore[misc]
    """The same market, auctioned round after round among agents that may learn.

    A round with a live strategy is played bid by bid, and any other is settled in one batch. A
    round that fails or is interrupted is dropped, and the next step plays it again.

    Args:
        market: The bidders, the inventory and the rules. Each row becomes one agent.
        advertisers: One strategy for all rows, or one for each.
        teams: Speculators added to the market, in their order of entry.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        seed: Random seed; None is 0.
        min_bid: The least that an identity without a value may bid.
        increment: How near a best response goes to a supremum that no bid attains.
        movers: Called before each round but the first. It returns the positions in ``bidders``
            of the sealed agents that may change their bids. By default all may.
        collect: Whether to record every round. ``record()`` records one on demand.
        alpha: Replaces the market's α.
        gamma: Replaces the market's γ.
        mechanism: Replaces the market's mechanism.
        rng: Mesa's name for the seed. If given, it replaces ``seed``.
        settle: Settles each round's bids. Pass a caching one to share outcomes among models.

    Attributes:
        bidders: The agents: the market's rows in order, then the teams' members.
        members: The agents of each team.
        schedule: The ``AgentSet`` that acts: the teams, then the rows in arrival order.
        played: Each round's bids in the order made, as a market that ``settle`` replays.
    """

    _built = False

    def __init__(
        self,
        market: Market,
        advertisers: Advertiser | Sequence[Advertiser],
        teams: Iterable[Team] = (),
        *,
        noise: float = 0.0,
        seed: int | None = 0,
        min_bid: AmountLike = DEFAULT_MIN_BID,
        increment: AmountLike = DEFAULT_INCREMENT,
        movers: Callable[[AuctionModel], Container[int]] | None = None,
        collect: bool = True,
        alpha: AmountLike | None = None,
        gamma: AmountLike | None = None,
        mechanism: Any = None,
        rng: int | None = None,
        settle: Callable[[Market], Outcome] = settle,
    ) -> None:
        market = _playable(market, alpha=alpha, gamma=gamma, mechanism=mechanism)
        seed = next((one for one in (rng, seed) if one is not None), 0)
        check_whole("seed", seed, least=0)
        check_noise(noise)
        super().__init__(rng=int(seed))
        self.market = market
        self.noise, self.seed = float(noise), int(seed)
        self.min_bid = positive_amount(min_bid, "the minimum bid")
        self.increment = positive_amount(increment, "the increment")
        self.played: list[Market] = []
        self.moving: Container[int] | None = None
        self.recorded: Market | None = None
        self.datacollector = Collector()
        self.schedule = self.agents
        self._movers, self._collect, self._settle = movers, collect, settle
        self._latest = Round(market, list(market.bids.fractions), {})
        self._placed: dict[Bidder, tuple[Fraction, Offers | None]] = {}
        self._open: LiveAuction | None = None
        self._shown = 0
        self._published, self._warned = Published(), set[str]()
        self._class_attributes: dict[type, ClassAttributes] = {}
        self._any_live, self._roster_changed = False, True
        self._curves_of: Outcome | None = None

        self.members: list[list[TeamAgent]] = []
        self._speculators: list[TeamAgent] = []
        self._seats: list[SeatAgent] = []
        for team in teams:
            self.add_team(team)
        self._seat(advertisers, market.seats)
        framework.release_counter(self)
        self._built = True

    # The agents.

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
                unused_name(f"{stem}-{member + 1}", self.market),
                copy(),
                (place, member, team.size),
            )
            for member in range(team.size)
        ]
        if joint:
            form_coalition(members, unused_name(stem, self.market))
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
        checked_slots(
            (*bid.slots, *bid.wants) if self.market.matroid is None else bid.slots, self.market
        )
        if bid.bidder in {name for one in self._speculators for name in (one.name, one.owner)}:
            raise InputError(
                f'a speculator is called "{bid.bidder}". Give the bidder its own name.'
            )
        self.market = _playable(self.market.with_rows([*self.market, bid]))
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
        copiers = {key: copier(one) for key, one in distinct.items() if not is_built_in(one)}
        agents = [
            SeatAgent(self, seat, copiers[id(one)]() if id(one) in copiers else one)
            for seat, one in zip(seats, given, strict=True)
        ]
        for key, strategy in distinct.items():
            playing = (agent for agent, one in zip(agents, given, strict=True) if id(one) == key)
            self._enrol(strategy, playing)
        self._seats += agents
        self._number_bidders()

    def _enrol(self, strategy: Strategy, agents: Iterable[Bidder]) -> None:
        self._any_live |= strategy.live is True
        if not is_built_in(strategy):
            kind = type(strategy)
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
        """Mesa calls this for each new agent."""
        if self._built:
            framework.number_agent(self, agent)
        super().register_agent(agent)

    def deregister_agent(self, agent: Any) -> None:
        """Mesa calls this from ``agent.remove()``. A bidder's row stays, as an abstention."""
        if isinstance(agent, Bidder) and agent.present:
            self._change_roster()
            agent.present = False
            self._placed.pop(agent, None)
            latest = self._latest
            offers = {one: made for one, made in latest.offers.items() if one is not agent}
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
            ZERO if at == row else one for at, one in enumerate(latest.standing.values)
        )
        bids = [ZERO if at == row else one for at, one in enumerate(latest.bids)]
        standing = replace(latest.standing, values=values, bids=Amounts.of(bids))
        self._latest = latest._replace(standing=standing, bids=bids)

    # The latest round.

    @property
    def rounds(self) -> int:
        """How many auctions have closed."""
        return len(self.played)

    @property
    def outcome(self) -> Outcome:
        """The latest auction."""
        if (outcome := self._latest.outcome) is None:
            raise RuntimeError("no auction has closed yet. Call step() first.")
        return outcome

    @property
    def standing(self) -> Market:
        """The market's rows with their latest bids, without teams and shills."""
        return self._latest.standing

    def early_bidders(self) -> set[str]:
        """The advertiser strategies that bid before their own arrival in the latest auction.

        Only a sealed one can, with a shill. It then profits as a speculator does.
        """
        return {
            agent.strategy.label
            for agent, offers in self._latest.offers.items()
            if isinstance(agent, SeatAgent)
            and (offers.amounts.positive & (offers.stages < 3 * agent.number)).any()
        }

    def curves(self, rows: Sequence[int]) -> list[Curve]:
        """Utility curves in the latest auction.

        Args:
            rows: Rows of that auction. Those that other agents will ask for are computed with them.
        """
        if not rows:
            return []
        outcome = self.outcome
        if self._curves_of is not outcome:
            self._curves_of = outcome
            outcome.curves(
                agent.own_rows[0]
                for agent in self.bidders
                if agent.strategy.information == "history"
                and (self.moving is None or agent.number in self.moving)
                and len(agent.own_rows) == 1
            )
        return [outcome.curve(rows[0])] if len(rows) == 1 else outcome.curves(rows)

    # Play.

    def step(self) -> None:
        """Play one auction, or the rest of an open one, and record it."""
        before, rounds = None, self.rounds
        try:
            if self._open is None:
                self._ask_sealed_agents()
                if self._any_live:
                    self._open_auction(self._collect)
            before = self._latest
            if self._open is not None:
                self._close_live(self._open)
            elif self._placed or self._roster_changed:
                self._close_batch()
            self.played.append(self.outcome.market)
            if self._collect:
                self.record()
        except BaseException:
            self._latest = before or self._latest
            del self.played[rounds:]
            self._drop_round()
            framework.take_back_step(self)
            raise
        self._open, self._placed, self._roster_changed = None, {}, False

    def advance(self) -> Event:
        """Play up to the next event, opening an auction if none is open.

        Returns:
            The event. After the last bid it is the ``close``, which completes a step.
        """
        try:
            if self._open is None:
                self._ask_sealed_agents()
                self._open_auction(True)
            auction: Any = self._open
            events: list[Event] = auction.log.events
            while self._shown == len(events) and next(auction.steps, self) is not self:
                pass
        except BaseException:
            self._drop_round()
            raise
        if self._shown == len(events):
            self.step()
            return Event(len(self.market), "close")
        self._shown += 1
        return events[self._shown - 1]

    def run(self, rounds: int) -> AuctionModel:
        """Play more rounds.

        Args:
            rounds: How many.

        Returns:
            The model itself.
        """
        check_whole("rounds", rounds, least=0)
        for wanted in range(self.rounds + 1, self.rounds + rounds + 1):
            self.step()
            if self.rounds < wanted:
                raise RuntimeError("an interrupt has broken Mesa's schedule. Build a new model.")
        return self

    def repeat_round(self) -> None:
        """Play another auction in place of the latest. Agents see that one's results."""
        replaced = self.played.pop()
        try:
            self.step()
        except BaseException:
            self.played.append(replaced)
            raise

    def place(self, agent: Bidder, bid: Fraction, offers: Offers | None) -> None:
        """Take a sealed agent's new bids. No other agent sees them before the auction opens.

        Args:
            agent: The agent.
            bid: The amount that carries its value.
            offers: Its checked offers, unless it gave just that amount.
        """
        self._placed[agent] = bid, offers

    def _ask_sealed_agents(self) -> None:
        self.moving = self._movers(self) if self._movers and self.played else None
        self._placed = {}
        self.schedule.do("step")

    def _drop_round(self) -> None:
        self._open, self._placed = None, {}
        for agent in self.bidders:
            agent._answered = None

    def _sealed_bids(self) -> tuple[list[Fraction], Mapping[Bidder, Offers]]:
        """Each bidder's bid and each agent's offers: the new ones, or else last round's."""
        bids, offers = self._latest.bids, dict(self._latest.offers)
        for agent, (bid, made) in self._placed.items():
            if made is not None:
                offers[agent] = made
            elif offers:
                offers.pop(agent, None)
            if agent.number < len(bids):
                bids = list(bids) if bids is self._latest.bids else bids
                bids[agent.number] = bid
        return bids, dict(sorted(offers.items(), key=lambda pair: pair[0].number))

    def _standing_with(self, bids: list[Fraction]) -> Market:
        """The same object while no bid changes, which tells a steady agent that it need not act."""
        standing = self.standing
        if bids is self._latest.bids or (amounts := Amounts.of(bids)) == standing.bids:
            return standing
        return standing.with_bids(amounts)

    def _close_batch(self) -> None:
        bids, offers = self._sealed_bids()
        standing = self._standing_with(bids)
        lineup = line_up(standing, list(offers.values()))
        self._latest = _closed(
            Round(standing, bids, offers, self._settle(lineup.market)), lineup, {}
        )

    def _open_auction(self, keep_events: bool) -> None:
        bids, self._offers = self._sealed_bids()
        live = [one for one in self._speculators if one.strategy.live is True and one.decides]
        seed, log = f"{self.seed} {self.rounds}", EventLog() if keep_events else None
        self._open = LiveAuction(self.standing, self._seats, live, bids, self._offers, seed, log)
        self._shown = 0

    def _close_live(self, auction: LiveAuction) -> None:
        for _ in auction.steps:
            pass
        self._open, lineup = None, auction.lineup()
        outcome = self._settle(lineup.market)
        auction.check(outcome)
        closed = Round(self._standing_with(auction.bids), auction.bids, self._offers, outcome)
        events = auction.log.events if auction.log is not None else None
        self._latest = _closed(closed._replace(events=events), lineup, auction.listed)

    # The records.

    def record(self) -> None:
        """Add the latest auction to the collectors."""
        self.datacollector.collect(self)
        self.recorded = self.outcome.market

    def round_table(self, *, exact: bool = False) -> pd.DataFrame:
        """A row for each recorded round.

        Args:
            exact: Whether amounts are fractions, and not floats.
        """
        return self.datacollector.round_table(exact)

    def agent_table(self, *, exact: bool = False) -> pd.DataFrame:
        """A row for each agent in each recorded round.

        Args:
            exact: Whether amounts are fractions, and not floats.
        """
        return self.datacollector.agent_table(exact)

    def event_table(self, *, exact: bool = False) -> pd.DataFrame:
        """A row for each quote, bid, answer and bump of each recorded round; see ``Event``.

        Args:
            exact: Whether amounts are fractions, and not floats.
        """
        return self.datacollector.event_table(exact)


def _closed(closed: Round, lineup: Lineup, listed: Mapping[Bidder, list[int]]) -> Round:
    """The round with each agent's rows. ``listed`` says where live agents' bids are listed."""
    rows, start = tuple(lineup.rows.tolist()), len(closed.bids)
    further = {agent: tuple(rows[place] for place in places) for agent, places in listed.items()}
    for agent, offers in closed.offers.items():
        further[agent] = rows[start : (start := start + len(offers.names))]
    return closed._replace(
        rows=rows[: len(closed.bids)], further_rows=further, moments=lineup.moments
    )


def _playable(market: Market, **rules: Any) -> Market:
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
