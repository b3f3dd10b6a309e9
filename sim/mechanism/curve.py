"""One bidder's utility as a function of its own bid, the others' bids being fixed.

The curve is 0 below the acceptance threshold, α·(bid − value) up to the survival threshold, and
value − price above it. So the best utility is the largest of 0, value − price and, if the bidder
can be bumped at all, α·(survival − value). The last is often a supremum that no bid attains.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from sim.market.amounts import ZERO, AmountLike, amount, positive_amount
from sim.market.rules import Rules
from sim.mechanism.engine import Status

DEFAULT_INCREMENT = Fraction(1, 100)


@dataclass(frozen=True)
class Curve:
    """A bidder's fate and utility for every bid it could make.

    Attributes:
        value: The bidder's value.
        acceptance: The infimum of the bids that are accepted.
        survival: The infimum of the bids that survive.
        at_survival: What becomes of a bid of exactly ``survival``.
        rules: The seller's rules.
        wanted: False where the bidder names a slot it does not want, so surviving is worthless.
    """

    value: Fraction
    acceptance: Fraction
    survival: Fraction
    at_survival: Status
    rules: Rules
    wanted: bool = True

    @cached_property
    def price(self) -> Fraction:
        """What it pays if it survives."""
        return self.survival * self.rules.price_share(self.acceptance < self.survival)

    @cached_property
    def surviving_utility(self) -> Fraction:
        return self.value - self.price if self.wanted else -self.price

    @cached_property
    def bumped_utility(self) -> Fraction | None:
        """The supremum of what being bumped earns; None if no bid is bumped."""
        if self.acceptance < self.survival or self.at_survival is Status.BUMPED:
            return self.rules.alpha * (self.survival - self.value)
        return None

    @cached_property
    def best_status(self) -> Status:
        """The fate that earns most: surviving on a tie, and rejection if nothing beats 0."""
        bumped = self.bumped_utility
        if bumped is not None and bumped > 0 and bumped > self.surviving_utility:
            return Status.BUMPED
        return Status.SURVIVOR if self.surviving_utility > 0 else Status.REJECTED

    @property
    def best_utility(self) -> Fraction:
        """The supremum of utility over all real bids."""
        return max(ZERO, self.surviving_utility, self.bumped_utility or ZERO)

    @property
    def attained(self) -> bool:
        """Whether some bid earns exactly ``best_utility``."""
        return self.best_status is not Status.BUMPED or self.at_survival is Status.BUMPED

    def status(self, bid: AmountLike) -> Status:
        offered = amount(bid, "bid")
        if offered > self.survival:
            return Status.SURVIVOR
        if offered == self.survival:
            return self.at_survival
        if offered == self.acceptance:
            accepted = bool(offered) and self.rules.boundary == "accept"
        else:
            accepted = offered > self.acceptance
        return Status.BUMPED if accepted else Status.REJECTED

    def utility(self, bid: AmountLike) -> Fraction:
        offered = amount(bid, "bid")
        status = self.status(offered)
        if status is Status.BUMPED:
            return self.rules.alpha * (offered - self.value)
        return self.surviving_utility if status is Status.SURVIVOR else ZERO

    def regret(self, bid: AmountLike) -> Fraction:
        """How far a bid falls short of ``best_utility``."""
        return self.best_utility - self.utility(bid)

    def best_response(self, increment: AmountLike = DEFAULT_INCREMENT) -> Fraction:
        """A best bid, as near the value as may be; within ``increment`` of an unattained one."""
        step = positive_amount(increment, "the increment")
        if self.best_status is Status.REJECTED:
            return self.value if self.wanted else ZERO
        if self.best_status is Status.SURVIVOR and self.status(self.value) is Status.SURVIVOR:
            return self.value
        if self.at_survival is self.best_status:
            return self.survival
        if self.best_status is Status.SURVIVOR:
            return self.survival + step
        return self.survival - min(step, (self.survival - self.acceptance) / 2)
