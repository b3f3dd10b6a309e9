"""A coalition's profit by the oracle, and searches for plans that know nothing of ladders."""

import random
from bisect import bisect_left
from fractions import Fraction
from itertools import chain, combinations
from types import SimpleNamespace

from sim import Bid, Market, Rules
from tests.oracle import Oracle


def small_market(seed, most_bids=4, most_slots=3, seats=(1, 1, 1, 2)):
    """Rules with α ≤ γ/(1+γ), the edge included, and bids that tie or lie far apart."""
    rng = random.Random(seed)
    alpha, gamma = rng.choice([(0.25, 1), (0.25, 1), (0.4, 1), (0.5, 1), (0.2, 0.5), (0.5, 3)])
    rules = Rules(alpha, gamma, rng.choice(["accept", "reject"]), rng.choice(["newest", "oldest"]))
    slots = list("xyz"[: rng.randint(1, most_slots)])
    bids = [
        Bid(f"b{row}", rng.choice([2, 3, 4, 4, 6, 8, 9, 20]), rng.sample(slots, size))
        for row in range(rng.randint(1, most_bids))
        for size in [rng.randint(1, len(slots))]
    ]
    return Market.of(bids, rules, slots=slots, capacity={at: rng.choice(seats) for at in slots})


def subsets(items):
    return chain.from_iterable(combinations(items, size) for size in range(1, len(items) + 1))


def replayed(log, given, independent=None):
    """The summed utility of the bids that are not in ``given``, by the oracle."""
    oracle, profit = Oracle(log, independent), 0
    for row, fate in enumerate(oracle.run(oracle.bids)[0]):
        if log.bidders[row] not in given.rows:
            thresholds = oracle.thresholds(row) if fate == "survivor" else (0, 0)
            profit += oracle.utility(row, oracle.bids[row], thresholds)
    return profit


class Arena(Oracle):
    """Plays any plan, a list of (arrival, amount, choice set), against one small market.

    Fractions would be too slow. Amounts are whole numbers of 1/``UNIT``, and γ is a float that
    holds 1/2, 1 or 3 exactly, so no step rounds.
    """

    UNIT = 10_000 * 12**3

    def __init__(self, market):
        super().__init__(market)
        self.alpha, self.gamma = market.rules.alpha, market.rules.gamma
        self.rules = SimpleNamespace(**vars(market.rules) | {"gamma": float(self.gamma)})
        self.given = [(row + 0.5, int(b.bid * self.UNIT), b.slots) for row, b in enumerate(market)]
        self.places = list(subsets(market.slots))

    def fits(self, rows):
        key = tuple(sorted([self.sets[row] for row in rows]))
        if key not in self.known:
            self.known[key] = self.test(key)
        return self.known[key]

    def survival(self, row):
        points = self.breakpoints()
        above = bisect_left(points, True, key=lambda at: self.status(row, at + 0.5) == "survivor")
        return Fraction(points[above])

    def play(self, plan):
        """The given rows that survive, and the profit as the minimum bid goes to 0.

        Each chain's first bid is credited with the endless ladder that could have stood under it.
        A survivor is charged as if it got the discount.
        """
        moments, self.bids, self.sets = zip(*sorted([*plan, *self.given]), strict=True)
        statuses, bumped_by = self.run(self.bids)
        survivors, bumped, ladders, prices = set(), 0, 0, 0
        for row, (moment, status) in enumerate(zip(moments, statuses, strict=True)):
            if moment % 1:
                survivors |= {int(moment)} if status == "survivor" else set()
            elif status != "rejected":
                amount = self.bids[row] if status == "bumped" else self.survival(row)
                bumped += amount
                prices += amount * (status == "survivor")
                ladders += amount * (row not in bumped_by.values())
        profit = self.alpha * (bumped + ladders / self.gamma) - prices
        return frozenset(survivors), profit / self.UNIT

    def wander(self, seed, steps):
        """The best profit for each set of survivors, from a random walk over unrestricted plans."""
        rng, step = random.Random(seed), 1 + self.gamma
        amounts = [int(bid / step**k) for _, bid, _ in self.given for k in (-1, 0, 1, 1, 1, 2)]

        def offer():
            amount = rng.choice(amounts) // 10_000 * (10_000 - rng.choice([0, 1, 1, 2]))
            return rng.choice([0, rng.randint(0, len(self.given))]), amount, rng.choice(self.places)

        plan, profit, best = [], 0, {}
        for _ in range(steps):
            changed = [one for one in plan if rng.random() < 0.75]
            changed += [offer() for _ in range(rng.randint(1, 2))]
            survivors, found = self.play(changed)
            best[survivors] = max(found, best.get(survivors, found))
            if len(changed) <= 6 and (found >= profit or rng.random() < 0.03):
                plan, profit = changed, found
        return best
