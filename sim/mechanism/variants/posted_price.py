"""First come, first served at one price."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from operator import truediv

import numpy as np

from sim.errors import InputError
from sim.market.amounts import Amounts, amount
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism.engine import SURVIVOR
from sim.mechanism.mechanism import Mechanism, Sale
from sim.mechanism.offline import remaining
from sim.mechanism.settle import paper_engine
from sim.mechanism.terms import Booking
from sim.tracing import Symbolic


@dataclass(frozen=True)
class PostedPrice(Mechanism, name="posted-price"):
    """First come, first served at one price, with no cancellations.

    Attributes:
        price: An amount, or ``clearing``: the k-th highest value, where k bidders can be served at
            once. That takes knowledge of the market's values, which flatters this rule.
            With bundles, the price and those values are for each slot.
    """

    _prices_slots = True

    price: str = "clearing"

    def __post_init__(self) -> None:
        if not isinstance(self.price, Symbolic):
            object.__setattr__(self, "price", str(self.price))
        if self.price != "clearing":
            amount(self.price, "the posted price")

    @staticmethod
    def _written(parameter: object) -> str:
        return "clearing" if isinstance(parameter, Symbolic) else str(parameter)

    def opening_price(self, rules: Rules) -> Fraction:
        if self.price == "clearing":
            raise InputError(
                "the clearing price needs a market. Give a price, or use open(market)."
            )
        return amount(self.price)

    def bump_threshold(self, booking: Booking) -> None:
        return None

    def survivor_price(self, booking: Booking) -> Fraction:
        price = self.opening_price(rules := booking.rules)
        price = price * len(set(booking.slots)) if rules.bundles else price
        return booking.acceptance if rules.reserve else price

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        # A sale on bids alone takes them for the values.
        return super().sell(replace(market, values=market.bids, owners=None, wants=None), rng)

    def _pays_without_limit(self, rules: Rules) -> bool:
        return False

    def _for(self, market: Market) -> Mechanism:
        if self.price != "clearing":
            return self
        demand = remaining(market.truthful())[0]
        seats = len(first_served(demand, demand.bids.positive))
        if seats and market.rules.bundles:
            sizes = map(len, map(set, demand.choice_sets))
            return replace(self, price=sorted(map(truediv, demand.bids, sizes))[-seats])
        return replace(self, price=demand.bids[demand.bids._falling()[seats - 1]] if seats else 0)  # type: ignore[arg-type]

    def _rules(self, rules: Rules) -> Rules:
        return replace(super()._rules(rules), boundary="accept")


def first_served(market: Market, willing: np.typing.ArrayLike) -> list[int]:
    """Those of the willing who fit beside the earlier ones. Equal bids never bump at γ = 1."""
    rules = Rules(gamma=1, bundles=market.rules.bundles)
    equal = market.with_bids(Amounts(np.array(willing, np.int64))).with_rules(rules)
    served: list[int] = np.flatnonzero(
        paper_engine(equal).allocate(equal).status == SURVIVOR
    ).tolist()
    return served
