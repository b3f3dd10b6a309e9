"""What a learner observes, what its action means, and its policy as a strategy."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim import Advertiser, InputError, Seat, View
from sim.market.amounts import ZERO

HIGHEST = 1000.0
"""Amounts in an observation are cut off at this many times the scale."""
_GRAIN = 10_000


@dataclass(frozen=True)
class Encoding:
    """Turns a bidder's situation into numbers, and numbers into its bid.

    Attributes:
        scale: The amount that counts as 1: a power of ten near the median value.
        slots: The slots, in the order that an observation marks them.
    """

    scale: Fraction
    slots: tuple[str, ...]

    def observe(self, seat: Seat, quote: Fraction, progress: float, bids: int) -> NDArray[Any]:
        """Value, quote, the share of the bidders that came, 1 if it has bid, and its choice set."""
        amounts = (min(amount / self.scale, HIGHEST) for amount in (seat.value, quote))
        marks = (slot in seat.slots for slot in self.slots)
        return np.array([*amounts, progress, min(bids, 1), *marks], np.float32)

    def observe_now(self, seat: Seat, view: View) -> NDArray[Any]:
        """The observation of an agent that is being asked for a bid."""
        progress = view.moment / view.arrivals
        return self.observe(seat, view.quote(seat.slots), progress, len(view.receipts))

    def bid(self, action: Any, seat: Seat, view: View) -> Fraction:
        """The action's three numbers weigh the value, the quote and the scale."""
        weights = np.asarray(action, float)
        if weights.shape != (3,) or not np.isfinite(weights).all():
            raise InputError(f"the action is {action!r}. Give three numbers, such as [1, 0, 0].")
        value, quote, scale = (
            Fraction(round(weight * _GRAIN), _GRAIN) for weight in weights.clip(-1, 1).tolist()
        )
        needed = view.quote(seat.slots) if quote else ZERO
        if needed == math.inf:
            return ZERO
        return max(ZERO, value * seat.value + quote * needed + scale * self.scale)


@dataclass(frozen=True)
class Trained(Advertiser, name="trained", live=True):
    """Bids as a learnt policy says, at its arrival and after each bump."""

    policy: Callable[[NDArray[Any]], Any]
    encoding: Encoding
    called: str

    @property
    def label(self) -> str:
        return self.called

    def bid(self, seat: Seat, view: View) -> Fraction:
        return self.encoding.bid(self.policy(self.encoding.observe_now(seat, view)), seat, view)

    bumped = bid


@dataclass(frozen=True)
class Controlled(Advertiser, name="learner", live=True):
    """Passes on the bid that was left in its notes."""

    def bid(self, seat: Seat, view: View) -> Fraction:
        bid: Fraction = view.notes.pop("bid")
        return bid

    bumped = bid
