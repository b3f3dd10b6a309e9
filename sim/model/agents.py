"""The Mesa agents: each asks its strategy for bids, and reads its own result."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError, StrategyError, described
from sim.market.amounts import ZERO, amount, exact_text
from sim.market.bid import Seat
from sim.market.market import Market
from sim.mechanism.engine import Status
from sim.mechanism.outcome import Outcome
from sim.model.framework import mesa
from sim.model.isolation import ClassAttributes, is_built_in
from sim.model.lineup import Offers, checked_offers
from sim.model.plans import first_offers
from sim.model.strategy import Advertiser, Coalition, Offer, Speculator, Strategy
from sim.model.view import View, World

_BEST_FIRST = (Status.SURVIVOR, Status.WITHDRAWN, Status.BUMPED, Status.REJECTED)


class Round(NamedTuple):
    """All that the latest auction left behind. The model replaces it whole, or not at all.

    Attributes:
        standing: The market's bidders with their latest bids.
        bids: The same bids, as each agent gave them.
        offers: The sealed agents that gave offers, and not just an amount.
        outcome: The auction; None before the first.
        rows: The row in that auction of each of the market's bidders.
        further_rows: The rows of each agent that had other identities than that one.
        moments: The moment of each row.
        events: What happened, if the auction was played live and its events were kept.
    """

    standing: Market
    bids: list[Fraction]
    offers: Mapping[Bidder, Offers]
    outcome: Outcome | None = None
    rows: Sequence[int] = ()
    further_rows: Mapping[Bidder, Sequence[int]] = {}
    moments: NDArray[np.int64] | None = None
    events: list[Any] | None = None


class Host(World, Protocol):
    """What agents need of the model."""

    moving: Container[int] | None
    _latest: Round
    _warned: set[str]

    def place(self, agent: Bidder, bid: Fraction, offers: Offers | None) -> None: ...


class Bidder(mesa.Agent):  # type: ignore[misc]
    """What advertisers and speculators share. Results are those of the latest auction.

    Attributes:
        name: What tables call it.
        owner: Who collects the utility of its bids.
        number: Its place in ``model.bidders``.
        stream: What tells its random numbers from every other agent's.
        present: False once it has been removed from the model.
        plays: Whether its strategy is asked in this round.
    """

    auction: Host
    view: View
    name: str
    owner: str
    strategy: Strategy
    number: int
    stream: tuple[int, ...]
    member = 0
    team_size = 1
    pooled_forecasts = 1
    present = plays = True
    _answered: object = None
    _class_attributes: ClassAttributes | None = None

    @cached_property
    def _own_attributes(self) -> dict[tuple[type, str], Any]:
        return self._class_attributes.own() if self._class_attributes else {}

    def step(self) -> None:
        """Choose this round's sealed bids. A live agent is asked later, in the open auction."""
        model, strategy = self.auction, self.strategy
        if strategy.live is True or not self.plays:
            return
        if model.moving is not None and self.number not in model.moving:
            return
        if strategy.steady:
            # It is asked again only when what it can see has changed.
            visible = self if strategy.information in ("seat", "prior") else model.standing
            if self._answered is visible:
                return
            self._answered = visible
        if self._class_attributes is None:
            try:
                self.act()
            except Exception as error:
                raise self.failure(described(error)) from error
        else:
            self.ask(self.act)

    def act(self) -> None:
        """Ask a sealed strategy for its bids, and hand them to the model."""
        raise NotImplementedError

    def ask(self, question: Callable[..., Any], *given: Any) -> Any:
        """Call code that runs the strategy. Any failure becomes one line that names it."""
        try:
            if self._class_attributes is None:
                return question(*given)
            return self._class_attributes.call(self._own_attributes, question, *given)
        except Exception as error:
            raise self.failure(described(error)) from error

    def failure(self, cause: str) -> StrategyError:
        """The error for something that this agent's strategy did."""
        return StrategyError(
            f'strategy "{self.strategy.label}" failed as bidder "{self.name}" in round '
            f"{self.view.round} with model seed {self.auction.seed}: {cause}"
        )

    def at_least_minimum(self, bid: Fraction) -> Fraction:
        """The bid of an identity without a value. One below the minimum abstains."""
        model = self.auction
        if bid >= model.min_bid or not bid:
            return bid
        if (label := self.strategy.label) not in model._warned:
            model._warned.add(label)
            warnings.warn(
                f'strategy "{label}" bid below the minimum bid of {exact_text(model.min_bid)} '
                "under an identity without a value. Such a bid abstains.",
                stacklevel=1,
            )
        return ZERO

    @property
    def offers(self) -> Offers | None:
        """Its sealed offers, unless it gave just an amount."""
        return self.auction._latest.offers.get(self)

    @property
    def own_rows(self) -> Sequence[int]:
        """The rows of the latest auction that this agent's strategy chose."""
        return self.auction._latest.further_rows.get(self, ())

    @property
    def rows(self) -> Sequence[int]:
        """The rows of the latest auction that this agent placed."""
        return self.own_rows

    @property
    def last_bids(self) -> tuple[Fraction, ...]:
        return tuple(self.auction.outcome.market.bids[row] for row in self.own_rows)

    @property
    def role(self) -> str:
        return "speculator"

    @property
    def value(self) -> Fraction:
        return ZERO

    @property
    def bids(self) -> tuple[Fraction, ...]:
        return tuple(self.auction.outcome.market.bids[row] for row in self.rows)

    @property
    def status(self) -> str | None:
        """The best fate among its identities; None if it placed no bid."""
        fates = {self.auction.outcome.status(row) for row in self.rows}
        return next((fate.value for fate in _BEST_FIRST if fate in fates), None)

    @property
    def payment(self) -> Fraction:
        return sum(map(self.auction.outcome.payment, self.rows), ZERO)

    @property
    def utility(self) -> Fraction:
        outcome, rows = self.auction.outcome, self.own_rows
        if len(rows) == 1:
            return outcome.utility(rows[0])
        mask = np.zeros(len(outcome), np.bool_)
        mask[list(rows)] = True
        return outcome.totals.utility_of(mask)

    @property
    def has_regret(self) -> bool:
        """Regret is defined for an agent that answers for a single identity."""
        return len(self.own_rows) == 1 and not isinstance(self.strategy, Coalition)

    @property
    def regret(self) -> Fraction | None:
        return self.auction.outcome.regret(self.own_rows[0]) if self.has_regret else None


