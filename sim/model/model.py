"""The Mesa model. One step is one auction."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import pandas as pd

from sim.errors import InputError, check_noise, check_whole
from sim.market.amounts import AmountLike, Amounts
from sim.market.generator import MarketGenerator
from sim.market.market import Market
from sim.market.prior import Prior
from sim.market.tick import or_tick
from sim.mechanism.curve import Curve
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import settle
from sim.model import framework
from sim.model.agents import Bidder, Round, SeatAgent, TeamAgent
from sim.model.collectors import Collector
from sim.model.events import Event, EventLog
from sim.model.lineup import Lineup, Offers, line_up
from sim.model.live import LiveAuction
from sim.model.roster import Roster, playable
from sim.model.strategy import Advertiser, Team
from sim.model.view import Published


class AuctionModel(Roster):
    """A market, auctioned round after round among agents that may learn.

    A round with a live strategy is played bid by bid, and any other is settled in one batch. A
    round that fails or is interrupted is dropped, and the next step plays it again.

    Args:
        market: The bidders, the inventory and the rules. Each row becomes one agent.
        advertisers: One strategy for all rows, or one for each.
        teams: Speculators added to the market, in their order of entry.
        noise: The standard deviation of the logarithm of a forecast over the truth.
        seed: Random seed; None is 0.
        min_bid: The least that an identity without a value may bid; by default the market's tick.
        increment: How near a best response goes to a supremum; by default the market's tick.
        movers: Called before each round but the first. It returns the positions in ``bidders``
            of the sealed agents that may change their bids. By default all may.
        collect: Whether to record every round. ``record()`` records one on demand.
        prior: Where markets like this one come from; by default samples of its own bidders.
        fresh: Whether each round after the first draws a new market from ``prior``. An agent keeps
            its place and its memory, and a row without a value keeps its logged bid.
        take_turns: Whether sealed speculators place their offers one a turn, as live ones do.
            Otherwise those of a moment come before every turn.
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

    def __init__(
        self,
        market: Market,
        advertisers: Advertiser | Sequence[Advertiser],
        teams: Iterable[Team] = (),
        *,
        noise: float = 0.0,
        seed: int | None = 0,
        min_bid: AmountLike | None = None,
        increment: AmountLike | None = None,
        movers: Callable[[AuctionModel], Container[int]] | None = None,
        collect: bool = True,
        prior: Prior | Market | MarketGenerator | None = None,
        fresh: bool = False,
        take_turns: bool = False,
        alpha: AmountLike | None = None,
        gamma: AmountLike | None = None,
        mechanism: Any = None,
        rng: int | None = None,
        settle: Callable[[Market], Outcome] = settle,
    ) -> None:
        market = playable(market, alpha=alpha, gamma=gamma, mechanism=mechanism)
        seed = next((given for given in (rng, seed) if given is not None), 0)
        check_whole("seed", seed, least=0)
        check_noise(noise)
        self.prior = (
            prior if isinstance(prior, Prior) else Prior(market if prior is None else prior)
        )
        if fresh and (prior is None or self.prior.arrivals != len(market)):
            raise InputError(
                f"fresh=True needs a prior whose markets have {len(market):,} bidders, as this one "
                "has. Give the generator or the log that it was drawn from, as prior=."
            )
        source = self.prior._source
        names = source if fresh and isinstance(source, Market) else market
        super().__init__(market, advertisers, teams, int(seed), names)
        self.noise, self.seed, self.fresh = float(noise), int(seed), bool(fresh)
        self.min_bid = or_tick(min_bid, market, "the minimum bid")
        self.increment = or_tick(increment, market, "the increment")
        self.played: list[Market] = []
        self.moving: Container[int] | None = None
        self.recorded: Market | None = None
        self.datacollector = Collector()
        self._movers, self._collect, self._settle = movers, collect, settle
        self._take_turns, self._shown = bool(take_turns), 0
        self._published, self._warned = Published(), set[str]()
        self._curves_of: Outcome | None = None
        if fresh:
            self._move_to(market)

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
        """The utility curves of some bids in the latest auction.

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
                if (self._any_live or self._take_turns) and not self._repeats_itself():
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
        events = self._play_until(lambda auction: len(auction.events) > self._shown).events
        if self._shown == len(events):
            self.step()
            return Event(len(self.market), "close")
        self._shown += 1
        return events[self._shown - 1]

    def advance_to(self, agents: Container[Bidder]) -> Bidder | None:
        """Play until one of these live agents is about to be asked for a bid.

        Its ``view`` then shows the auction as its strategy will find it. This lets a person or a
        learning library choose the bid, which the strategy only passes on.

        Args:
            agents: The agents to stop for.

        Returns:
            That agent; or None if the auction closed first, which completes a step.
        """
        paused = self._play_until(lambda auction: auction.asking in agents, resume=True).asking
        if paused is None:
            self.step()
        return paused

    def _play_until(self, done: Callable[[LiveAuction], bool], resume: bool = False) -> LiveAuction:
        try:
            if self._open is None:
                self._ask_sealed_agents()
                self._open_auction(True)
            auction: LiveAuction = self._open  # type: ignore[assignment]
            while (resume or not done(auction)) and auction.advance():
                resume = False
        except BaseException:
            self._drop_round()
            raise
        return auction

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

    def _repeats_itself(self) -> bool:
        """Whether a live auction is sure to go as the latest did."""
        if self._placed or self._roster_changed or not self._all_steady:
            return False
        return len(self._turn_takers()) < 2

    def _turn_takers(self) -> list[TeamAgent]:
        deciding = (agent for agent in self._speculators if agent.decides)
        return [agent for agent in deciding if agent.strategy.live is True or self._take_turns]

    def _ask_sealed_agents(self) -> None:
        if self.fresh and self.played:
            market, rules = self.prior._played(self.seed, self.rounds), self.market.rules
            self._move_to(market if market.rules is rules else market.with_rules(rules))
        self.moving = self._movers(self) if self._movers and self.played else None
        self._placed = {}
        self.schedule.do("step")

    def _drop_round(self) -> None:
        self._open, self._placed, self._roster_changed = None, {}, True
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
        live = self._turn_takers()
        seed, log = f"{self.seed} {self.rounds}", EventLog() if keep_events else None
        self._open = LiveAuction(self.standing, self._seats, live, bids, self._offers, seed, log)
        self._shown = 0

    def _close_live(self, auction: LiveAuction) -> None:
        for _ in auction.steps:
            pass
        self._open, lineup = None, auction.lineup()
        outcome = self._settle(lineup.market)
        auction.bookings.check(outcome)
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
