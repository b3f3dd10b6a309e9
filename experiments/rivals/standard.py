"""The two ways to sell without cancelling: wait for every bid, or never go back on one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from experiments.rivals.mechanism import Mechanism, Sale
from sim import Market, Rules, settle
from sim.market.amounts import ZERO, Amounts, amount


@dataclass(frozen=True)
class VCG(Mechanism, name="vcg"):
    """The offline optimum at VCG prices. Nobody has an answer until the last bid is in."""

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        optimum = settle(market).totals.optimum
        return Sale(optimum.winners, revenue=optimum.revenue)

    def worst_case(self, rules: Rules) -> float:
        return 1


@dataclass(frozen=True)
class PostedPrice(Mechanism, name="posted-price"):
    """First come, first served at one price, with no cancellations.

    The ``clearing`` price is the k-th highest bid, where k bidders can be served at once. It takes
    knowledge of the market's bids, which flatters this rule.
    """

    price: str = "clearing"

    def __post_init__(self) -> None:
        object.__setattr__(self, "price", str(self.price))
        if self.price != "clearing":
            amount(self.price, "the posted price")

    def sell(self, market: Market, rng: np.random.Generator) -> Sale:
        bids = list(market.bids)
        if self.price != "clearing":
            price = amount(self.price)
        else:
            seats = len(first_served(market, market.bids.positive))
            price = sorted(bids)[-seats] if seats else ZERO
        served = first_served(market, [bid > 0 and bid >= price for bid in bids])
        return Sale(served, revenue=price * len(served))


def first_served(market: Market, willing: np.typing.ArrayLike) -> list[int]:
    """Those of the willing who fit beside the earlier ones. Equal bids never bump at γ = 1."""
    equal = market.with_bids(Amounts(np.array(willing, np.int64))).with_rules(Rules(gamma=1))
    served: list[int] = settle(equal).totals.survivor_rows.tolist()
    return served
