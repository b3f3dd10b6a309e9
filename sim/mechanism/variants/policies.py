"""Four policies of a seller whose guests pay what they book, as a hotel's or an airline's do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from sim.errors import InputError
from sim.market.amounts import amount
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism.accelerators import prices_in_kernel
from sim.mechanism.auction import Auction
from sim.mechanism.engine import Engine
from sim.mechanism.fates import Fates
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.priced import ByPrices, PricedAuction
from sim.mechanism.prices import Prices, read_prices
from sim.mechanism.settle import replays_of
from sim.mechanism.terms import Booking

_ALL = Fraction(1)
_FINEST = 10**9


class _Policy(Mechanism):
    """A survivor pays its bid, and a bumped guest is paid α of its own."""

    _charges_bids = True

    prices: str = "0"
    scale: Fraction = _ALL
    max_bumped: Fraction = _ALL

    def __post_init__(self) -> None:
        for name in self.defaults():
            given = getattr(self, name)
            object.__setattr__(self, name, str(given) if name == "prices" else amount(given, name))
        if self.max_bumped > 1 or self.max_bumped.denominator > _FINEST:
            raise InputError(f"max_bumped is {self.max_bumped}. Give a share such as 0.02 or 2%.")
        read_prices(self.prices)

    @property
    def _prices(self) -> Prices:
        return read_prices(self.prices)

    def survivor_price(self, booking: Booking) -> Fraction:
        return booking.bid

    def open(self, market: Market) -> Auction:
        return PricedAuction(market.inventory, replace(market.rules, mechanism=self))  # type: ignore[arg-type]

    def _pays_without_limit(self, rules: Rules) -> bool:
        """A ladder's lower rungs are paid α/γ of its top, which costs all of itself, or leaves."""
        if "bump_threshold" in self._changes or not self.max_bumped:
            return False
        free = rules.withdrawals == "honour"
        return rules.alpha > 0 if free else rules.alpha > rules.gamma and self.max_bumped == 1

    def _fates(self, market: Market, engine: Engine | None) -> Fates:
        general = replays_of(self, market)
        if engine is not None or not prices_in_kernel(market):
            return general
        return ByPrices(general, bool(market.withdrawals) and general.terms.allows_withdrawal)


@dataclass(frozen=True)
class FirstCome(_Policy, name="first-come"):
    """Accepts whatever fits, at its bid, and never bumps."""

    def bump_threshold(self, booking: Booking) -> None:
        return None


@dataclass(frozen=True)
class BidPrices(FirstCome, name="bid-prices"):
    """Accepts what fits and covers the prices of its seats, at its bid, and never bumps.

    Attributes:
        prices: An amount for each seat, or the table that ``seller`` fits to a forecast.
        scale: What multiplies them.
    """

    prices: str = "0"
    scale: Fraction = _ALL


@dataclass(frozen=True)
class BumpBlind(_Policy, name="bump-blind"):
    """Accepts what fits, or pays 1 + γ times the guests that it bumps. A survivor pays its bid.

    Attributes:
        max_bumped: The share of accepted bids that may be bumped.
    """

    max_bumped: Fraction = _ALL


@dataclass(frozen=True)
class BumpInformed(_Policy, name="bump-informed"):
    """Accepts what covers the prices of its free seats, and 1 + γ times the guests that it bumps.

    Attributes:
        prices: An amount for each seat, or the table that ``seller`` fits to a forecast.
        scale: What multiplies them.
        max_bumped: The share of accepted bids that may be bumped.
    """

    prices: str = "0"
    scale: Fraction = _ALL
    max_bumped: Fraction = _ALL
