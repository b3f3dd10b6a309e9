"""The Mesa agents: each asks its strategy for bids, and reads its own result."""

from __future__ import annotations

import copy
import traceback
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from sim.errors import InputError, StrategyError
from sim.market.amounts import ZERO, amount
from sim.market.bid import Seat
from sim.mechanism.engine import Status
from sim.model.framework import mesa
from sim.model.lineup import Offers, checked_offers
from sim.model.strategy import Advertiser, Coalition, Offer, Speculator, Strategy
from sim.model.view import View

if TYPE_CHECKING:
    from sim.model.model import AuctionModel

Kind = TypeVar("Kind", bound=Strategy)
Answer = TypeVar("Answer")


def own_copy(strategy: Kind) -> Kind:
    """A frozen strategy is shared; any other may keep state, so each agent gets its own."""
    params = getattr(strategy, "__dataclass_params__", None)
    return strategy if params is not None and params.frozen else copy.deepcopy(strategy)


class Bidder(mesa.Agent):  # type: ignore[misc]
    """What advertisers and speculators share. Results are those of the latest auction.

    Attributes:
        number: Its place in ``model.bidders``.
        stream: What tells its random numbers from every other agent's.
        offers: Its identities, unless it has just the one of its seat.
        first_offer: Where those start in the model's list of rows.
    """

    auction: AuctionModel
    name: str
    strategy: Strategy
    number: int
    stream: tuple[int, ...]
    member = 0
    team_size = 1
    offers: Offers | None = None
    first_offer = 0
    _answered: object = None

    @cached_property
    def view(self) -> View:
        return View(self)

    def step(self) -> None:
        """Choose this round's bids."""
        model, strategy = self.auction, self.strategy
        if model.moving is not None and self.number not in model.moving:
            return
        if strategy.steady:
            seen = strategy.information == "seat" or model.standing
            if self._answered is seen:
                return
            self._answered = seen
        try:
            self.act()
        except Exception as error:
            raise StrategyError(
                f'strategy "{strategy.label}" failed as bidder "{self.name}" in round '
                f"{self.view.round} with model seed {model.seed}: {_described(error)}"
            ) from error

    def act(self) -> None:
        raise NotImplementedError

    @property
    def own_rows(self) -> Sequence[int]:
        """The rows of the latest auction that this agent's strategy chose."""
        if self.offers is None or not self.auction.played:
            return ()
        return self.auction.rows[self.first_offer : self.first_offer + len(self.offers.names)]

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
        return next((fate.value for fate in reversed(Status) if fate in fates), None)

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
    """Plays one row of the market."""

    strategy: Advertiser

    def __init__(self, model: AuctionModel, seat: Seat, strategy: Advertiser) -> None:
        super().__init__(model)
        self.auction, self.seat, self.strategy = model, seat, strategy
        self.name, self.number, self.bid = seat.bidder, seat.position, seat.logged_bid

    @property
    def stream(self) -> tuple[int, ...]:  # type: ignore[override]
        return 0, self.number

    def act(self) -> None:
        model = self.auction
        answer: Any = _returned(self.strategy.bid(self.seat, self.view), "bid")
        offers = None
        if type(answer) not in (Fraction, str) and isinstance(answer, Iterable):
            owner = (model.market.owners or model.market.bidders)[self.number]
            listed: Any = [answer] if isinstance(answer, Offer) else answer
            offers = checked_offers(listed, model.market, owner, self.seat)
            answer = offers.amounts[0]
        bid = amount(answer, "the bid")
        if bid is not self.bid or offers is not self.offers:
            model.place(self, bid, offers)

    @property
    def own_rows(self) -> Sequence[int]:
        if self.offers is None and self.auction.played:
            return (self.auction.rows[self.number],)
        return super().own_rows

    @property
    def last_bids(self) -> tuple[Fraction, ...]:
        return (self.bid,) if self.offers is None and self.auction.played else super().last_bids

    @property
    def role(self) -> str:
        return "speculator" if self.auction.market.speculators[self.number] else "advertiser"

    @property
    def value(self) -> Fraction:
        return self.seat.value


class TeamAgent(Bidder):
    """One speculator of a team, acting alone."""

    strategy: Speculator

    def __init__(
        self, model: AuctionModel, name: str, strategy: Speculator, place: tuple[int, int, int]
    ) -> None:
        super().__init__(model)
        self.auction, self.name, self.strategy = model, name, strategy
        team, self.member, self.team_size = place
        self.stream = 1, team, self.member

    def act(self) -> None:
        offers = _returned(self.strategy.offers(self.view), "offers")
        self.auction.place(self, ZERO, checked_offers(offers, self.auction.market, self.name))


class CoalitionAgent(TeamAgent):
    """One member of a coalition.

    The first member draws up the plan. Its choice sets are dealt among the members in turn, so
    that no two bid on the same one, and each member gets an equal share of the profit.
    """

    leader: CoalitionAgent
    owner: str

    def act(self) -> None:
        if self.leader is self:
            offers = _returned(self.strategy.offers(self.view), "offers")
            self.auction.place(self, ZERO, checked_offers(offers, self.auction.market, self.owner))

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


def _returned(answer: Answer, method: str) -> Answer:
    if answer is None:
        raise InputError(f"its method {method} returned None. End every path with a return.")
    return answer


def _described(error: Exception) -> str:
    """The error in one line, with the last place outside the model that it passed through."""
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    place = f" ({Path(outside[-1].filename).name}, line {outside[-1].lineno})" if outside else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
