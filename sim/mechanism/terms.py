"""What a mechanism's methods are asked, and the checks on what they answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, cast

from sim.errors import InputError, StrategyError, described
from sim.market.amounts import amount, signed_amount
from sim.market.rules import Rules

NEVER = cast(Fraction, math.inf)
"""The threshold that no bid meets. It compares with fractions as one would expect."""

ALLOCATING = frozenset({"opening_price", "bump_threshold"})
PAYING = frozenset({"survivor_price", "bump_payment"})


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
    """

    __slots__ = ("_held", "_thresholds", "bid", "rules", "time")

    def __init__(
        self,
        rules: Rules,
        bid: Fraction,
        time: Fraction | int,
        thresholds: Callable[[], tuple[Fraction, Fraction]] | None = None,
        held: Callable[[], Fraction | int] | None = None,
    ) -> None:
        self.rules, self.bid, self.time = rules, bid, time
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
        """How long it held a slot: until it was bumped, or until the last bid."""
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

    def bump_threshold(self, bid: Fraction, time: Fraction | int) -> Fraction:
        """What a newcomer must bid to bump this bid; ``NEVER`` if none can."""
        found = self._ask("bump_threshold", Booking(self.rules, bid, time), _threshold)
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
