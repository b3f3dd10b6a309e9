"""Can an advertiser lower its price with a further bid that loses? The paper does not ask."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least
from sim import Outcome, Status


class ShillDiscount(Claim, name="shill-discount"):
    """A rejected shill never lowers the price that its owner pays.

    A rejected bid changes nobody's fate and is paid nothing, so that is the only way it can help.
    """

    bidding = "truthful"
    shills = True
    most_bids = 6
    fates: ClassVar[tuple[Status, ...]] = (Status.REJECTED,)

    def holds(self, outcome: Outcome) -> Iterator[Comparison]:
        market = outcome.market
        for row, shill in enumerate(market):
            owner = shill.owner
            if outcome.status(row) in self.fates and outcome.status(owner) is Status.SURVIVOR:
                alone = outcome.rerun(market.with_rows(bid for bid in market if bid != shill))
                if alone.status(owner) is Status.SURVIVOR:
                    yield at_least(
                        outcome.payment(owner),
                        alone.payment(owner),
                        what="the price with the shill",
                        against="the price without it",
                        bidder=owner,
                        alternative=alone.market,
                    )


class LosingShill(ShillDiscount, name="losing-shill"):
    """A shill that is rejected or bumped never lowers the price that its owner pays."""

    fates = (Status.REJECTED, Status.BUMPED)