class SeatAgent(Bidder):
    """Plays one of the market's bidders."""

    strategy: Advertiser

    def __init__(self, model: Host, seat: Seat, strategy: Advertiser) -> None:
        super().__init__(model)
        self.auction, self.seat, self.strategy = model, seat, strategy
        self.name, self.number, self.view = seat.bidder, seat.position, View(self)

    @property
    def stream(self) -> tuple[int, ...]:  # type: ignore[override]
        return 0, self.number

    @property
    def owner(self) -> str:  # type: ignore[override]
        owners = self.auction.market.owners
        return self.name if owners is None else owners[self.number]

    @property
    def bid(self) -> Fraction:
        """Its latest bid with its value."""
        return self.auction._latest.bids[self.number]

    def act(self) -> None:
        model, latest = self.auction, self.auction._latest
        answer: Any = returned(self.strategy.bid(self.seat, self.view), "bid")
        offers = None
        if type(answer) not in (Fraction, str) and isinstance(answer, Iterable):
            listed: Any = [answer] if isinstance(answer, Offer) else answer
            offers = checked_offers(
                listed, model.market, self.owner, self.seat, self.at_least_minimum
            )
            answer = offers.bids[0]
        bid = amount(answer, "the bid")
        if bid is not latest.bids[self.number] or offers is not None or self in latest.offers:
            model.place(self, bid, offers)

    @property
    def own_rows(self) -> Sequence[int]:
        latest = self.auction._latest
        if self in latest.further_rows:
            return latest.further_rows[self]
        return latest.rows[self.number : self.number + 1]

    @property
    def last_bids(self) -> tuple[Fraction, ...]:
        latest = self.auction._latest
        settled = self.number < len(latest.rows) and not self.auction.fresh
        if settled and self not in latest.further_rows:
            return (latest.bids[self.number],)
        return super().last_bids

    @property
    def role(self) -> str:
        return "speculator" if self.auction.market.speculators[self.number] else "advertiser"

    @property
    def value(self) -> Fraction:
        return self.seat.value


class TeamAgent(Bidder):
    """One speculator of a team, acting alone.

    Args:
        model: The model that it joins.
        name: What tables call it.
        strategy: What it plays.
        place: Its team's number, its own within the team, and the team's size.
    """

    strategy: Speculator

    def __init__(
        self, model: Host, name: str, strategy: Speculator, place: tuple[int, int, int]
    ) -> None:
        super().__init__(model)
        self.auction, self.name, self.owner, self.strategy = model, name, name, strategy
        team, self.member, self.team_size = place
        self.stream, self.view = (1, team, self.member), View(self)

    @property
    def decides(self) -> bool:
        """Whether its strategy is asked for bids."""
        return self.present

    def act(self) -> None:
        if not self.decides:
            return
        model, strategy = self.auction, self.strategy
        if model.played or not (strategy.steady and is_built_in(strategy)):
            model.place(self, ZERO, self._plan())
            return
        who = strategy, self.owner, self.stream, self.member, self.team_size
        key = who, model.seed, model.noise, model.min_bid, model.increment, model.prior
        model.place(self, ZERO, first_offers(model.standing, key, self._plan))

    def _plan(self) -> Offers:
        given, market = returned(self.strategy.offers(self.view), "offers"), self.auction.market
        return checked_offers(given, market, self.owner, None, self.at_least_minimum)


class CoalitionAgent(TeamAgent):
    """One member of a coalition.

    The first member draws up the plan. Its choice sets are dealt among the members in turn, so
    that no two bid on the same one, and each member gets an equal share of the profit.
    """

    leader: CoalitionAgent

    @property
    def decides(self) -> bool:
        return self.present and self.leader is self

    @property
    def rows(self) -> Sequence[int]:
        choices = self.auction.outcome.market.choice_sets
        dealt: dict[tuple[str, ...], int] = {}
        return [
            row
            for row in self.leader.own_rows
            if dealt.setdefault(choices[row], len(dealt)) % self.team_size == self.member
        ]

    @property
    def utility(self) -> Fraction:
        return super(CoalitionAgent, self.leader).utility / self.team_size


def form_coalition(members: Sequence[Any], owner: str) -> None:
    """Put the first member in charge, and have all share forecasts and profit."""
    for place, agent in enumerate(members):
        agent.leader, agent.owner, agent.member = members[0], owner, place
        agent.team_size, agent._answered = len(members), None
        agent.pooled_forecasts = len(members) if agent.strategy.pools_forecasts else 1


def returned(answer: Any, method: str) -> Any:
    """A strategy's answer, unless it forgot to give one."""
    if answer is None:
        raise InputError(f"its method {method} returned None. End every path with a return.")
    return answer
