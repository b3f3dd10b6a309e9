"""One bidder's utility as a function of its own bid, the others' bids being fixed.

The curve is 0 below the acceptance threshold, α·(bid − value) up to the survival threshold, and
value − price above it. So the best utility is the largest of 0, value − price and, if the bidder
can be bumped at all, α·(survival − value). The last is often a supremum that no bid attains.
Where the rules set a loss, a bumped bidder earns α·bid − loss·value.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple

from sim.market.amounts import ZERO, AmountLike, amount, positive_amount
from sim.market.rules import Rules
from sim.mechanism.engine import Status
from sim.mechanism.payments import Rates, loss, rates

DEFAULT_INCREMENT = Fraction(1, 100)
_REJECTED, _BUMPED, _SURVIVOR = Status.REJECTED, Status.BUMPED, Status.SURVIVOR


def worth(
    rules: Rules, status: Status, value: Fraction, wanted: bool, vested: Fraction | int = 1
) -> Fraction:
    """What a fate is worth to a bidder. Its utility is that, less what it pays."""
    if status is _BUMPED:
        return -loss(rules, value, vested)
    return value if status is _SURVIVOR and wanted else ZERO


class _Integers(NamedTuple):
    """A curve's amounts as whole numbers of 1/``unit``, which is much faster than fractions."""

    unit: int
    value: int
    acceptance: int
    survival: int
    price: int
    surviving: int
    bumped: int | None
    best_status: Status
    rates: Rates


@dataclass(frozen=True, init=False)
class Curve:
    """A bidder's fate and utility for every bid it could make.

    Attributes:
        value: The bidder's value.
        acceptance: The infimum of the bids that are accepted.
        survival: The infimum of the bids that survive.
        at_survival: What becomes of a bid of exactly ``survival``.
        rules: The seller's rules.
        wanted: False where the bidder names a slot it does not want, so surviving is worthless.
        exact: False where the best bid comes from a search, and so may not be the best of all.
    """

    value: Fraction
    acceptance: Fraction
    survival: Fraction
    at_survival: Status
    rules: Rules
    wanted: bool
    exact: ClassVar[bool] = True

    def __init__(
        self,
        value: Fraction,
        acceptance: Fraction,
        survival: Fraction,
        at_survival: Status,
        rules: Rules,
        wanted: bool = True,
    ) -> None:
        (v, v_unit), (ac, ac_unit) = value.as_integer_ratio(), acceptance.as_integer_ratio()
        (sv, sv_unit), shares = survival.as_integer_ratio(), rates(rules)
        one, price_shares, paid, lost = shares
        v, ac, sv = v * ac_unit * sv_unit, ac * v_unit * sv_unit, sv * v_unit * ac_unit
        price = sv * price_shares[ac < sv]
        surviving = v * one - price if wanted else -price
        bumped = paid * sv - lost * v if ac < sv or at_survival is _BUMPED else None
        if bumped is not None and bumped > 0 and bumped > surviving:
            best = _BUMPED
        else:
            best = _SURVIVOR if surviving > 0 else _REJECTED
        unit = v_unit * ac_unit * sv_unit * one
        self._integers: _Integers
        self.__dict__.update(
            value=value,
            acceptance=acceptance,
            survival=survival,
            at_survival=at_survival,
            rules=rules,
            wanted=wanted,
            _integers=_Integers(
                unit, v * one, ac * one, sv * one, price, surviving, bumped, best, shares
            ),
        )

    @property
    def price(self) -> Fraction:
        """What it pays if it survives."""
        return Fraction(self._integers.price, self._integers.unit)

    @property
    def surviving_utility(self) -> Fraction:
        """What it earns with any bid that survives."""
        return Fraction(self._integers.surviving, self._integers.unit)

    @property
    def bumped_utility(self) -> Fraction | None:
        """The supremum of what being bumped earns; None if no bid is bumped."""
        scaled = self._integers
        return None if scaled.bumped is None else Fraction(scaled.bumped, scaled.unit)

    @property
    def best_status(self) -> Status:
        """The fate that earns most: surviving on a tie, and rejection if nothing beats 0."""
        return self._integers.best_status

    @property
    def best_utility(self) -> Fraction:
        """The supremum of utility over all real bids."""
        scaled = self._integers
        best = max(scaled.surviving, scaled.bumped or 0)
        return Fraction(best, scaled.unit) if best > 0 else ZERO

    @property
    def attained(self) -> bool:
        """Whether some bid earns exactly ``best_utility``."""
        return self.best_status is not _BUMPED or self.at_survival is _BUMPED

    def status(self, bid: AmountLike) -> Status:
        """What becomes of a bid.

        Args:
            bid: The amount bid.
        """
        return self._status(*amount(bid, "bid").as_integer_ratio())

    def _status(self, top: int, bottom: int) -> Status:
        scaled = self._integers
        offered = top * scaled.unit
        acceptance, survival = scaled.acceptance * bottom, scaled.survival * bottom
        if offered >= survival:
            return self.at_survival if offered == survival else _SURVIVOR
        if offered == acceptance:
            return _BUMPED if offered and self.rules.boundary == "accept" else _REJECTED
        return _BUMPED if offered > acceptance else _REJECTED

    def _utility(self, bid: AmountLike) -> tuple[int, int]:
        scaled, (top, bottom) = self._integers, amount(bid, "bid").as_integer_ratio()
        status = self._status(top, bottom)
        if status is _BUMPED:
            one, _, paid, lost = scaled.rates
            return (
                paid * top * scaled.unit - lost * scaled.value * bottom,
                one * bottom * scaled.unit,
            )
        return (scaled.surviving, scaled.unit) if status is _SURVIVOR else (0, 1)

    def utility(self, bid: AmountLike) -> Fraction:
        """What a bid earns.

        Args:
            bid: The amount bid.
        """
        top, bottom = self._utility(bid)
        return Fraction(top, bottom) if top else ZERO

    def regret(self, bid: AmountLike) -> Fraction:
        """How far a bid falls short of ``best_utility``.

        Args:
            bid: The amount bid.
        """
        scaled, (top, bottom) = self._integers, self._utility(bid)
        short = max(0, scaled.surviving, scaled.bumped or 0) * bottom - top * scaled.unit
        return Fraction(short, scaled.unit * bottom) if short else ZERO

    def best_response(self, increment: AmountLike = DEFAULT_INCREMENT) -> Fraction:
        """A best bid, as near the value as may be.

        Args:
            increment: How near to go to a supremum that no bid attains.
        """
        step, scaled = positive_amount(increment, "the increment"), self._integers
        if scaled.best_status is _REJECTED:
            return self.value if self.wanted and self._utility(self.value)[0] >= 0 else ZERO
        if scaled.best_status is _SURVIVOR and self._status(scaled.value, scaled.unit) is _SURVIVOR:
            return self.value
        if self.at_survival is scaled.best_status:
            return self.survival
        if scaled.best_status is _SURVIVOR:
            return self.survival + step
        return self.survival - min(step, (self.survival - self.acceptance) / 2)
