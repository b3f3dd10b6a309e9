"""What a mechanism is: a name, and the methods in which it differs from the paper's."""

from __future__ import annotations

import dataclasses
from abc import ABC
from collections.abc import Collection
from fractions import Fraction
from typing import ClassVar

import numpy as np

from sim.market.amounts import ZERO, AmountLike
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism import payments
from sim.mechanism.auction import Auction
from sim.mechanism.engine import Engine
from sim.mechanism.fates import Fates
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import fates_of, outcome_of
from sim.mechanism.terms import ALLOCATING, PAYING, Booking
from sim.specs import Named


@dataclasses.dataclass(frozen=True)
class Sale:
    """What a mechanism did with one market, in short. Bidders are given by position, from 0.

    Attributes:
        survivors: Who is served.
        bumped: Who was accepted and then cancelled.
        revenue: All prices less all bump payments; None for a rule that sets no prices.
    """

    survivors: Collection[int]
    bumped: Collection[int] = ()
    revenue: Fraction | float | None = None


class Mechanism(Named, ABC):
    """A way to sell. Each method does as the paper does, so override only those that differ.

    Subclass it as a frozen dataclass, whose fields are the mechanism's parameters. The class
    statement takes ``name``; by default it is the class name in lower case. The methods must not
    use chance or keep state, because thresholds and saved logs replay the auction.

    A class with only ``sell`` sets no price for each bid. It can be a rival in a sweep.
    """

    _changes: ClassVar[frozenset[str]] = frozenset()
    """The methods of the open auction that this class or a parent overrides."""
    _opens: ClassVar[bool] = False
    _sells: ClassVar[bool] = False
    _prices_slots: ClassVar[bool] = False
    """Whether a bundle must bid the opening price for each of its slots."""
    _charges_bids: ClassVar[bool] = False
    """Whether it is a seller's policy, under which no payment depends on a threshold."""

    def __init_subclass__(cls, name: str | None = None) -> None:
        super().__init_subclass__(name)
        own = {key for key in vars(cls) if callable(getattr(cls, key, None))}
        cls._changes = frozenset(
            key
            for key in (*ALLOCATING, *PAYING, "open")
            if callable(method := getattr(cls, key)) and method is not getattr(Mechanism, key)
        )
        cls._sells = cls.sell is not Mechanism.sell
        if "_opens" not in vars(cls):
            only_sells = "sell" in own and not own & cls._changes
            cls._opens = not only_sells and (cls._opens or bool(cls._changes))

    def opening_price(self, rules: Rules) -> AmountLike:
        """The least bid that is accepted where a seat is free. The paper asks nothing.

        Args:
            rules: The seller's rules.
        """
        return ZERO

    def bump_threshold(self, booking: Booking) -> AmountLike | None:
        """What a newcomer must bid to bump this bid. The paper asks 1 + γ times the bid.

        Of a newcomer's rivals, the one with the lowest threshold is bumped.

        Args:
            booking: The bid, as it is accepted.

        Returns:
            At least the bid, or None if it is never bumped.
        """
        return (1 + booking.rules.gamma) * booking.bid

    def survivor_price(self, booking: Booking) -> AmountLike:
        """What a survivor pays. The paper asks its survival threshold, or 1 − α of that.

        Args:
            booking: The survivor's bid at the close.
        """
        return payments.price(booking.rules, booking.acceptance, booking.survival)

    def bump_payment(self, booking: Booking) -> AmountLike:
        """What a bumped bidder is paid; below 0 if it pays. The paper gives α of its bid.

        Args:
            booking: The bumped bid.
        """
        return payments.bump_payment(booking.rules, booking.bid)

    def upfront_payment(self, booking: Booking) -> AmountLike:
        """What a bid pays on being accepted, whatever follows. The paper asks nothing.

        Args:
            booking: The bid, as it is accepted.
        """
        return ZERO

    def withdrawal_payment(self, booking: Booking) -> AmountLike:
        """What an accepted bid pays to withdraw. Overriding this lets bids withdraw.

        Args:
            booking: The bid, as it leaves.
        """
        return ZERO

    def open(self, market: Market) -> Auction:
        """An auction of the market's slots, without any bids yet.

        Override it, to return a subclass of ``Auction`` with its own ``quote``, where acceptance
        depends on more than the rival's bid.

        Args:
            market: Gives the inventory and the rules. Its bids are not submitted, and its lost
                seats are left to whoever runs the auction.
        """
        rules = dataclasses.replace(market.rules, mechanism=self._for(market))  # type: ignore[arg-type]
        return Auction(market.inventory, rules)

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        """Decide on all of a market's bids at once. Sweeps compare mechanisms by this.

        Args:
            market: The bids and the rules.
            rng: The source of any chance.

        Returns:
            The rows that are served, those that are bumped, and the revenue.
        """
        totals = outcome_of(market.with_rules(mechanism=self)).totals
        return Sale(totals.survivor_rows.tolist(), totals.bumped_rows.tolist(), totals.revenue)

    def worst_case(self, rules: Rules) -> Fraction | float | None:
        """The share of OPT that its expected effective efficiency is known to reach, if any.

        Args:
            rules: The seller's rules.
        """
        return None

    @property
    def _exact(self) -> bool:
        """Whether ``Curve`` describes it, under the rules that ``_rules`` gives."""
        return not self._changes

    def _for(self, market: Market) -> Mechanism:
        """Itself, with any parameter filled in that it takes from the market's bidders."""
        return self

    def _vested(self, booking: Booking) -> Fraction | int:
        """The part of α that a bumped bid is paid, and so by default the part that it loses."""
        return 1

    def _pays_without_limit(self, rules: Rules) -> bool:
        """Whether speculators gain by bumping their own ladder up to any height.

        The lower rungs are paid α/γ of the top, and the top may cost only 1 − α of itself. If it
        may withdraw for free, it costs nothing.
        """
        free = rules.withdrawals == "honour" and "withdrawal_payment" not in self._changes
        return rules.alpha * (1 + rules.gamma) > rules.gamma * (not free)

    def _bumps_as_paper(self, market: Market) -> bool:
        """Whether it accepts and bumps these bids as the paper does."""
        return self._changes <= PAYING

    def _rules(self, rules: Rules) -> Rules:
        """The paper's rules as this mechanism applies them."""
        return dataclasses.replace(rules, mechanism="paper")

    def _fates(self, market: Market, engine: Engine | None) -> Fates:
        """What it makes of a market's bids, and of others in their place."""
        return fates_of(self, market, engine)

    def _settle(self, market: Market, engine: Engine | None = None) -> Outcome:
        """``settle``, for the modules that it stands on. The market's rules name this mechanism."""
        return outcome_of(market, engine)
