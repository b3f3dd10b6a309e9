"""What a mechanism's methods are asked, and the checks on what they answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

from sim.errors import InputError, StrategyError, described
from sim.market.amounts import ZERO, amount, signed_amount
from sim.market.bid import ChoiceSet
from sim.market.reserves import BySlot
from sim.market.rules import Rules
from sim.mechanism.scrutiny import doubt_about
from sim.tracing import Traced, note_search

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
        slots: Its choice set.

    Args:
        thresholds: Gives ``acceptance`` and ``survival``; None while the auction is open.
        held: Gives ``held``; None while that is not known.
        close: Gives ``close``; None while that is not known.
    """

    __slots__ = ("_close", "_held", "_thresholds", "bid", "protection", "rules", "slots", "time")

    def __init__(
        self,
        rules: Rules,
        bid: Fraction,
        time: Fraction | int,
        thresholds: Callable[[], tuple[Fraction, Fraction]] | None = None,
        held: Callable[[], Fraction | int] | None = None,
        protection: Fraction = ZERO,
        slots: ChoiceSet = (),
        close: Fraction | None = None,
    ) -> None:
        self.rules, self.bid, self.time, self.protection = rules, bid, time, protection
        self.slots, self._thresholds, self._held, self._close = slots, thresholds, held, close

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
        held = self._held()
        return held if type(held) is Traced else Fraction(held)

    @property
    def close(self) -> Fraction:
        """When the auction closes, which is the time of the market's last bid."""
        if self._close is None:
            raise NotKnownYetError("close")
        return self._close


class Terms:
    """A mechanism under given rules. Its answers come back exact, or as a one-line error.

    Args:
        mechanism: A ``Mechanism``.
        rules: The rules that its methods are shown.
        close: When the auction closes, where that is known.

    Attributes:
        sells_withdrawal: Whether the mechanism itself offers the right to withdraw.
        allows_withdrawal: Whether a bid with a time to withdraw leaves then.
        searched: Whether a threshold has come from a search.
    """

    searched = False

    def __init__(self, mechanism: Any, rules: Rules, close: Fraction | None = None) -> None:
        self.mechanism, self.rules, self.close = mechanism, rules, close
        self.sells_withdrawal = "withdrawal_payment" in mechanism._changes
        self.by_size: bool = rules.bundles and mechanism._prices_slots
        self.allows_withdrawal = self.sells_withdrawal or rules.withdrawals == "honour"

    def least_bid(self, slots: ChoiceSet = ()) -> Fraction:
        """What a free seat takes: the opening price, or the one reserve for all slots."""
        opening, reserve = self._ask("opening_price", self.rules, amount), self.rules.reserve
        opening = opening * len(set(slots)) if slots and self.by_size else opening
        return opening if isinstance(reserve, BySlot) else max(opening, reserve)

    def bump_threshold(
        self, bid: Fraction, time: Fraction | int, protection: Fraction, slots: ChoiceSet = ()
    ) -> Fraction:
        """What a newcomer must bid to bump this bid; ``NEVER`` if none can."""
        booking = Booking(self.rules, bid, time, None, None, protection, slots, self.close)
        if "bump_threshold" not in self.mechanism._changes:  # the paper's needs no checks
            return self.mechanism.bump_threshold(booking)  # type: ignore[no-any-return]
        found = self._ask("bump_threshold", booking, _threshold)
        if found < bid:
            if type(bid) is Traced:
                bid.trace.give_up("its bump_threshold is below some bids")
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
        known = copy(booking)
        known._thresholds = known._held = None
        return self._ask("upfront_payment", known, signed_amount)

    def withdrawal_payment(self, booking: Booking) -> Fraction:
        """What a bid pays on withdrawing."""
        return self._ask("withdrawal_payment", booking, signed_amount)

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

    def quote(self, auction: object, choices: ChoiceSet) -> Fraction:
        """The quote of the mechanism's own kind of auction."""
        return self._ask("quote", choices, _threshold, auction)

    @cached_property
    def doubt(self) -> str | None:
        """Why tracing its methods would prove nothing; None if it does."""
        return doubt_about(self.mechanism, self.mechanism._changes)

    def note_search(self, reason: str) -> None:
        """Say that thresholds come from a search, and why."""
        self.searched = True
        note_search(search_note(self.mechanism.label, "thresholds", reason))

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


def search_note(mechanism: str, what: str, reason: str | None) -> str:
    """Why some of a mechanism's answers are not exact, in one line."""
    return f'mechanism "{mechanism}" cannot be traced, so its {what} come from a search: {reason}.'


def _threshold(answer: Any, name: str) -> Fraction:
    never = answer is None or (type(answer) is float and answer == math.inf)
    return NEVER if never else amount(answer, name)
