"""One auction, paused whenever a learner must act."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from experiments.learning.policy import (
    Encoding,
    Turn,
    advertiser_turn,
    speculator_offer,
    speculator_turn,
    weights_of,
)
from sim import Advertiser, AuctionModel, InputError, Offer, Seat, Speculator, View
from sim.market.amounts import ZERO


@dataclass(frozen=True)
class Controlled(Advertiser, name="learner", live=True):
    """Passes on the bid that was left in its notes."""

    def bid(self, seat: Seat, view: View) -> Fraction:
        bid: Fraction = view.notes.pop("answer")
        return bid

    bumped = bid


@dataclass(frozen=True)
class ControlledSpeculator(Speculator, name="learner", information="forecast", live=True):
    """Passes on the offer that was left in its notes, if there is one."""

    def turn(self, view: View) -> Offer | None:
        offer: Offer | None = view.notes.pop("answer", None)
        return offer


class Episode:
    """An open auction cannot be copied, so a copy plays the same actions again when first used.

    Args:
        build: Makes the model, the same each time.
        encoding: What the actions mean.

    Attributes:
        model: The model.
        learners: Its agents that act from outside.
        acting: The one that must act now; None at the close.
        turn: What that one knows.
        truncated: Whether the episode was cut off, because a learner bid without end.
    """

    def __init__(self, build: Callable[[], AuctionModel], encoding: Encoding) -> None:
        self._build, self._encoding = build, encoding
        self._actions: list[Any] = []
        self._play(())

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_build", "_encoding", "_actions")}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "model" in vars(self):
            raise AttributeError(name)
        self._play(self._actions)
        return getattr(self, name)

    def _play(self, actions: Sequence[Any]) -> None:
        self.model, self.truncated, self._actions = self._build(), False, []
        controlled = Controlled | ControlledSpeculator
        agents = self.model.bidders
        self.learners: list[Any] = [
            agent for agent in agents if isinstance(agent.strategy, controlled)
        ]
        self._asked, self._have_bid = set(self.learners), set[int]()
        self._advance()
        for action in actions:
            self.act(action)

    def _advance(self) -> None:
        """A speculator that has left every slot passes without being asked."""
        self.turn: Any = None
        while self.turn is None:
            self.acting: Any = self.model.advance_to(self._asked)
            if (agent := self.acting) is None:
                return
            if isinstance(agent.strategy, Advertiser):
                self.turn = advertiser_turn(agent.seat, agent.view)
            else:
                self.turn = speculator_turn(agent.view)

    def act(self, action: Any) -> None:
        """Place the acting learner's bid, and play on until one must act again."""
        if (agent := self.acting) is None or self.truncated:
            raise InputError("the episode is over. Call reset() for another.")
        bid = self._encoding.bid(action, self.turn, agent.view)
        self._actions.append(weights_of(action))
        if bid is None:
            self.truncated = True
            return
        answer: object = bid
        if isinstance(agent.strategy, Speculator):
            answer = speculator_offer(bid, self.turn, agent.view)
            if answer is None and (turn := speculator_turn(agent.view)):
                self.turn = turn
                return
        elif bid:
            self._have_bid.add(agent.number)
        agent.view.notes["answer"] = answer
        self._advance()

    def known_to(self, agent: Any) -> Turn:
        """An agent that is not being asked sees no quote."""
        if agent is self.acting:
            return self.turn  # type: ignore[no-any-return]
        if isinstance(agent.strategy, Speculator):
            return Turn(ZERO, (), ZERO, 1, bool(agent.rows))
        market, row = self.model.market, agent.number
        come = len(market) if self.acting is None else self.acting.view.moment
        logged = agent not in self._asked and row < come and market.bids[row] > 0
        has_bid = logged or row in self._have_bid
        return Turn(agent.seat.value, agent.seat.slots, ZERO, come / len(market), has_bid)

    def reward(self, agent: Any) -> float:
        """Its utility over the scale, once the auction has closed."""
        return float(agent.utility / self._encoding.scale) if self.acting is None else 0.0
