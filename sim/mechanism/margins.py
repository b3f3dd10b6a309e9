"""What a rule tells an attacker without a market's bids: what bumps what, and where it changes."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.market.market import Market
from sim.mechanism.catalogue import changed_methods, mechanism_of
from sim.mechanism.settle import open_auction, replays_of
from sim.mechanism.terms import NEVER, Booking
from sim.mechanism.trials import Rung
from sim.tracing import Position, Untraceable, sweep


class Margins:
    """Its answers are guesses, which only a replay confirms.

    Args:
        market: Gives the rule, the slots and the times.
        typical: An amount of the size of its bids.
        place: A choice set on which to try a mechanism's own auction.
        seats: How many bids fill that.
    """

    def __init__(self, market: Market, typical: Fraction, place: ChoiceSet, seats: int) -> None:
        self._market, self._typical, self._place = market, typical, place
        self._terms = replays_of(mechanism_of(market.rules), market).terms
        changed = changed_methods(market.rules)
        self._asks = "bump_threshold" in changed and "open" not in changed
        self._slope, self._jump, quotes = 1 + market.rules.gamma, ZERO, []
        for amount in (typical, 2 * typical) if "open" in changed else ():
            auction = open_auction(market)
            for seat in range(min(seats, len(market))):
                auction.submit(str(seat), amount, place)
            quotes.append(auction._exact_quote(place))
        if quotes and typical <= quotes[0] < quotes[1] < NEVER:
            self._slope, self._jump = (quotes[1] - quotes[0]) / typical, 2 * quotes[0] - quotes[1]

    def over(self, amount: Fraction, rung: Rung) -> Fraction:
        """The lowest bid that bumps this rung, if it bids this amount."""
        if not self._asks or amount <= 0:
            return amount * self._slope + self._jump
        market = self._market
        time = market.arrival_times[min(rung.moment, len(market) - 1)]
        slots = tuple(market.slots[slot] for slot in rung.slots)
        return self._terms.bump_threshold(amount, time, rung.protection, slots)

    def under(self, amount: Fraction, rung: Rung) -> Fraction:
        """The most that this rung can bid, and be bumped by this amount."""
        guess = (amount - self._jump) / self._slope
        if not self._asks or self.over(guess, rung) == amount:
            return guess
        pieces = self._pieces(lambda bid: self.over(bid, rung) <= amount)
        return max((end.point for _, end, bumped in pieces if bumped and end), default=guess)

    def turns(self, of: str) -> list[Fraction]:
        """Where a bumped bid's payment changes its form, in one of three things of its booking.

        Args:
            of: ``protection``, ``acceptance`` or ``held``.
        """
        terms, bid = self._terms, self._typical
        start, close = self._market.arrival_times[0], terms.close
        span = self._market.arrival_times[-1] - start

        def paid(unknown: Fraction) -> Fraction:
            known = {"protection": ZERO, "acceptance": ZERO, "held": span, of: unknown}
            fate = lambda: (known["acceptance"], 2 * bid), lambda: known["held"]
            booking = Booking(
                terms.rules, bid, start, *fate, known["protection"], self._place, close
            )
            return terms.bump_payment(booking) - terms.upfront_payment(booking)

        return [end.point for _, end, _ in self._pieces(paid) if end]

    def _pieces(
        self, function: Callable[[Fraction], object]
    ) -> list[tuple[Position, Position | None, object]]:
        try:
            return [] if self._terms.doubt else list(sweep(function))
        except Untraceable:
            return []
