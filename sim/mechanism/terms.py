"""What a mechanism's methods are asked, and the checks on what they answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, cast

from sim.errors import InputError, StrategyError, described
from sim.market.amounts import ZERO, amount, signed_amount
from sim.market.reserves import BySlot
from sim.market.rules import Rules

NEVER = cast(Fraction, math.inf)
"""The threshold that no bid meets. It compares with fractions as one would expect."""

ALLOCATING = frozenset({"opening_price", "bump_threshold"})
PAYING = frozenset({"survivor_price", "bump_payment", "upfront_payment", "withdrawal_payment"})


class NotKnownYetError(Exception):
    """A mechanism asked for something that only a later event decides."""

    def __init__(self, what: str) -> None:
        super().__init__(f"booking.{what} is not known yet when a bid is accepted")


class Booking:
    """An accepted bid, as a mechanism sees it. The seller knows no values.

    Attributes:
        rules: The seller's rules.
        bid: The amount bid.
        time: When it arrived. A market without times counts them in rows.
        protection: The protection that it buys.

    Args:
        thresholds: Gives ``acceptance`` and ``survival``; None while the auction is open.
        held: Gives ``held``; None while that is not known.
    """

    __slots__ = ("_held", "_thresholds", "bid", "protection", "rules", "time")

    def __init__(
        self,
        rules: Rules,
        bid: Fraction,
        time: Fraction | int,
        thresholds: Callable[[], tuple[Fraction, Fraction]] | None = None,
        held: Callable[[], Fraction | int] | None = None,
        protection: Fraction = ZERO,
    ) -> None:
        self.rules, self.bid, self.time, self.protection = rules, bid, time, protection
        self._thresholds, self._held = thresholds, held

    @property
    def acceptance(self) -> Fraction:
        """The infimum of the bids with which it would have been accepted."""
        if self._thresholds is None:
            raise NotKnownYetError("acceptance")
        return self._thresholds()[0]

    @property
    def survival(self) -> Fraction:
        """The infimum of the bids with which it would have survived."""
        if self._thresholds is None:
            raise NotKnownYetError("survival")
        return self._thresholds()[1]

    @property
    def held(self) -> Fraction:
        """How long it held a slot: until it was bumped or withdrew, or until the last bid."""
        if self._held is None:
            raise NotKnownYetError("held")
        return Fraction(self._held())


class Terms:
    """A mechanism under given rules. Its answers come back exact, or as a one-line error.

    Args:
        mechanism: A ``Mechanism``.
        rules: The rules that its methods are shown.
    """

    def __init__(self, mechanism: Any, rules: Rules) -> None:
        self.mechanism, self.rules = mechanism, rules

    def opening_price(self) -> Fraction:
        """The least bid for a free seat."""
        return self._ask("opening_price", self.rules, amount)

    def bump_threshold(self, bid: Fraction, time: Fraction | int, protection: Fraction) -> Fraction:
        """What a newcomer must bid to bump this bid; ``NEVER`` if none can."""
        booking = Booking(self.rules, bid, time, protection=protection)
        found = self._ask("bump_threshold", booking, _threshold)
        if found < bid:
            raise self.failure(
                f"its bump_threshold for a bid of {float(bid):g} is {float(found):g}. "
                "Return at least the bid, or None if it is never bumped."
            )
        return found

    def survivor_price(self, booking: Booking) -> Fraction:
        """What a survivor pays."""
        return self._ask("survivor_price", booking, signed_amount)

    def bump_payment(self, booking: Booking) -> Fraction:
        """What a bumped bidder is paid."""
        return self._ask("bump_payment", booking, signed_amount)

    def upfront_payment(self, booking: Booking) -> Fraction:
        """What a bid pays on being accepted."""
        if "upfront_payment" not in self.mechanism._changes:
            return ZERO
        known = Booking(self.rules, booking.bid, booking.time, protection=booking.protection)
        return self._ask("upfront_payment", known, signed_amount)

    def withdrawal_payment(self, booking: Booking) -> Fraction:
        """What a bid pays on withdrawing."""
        return self._ask("withdrawal_payment", booking, signed_amount)

    @property
    def allows_withdrawal(self) -> bool:
        """Whether a bid with a time to withdraw leaves then."""
        return "withdrawal_payment" in self.mechanism._changes

    def check_withdrawal(self, bidder: str, time: Fraction | int, withdraw: Fraction) -> None:
        """Refuse a withdrawal that could not happen."""
        if isinstance(self.rules.reserve, BySlot):
            raise InputError(
                "a reserve by slot is the seller's own first bid, which a withdrawal would not "
                "bring back. Give one reserve for all slots."
            )
        if withdraw < time:
            raise InputError(
                f'bidder "{bidder}" withdraws {float(time - withdraw):g} before the time of its '
                "bid. Give a later withdraw time, or none."
            )

    def quote(self, auction: object, choices: tuple[str, ...]) -> Fraction:
        """The quote of the mechanism's own kind of auction."""
        return self._ask("quote", choices, _threshold, auction)

    def failure(self, cause: str) -> StrategyError:
        """The error that names this mechanism."""
        return StrategyError(f'mechanism "{self.mechanism.label}" failed: {cause}')

    def _ask(
        self,
        method: str,
        argument: object,
        read: Callable[[Any, str], Fraction],
        asked: object = None,
    ) -> Fraction:
        try:
            answer = getattr(asked or self.mechanism, method)(argument)
            if answer is None and read is not _threshold:
                raise InputError(f"its method {method} returned None. Return an amount.")
            return read(answer, f"its {method}")
        except StrategyError:
            raise
        except Exception as error:
            raise self.failure(described(error)) from error


def _threshold(answer: Any, name: str) -> Fraction:
    never = answer is None or (type(answer) is float and answer == math.inf)
    return NEVER if never else amount(answer, name)
