"""Best responses and their dynamics from the definitions, on the brute-force auction."""

from dataclasses import dataclass
from fractions import Fraction

from sim import Advertiser, AuctionModel, Bid, Market
from tests.oracle import Oracle


class Seen:
    """What each bid of one row would have earned against the others' bids."""

    def __init__(self, market, row):
        self.oracle, self.row = Oracle(market), row
        self.thresholds = self.oracle.thresholds(row)
        self.bid, self.value = market.bids[row], market.values[row]

    def earns(self, bid):
        return self.oracle.utility(self.row, Fraction(bid), self.thresholds)

    def fate(self, bid):
        return self.oracle.status(self.row, bid)

    def prospects(self):
        """The supremum of what surviving earns, and of what being bumped earns (0 if it cannot)."""
        acceptance, survival = self.thresholds
        exposed = acceptance < survival or self.fate(survival) == "bumped"
        return self.earns(survival + 1), self.oracle.rules.alpha * (survival - self.value) * exposed

    def regret(self):
        return max(0, *self.prospects()) - self.earns(self.bid)

    def myopic(self, increment):
        (acceptance, survival), (surviving, bumped) = self.thresholds, self.prospects()
        if max(surviving, bumped) <= 0:
            new = self.value
        elif surviving >= bumped:
            tried = (self.value, survival, survival + increment)
            new = next(bid for bid in tried if self.fate(bid) == "survivor")
        elif self.fate(survival) == "bumped":
            new = survival
        else:
            new = max(survival - increment, (acceptance + survival) / 2)
        return new if self.earns(new) > self.earns(self.bid) else self.bid


def myopic_round(market, order, increment, together):
    """The bids after each of these rows has had its turn."""
    before = market
    for row in order:
        market = market.with_bid(row, Seen(before if together else market, row).myopic(increment))
    return market


@dataclass(frozen=True)
class Script(Advertiser):
    """Makes these bids, over and over, whatever happens."""

    bids: tuple

    def bid(self, seat, view):
        return self.bids[(view.round - 1) % len(self.bids)]


def against(strategy, value, rivals, rounds, rules, seed=0, unit=1):
    """Each round's market when the second of some bidders on one slot learns against scripts."""
    rows = [Bid(f"r{place}", bids[0] * unit, "s") for place, bids in enumerate(rivals)]
    field = [Script(tuple(bid * unit for bid in bids)) for bids in rivals]
    rows.insert(1, Bid("learner", value * unit, "s"))
    field.insert(1, strategy)
    model = AuctionModel(
        Market.of(rows, rules), field, seed=seed, increment=Fraction(unit) / 10, collect=False
    )
    return model.run(rounds).played
