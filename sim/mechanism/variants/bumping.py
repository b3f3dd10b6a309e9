"""The paper's rule, and two that accept and bump as it does but pay differently."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from sim.market.rules import Rules
from sim.mechanism import payments
from sim.mechanism.guarantees import promised_shares
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.terms import ALLOCATING, NEVER, Booking


@dataclass(frozen=True)
class Paper(Mechanism, name="paper"):
    """The paper's mechanism, under the market's rules."""

    _opens = True

    def worst_case(self, rules: Rules) -> Fraction | None:
        if not rules.guaranteed or not self._changes.isdisjoint({"open", *ALLOCATING}):
            return None
        if rules.reserve or (rules.loss or 0) > rules.alpha or rules.withdrawals == "honour":
            return None
        shares = promised_shares(rules.alpha, rules.gamma)
        return None if rules.bundles else shares["effective-efficiency"]


@dataclass(frozen=True)
class AlwaysDiscount(Paper, name="always-discount"):
    """Every survivor pays 1 − α of its survival threshold, whatever its acceptance threshold."""

    def _rules(self, rules: Rules) -> Rules:
        return replace(super()._rules(rules), discount="always")


@dataclass(frozen=True)
class SurvivalRefund(Paper, name="survival-refund"):
    """Pays a bumped bidder α times its survival threshold, and can run a deficit (Example 5).

    Where seats are lost so that no bid would survive, it pays α times the bid.
    """

    def bump_payment(self, booking: Booking) -> Fraction:
        survival = booking.survival
        return payments.bump_payment(booking.rules, booking.bid if survival == NEVER else survival)

    def _pays_without_limit(self, rules: Rules) -> bool:
        return rules.alpha > 0  # every rung is paid as if it were near the top
