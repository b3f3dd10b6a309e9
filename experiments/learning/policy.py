"""What a learner observes, what its action means, and its policy as a strategy."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sim import Advertiser, InputError, Offer, Seat, Speculator, View
from sim.limits import LIVE_BIDS, LIVE_BIDS_A_BIDDER, MAX_DIGITS
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.mechanism.accelerators import has_slots
from strategies.ladders import safe_targets

Policy: TypeAlias = Callable[[NDArray[Any]], Any]

HIGHEST = 1000.0
"""Amounts in an observation are cut off at this many times the scale."""
_GRAIN = 10_000
_RUNAWAY = 10**9
"""A bid of so many times both its value and the scale is part of a bidding war without end."""


class Turn(NamedTuple):
    """What a learner knows when it is asked for a bid.

    Attributes:
        value: Its value; for a speculator, the forecast of the bid that would bump it here.
        slots: Its choice set; for a speculator, the slot that it is asked about.
        quote: The acceptance threshold there; for a speculator, at least the minimum bid.
        progress: The share of the bidders that have come, or of the slots that a speculator left.
        has_bid: Whether it has bid before; for a speculator, on this slot.
    """

    value: Fraction
    slots: ChoiceSet
    quote: Fraction
    progress: float
    has_bid: bool


def advertiser_turn(seat: Seat, view: View) -> Turn:
    progress = view.moment / view.arrivals
    return Turn(seat.value, seat.slots, view.quote(seat.slots), progress, "bids" in view.notes)


def speculator_turn(view: View) -> Turn | None:
    """It goes through the slots, dearest first, before any advertiser arrives. None after that."""
    notes = view.notes
    if "places" not in notes:
        forecast = view.forecast
        sets = [(slot,) for slot in forecast.slots]
        targets = dict.fromkeys(sets if has_slots(forecast) else forecast.choice_sets[:1], ZERO)
        targets |= {slots: target for slots, (target, _) in safe_targets(forecast).items()}
        notes.update(places=sorted(targets.items(), key=lambda aim: aim[1]), count=len(targets))
    if not (places := notes["places"]):
        return None
    slots, target = places[-1]
    quote, progress = max(view.quote(slots), view.min_bid), 1 - len(places) / notes["count"]
    return Turn(target, slots, quote, progress, notes.get("latest") == slots)


def speculator_offer(bid: Fraction, turn: Turn, view: View) -> Offer | None:
    """The bid as an offer. One that would be rejected is not placed, and leaves the slot."""
    on_boundary = view.rules.boundary == "reject" and bid == view.quote(turn.slots)
    if bid < turn.quote or on_boundary:
        view.notes["places"].pop()
        return None
    view.notes["latest"] = turn.slots
    return Offer(bid, turn.slots)


@dataclass(frozen=True)
class Encoding:
    """Turns a bidder's situation into numbers, and numbers into its bid.

    Attributes:
        scale: The amount that counts as 1: a power of ten near the median value.
        slots: The slots, in the order that an observation marks them.
    """

    scale: Fraction
    slots: tuple[str, ...]

    def observe(self, turn: Turn) -> NDArray[Any]:
        """Value, quote, progress, 1 if it has bid, and its choice set."""
        amounts = (min(amount / self.scale, HIGHEST) for amount in (turn.value, turn.quote))
        marks = (slot in turn.slots for slot in self.slots)
        return np.array([*amounts, turn.progress, turn.has_bid, *marks], np.float32)

    def bid(self, action: Any, turn: Turn, view: View) -> Fraction | None:
        """The action's three numbers weigh the value, the quote and the scale.

        Each bid is counted. None says that the agent is bidding without end.
        """
        value, quote, scale = (Fraction(round(w * _GRAIN), _GRAIN) for w in weights_of(action))
        needed = turn.quote if quote else ZERO
        if needed == math.inf:
            return ZERO
        bid = max(ZERO, value * turn.value + quote * needed + scale * self.scale)
        if bid:
            view.notes["bids"] = view.notes.get("bids", 0) + 1
        # All the learners together stay well within what an auction takes.
        sharing = view.team_size if "places" in view.notes else view.arrivals
        endless = (
            view.notes.get("bids", 0) > LIVE_BIDS // 4 // sharing + LIVE_BIDS_A_BIDDER // 2
            or bid > _RUNAWAY * max(turn.value, self.scale)
            or bid.denominator.bit_length() > 2 * MAX_DIGITS
        )
        return None if bid and endless else bid


def weights_of(action: Any) -> list[float]:
    """A pair is an action and the state of a recurrent policy, as ``predict`` gives them."""
    pair = isinstance(action, tuple) and len(action) == 2 and np.ndim(action[0]) > 0
    try:
        weights = np.asarray(action[0] if pair else action, float)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (3,) or not np.isfinite(weights).all():
        raise InputError(f"the action is {action!r}. Give three numbers, such as [1, 0, 0].")
    return list(weights.clip(-1, 1).tolist())


def repeatable(policy: Policy) -> Policy:
    """A model's ``predict`` without its noise, which no seed of ours would reach."""
    if not inspect.ismethod(policy) or "deterministic" not in inspect.signature(policy).parameters:
        return policy
    network = getattr(policy.__self__, "policy", policy.__self__)
    if policy.__name__ == "predict" and hasattr(network, "state_dict"):
        return _Network(network)
    return partial(policy, deterministic=True)


@dataclass(init=False, eq=False)
class _Network:
    """A Stable-Baselines3 policy. A study knows it by these fields, and not by its past."""

    layers: str
    weights: dict[str, Any]
    settings: dict[str, Any]

    def __init__(self, network: Any) -> None:
        self._network, self.layers, self.weights = network, repr(network), network.state_dict()
        plain = {k: v for k, v in vars(network).items() if isinstance(v, bool | int | float | str)}
        self.settings = plain | {"training": False, "class": type(network)}

    def __call__(self, seen: NDArray[Any]) -> Any:
        return self._network.predict(seen, deterministic=True)


@dataclass(frozen=True)
class _Learnt:
    policy: Policy
    encoding: Encoding
    called: str

    @property
    def label(self) -> str:
        return self.called

    def _bid(self, turn: Turn, view: View) -> Fraction:
        """It stays out where an episode would be truncated."""
        return self.encoding.bid(self.policy(self.encoding.observe(turn)), turn, view) or ZERO


@dataclass(frozen=True)
class Trained(_Learnt, Advertiser, name="trained", live=True):
    """Bids as a learnt policy says, at its arrival and after each bump."""

    def bid(self, seat: Seat, view: View) -> Fraction:
        return self._bid(advertiser_turn(seat, view), view)

    bumped = bid


@dataclass(frozen=True)
class TrainedSpeculator(_Learnt, Speculator, name="trained", information="forecast", live=True):
    """Bids on each slot as a learnt policy says."""

    def turn(self, view: View) -> Offer | None:
        while turn := speculator_turn(view):
            if offer := speculator_offer(self._bid(turn, view), turn, view):
                return offer
        return None
