"""The rule for bundles by brute force from its definition. It shares no code with the product."""

import random
from fractions import Fraction
from itertools import combinations

from sim import Bid, Market, Rules
from tests.oracle import Oracle


def subsets(rows):
    return (set(some) for size in range(len(rows) + 1) for some in combinations(sorted(rows), size))


class BundleOracle(Oracle):
    def __init__(self, market):
        seats = market.capacity_of
        super().__init__(
            market, lambda sets: all(sum(s in held for held in sets) <= seats[s] for s in seats)
        )
        honoured = market.rules.withdrawals == "honour"
        self.leaves = [bid.withdraw if honoured else None for bid in market]
        self.times = market.arrival_times

    def run(self, bids):
        """The statuses and who bumped whom. A bid that withdraws unbumped is a survivor here."""
        alive, gone, bumped_by, rules = set(), set(), {}, self.rules
        for row, bid in enumerate(bids):
            leaves = self.leaves
            gone |= {
                old for old in alive if leaves[old] is not None and leaves[old] < self.times[row]
            }
            alive -= gone
            spared = sorted(alive, reverse=rules.ties == "oldest")
            victims = min(
                (some for some in subsets(alive) if self.fits(alive - some | {row})),
                key=lambda some: (sum(bids[old] for old in some), [old in some for old in spared]),
            )
            needed = max((1 + rules.gamma) * sum(bids[old] for old in victims), rules.reserve)
            if bid and (bid > needed or (bid == needed and rules.boundary == "accept")):
                alive = alive - victims | {row}
                bumped_by |= dict.fromkeys(victims, row)
        statuses = [
            "survivor" if row in alive | gone else "bumped" if row in bumped_by else "rejected"
            for row in range(len(bids))
        ]
        return statuses, bumped_by

    def thresholds(self, row):
        """Each is a whole number of one small unit, so bisection between those finds it."""
        step = 1 + self.rules.gamma
        unit = Fraction(1, step.numerator * step.denominator * self.rules.reserve.denominator)
        for bottom in {bid.denominator for bid in self.bids}:
            unit /= bottom
        found = []
        for enough in ({"survivor", "bumped"}, {"survivor"}):
            low, high = 0, int((step * sum(self.bids) + self.rules.reserve) / unit) + 1
            while low < high:
                middle = (low + high) // 2
                if self.status(row, (middle + Fraction(1, 2)) * unit) in enough:
                    high = middle
                else:
                    low = middle + 1
            found.append(low * unit)
        return tuple(found)


def tied_bundles(seed, *, bids=(1, 7), slots=(1, 5), runs=None, seats=(1, 1, 2), **rules):
    """A random market of bundles, in which many sets cost the same or sit on a bump boundary."""
    rng = random.Random(seed)
    alpha, gamma = rng.choice([(0.25, 1), (0.2, 0.5), (0, 0), (0.25, 0), (0.25, 1)])
    chosen = rng.choice(["accept", "reject"]), rng.choice(["newest", "oldest"])
    given = Rules(alpha, gamma, *chosen, bundles=True, **rules)
    names = [f"s{number}" for number in range(rng.randint(*slots))]
    adjacent = rng.random() < 0.5 if runs is None else runs
    rows = []
    for row in range(rng.randint(*bids)):
        size = rng.randint(1, min(4, len(names), 1 + row))
        first = rng.randint(0, len(names) - size)
        bundle = names[first : first + size] if adjacent else rng.sample(names, size)
        amount = rng.choice([0, 1, 1, 2, 3, size, size]) * (1 + given.gamma) ** rng.randint(0, 2)
        amount *= rng.choice([1, size])
        leaves = given.withdrawals == "honour" and rng.random() < 0.3
        withdraw = row + rng.randint(0, 4) if leaves else None
        rows.append(Bid(f"b{row}", amount, bundle, time=row, withdraw=withdraw))
    capacity = {name: rng.choice(seats) for name in names}
    return Market.of(rows, given, slots=names, capacity=capacity)
