"""Games for the tests, and their answers by brute force from the definitions."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

from sim import Bid, Market
from tests.oracle import Oracle
from tests.support import cases, one_slot, rules_of, tied_market

CASES = cases("games.jsonl")


def market_of(case):
    rows = enumerate(case["bidders"])
    return Market.of([Bid(f"b{n}", row["value"], row["slots"]) for n, row in rows], rules_of(case))


def awkward_game(seed, **size):
    """A tied market under any rules, perhaps with a liar, and who plays in it."""
    rng, market = random.Random(f"game {seed}"), tied_market(seed, **size)
    if rng.random() < 0.25:
        market = market.with_rules(discount="always")
    if rng.random() < 0.2:
        rows = list(market)
        liar = rng.randrange(len(rows))
        rows[liar] = replace(rows[liar], wants=rows[liar].slots[:1])
        market = market.with_rows(rows)
    rows = range(len(market))
    return market, sorted(rng.sample(rows, rng.randint((len(rows) + 1) // 2, len(rows))))


def squeezed_speculators():
    """Markets in which b's two thresholds are equal, and only a bid of exactly that is in doubt."""
    for gamma, boundary, ties in product([0, 1], ["accept", "reject"], ["newest", "oldest"]):
        yield one_slot(1, 0, (1 + gamma) ** 2, gamma=gamma, boundary=boundary, ties=ties)


class Player:
    """One bidder's utility for any bid, by running the auction again."""

    def __init__(self, market, row, oracle=None):
        self.row, self.oracle, self.rules = row, oracle or Oracle(market), market.rules
        own = market[row]
        self.value, self.worth = own.value, own.value * (set(own.slots) <= set(own.wants))
        acceptance, survival = self.oracle.thresholds(row)
        discounted = acceptance < survival or self.rules.discount == "always"
        self.price = survival * (1 - self.rules.alpha * discounted)

    def utility(self, bid, status=None):
        return {
            "survivor": self.worth - self.price,
            "bumped": self.rules.alpha * (bid - self.value),
            "rejected": 0,
        }[status or self.oracle.status(self.row, bid)]

    def best(self):
        """The supremum of utility, and whether a bid earns it. It is linear between breakpoints."""
        earned, limits = [], []
        for low, high in pairwise(self.oracle.breakpoints()):
            middle = (low + high) / 2
            earned += [self.utility(low), self.utility(middle)]
            limits.append(self.utility(high, self.oracle.status(self.row, middle)))
        return max(earned + limits), max(earned) >= max(limits)

    def regret(self):
        return self.best()[0] - self.utility(self.oracle.bids[self.row])


def largest_regret(market, players=None, independent=None):
    oracle = Oracle(market, independent)
    rows = range(len(market)) if players is None else map(market.row, players)
    return max(Player(market, row, oracle).regret() for row in rows)


def strategies_of(market, rows, grid, underbids):
    values = [market.values[row] for row in rows]
    points = [Fraction(point) for point in grid]
    return [sorted({value, *(x for x in points if underbids or x > value)}) for value in values]


def played(market, rows, bids):
    chosen = dict(zip(rows, bids, strict=True))
    return market.with_bids([chosen.get(row, bid) for row, bid in enumerate(market.bids)])


def payoff_table(market, rows, strategies):
    """Every profile's utilities."""
    table, players = {}, {}
    for bids in product(*strategies):
        table[bids] = []
        for place, row in enumerate(rows):
            others = place, bids[:place], bids[place + 1 :]
            if others not in players:
                players[others] = Player(played(market, rows, bids), row)
            table[bids].append(players[others].utility(bids[place]))
    return table


def table_equilibria(table, strategies):
    """The weak equilibria, and whether each is strict."""
    found = {}
    for bids, utilities in table.items():
        gains = [
            table[(*bids[:place], other, *bids[place + 1 :])][place] - utilities[place]
            for place, options in enumerate(strategies)
            for other in options
            if other != bids[place]
        ]
        if all(gain <= 0 for gain in gains):
            found[bids] = all(gain < 0 for gain in gains)
    return found
