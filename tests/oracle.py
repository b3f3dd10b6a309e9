"""The mechanism by brute force from its definitions. It shares no code with the product."""

from fractions import Fraction
from itertools import combinations, pairwise, product


def seatable(capacities):
    """An independence test that tries every way to seat the bidders."""

    def independent(sets):
        return any(
            all(seats.count(slot) <= capacities[slot] for slot in seats) for seats in product(*sets)
        )

    return independent


class Oracle:
    def __init__(self, market, independent=None):
        self.rules = market.rules
        self.bids = list(market.bids)
        self.values = list(market.values)
        self.sets = market.choice_sets
        self.test = independent or seatable(market.capacity_of)
        self.known = {}

    def fits(self, rows):
        key = frozenset(rows)
        if key not in self.known:
            self.known[key] = self.test([self.sets[row] for row in key])
        return self.known[key]

    def run(self, bids):
        """The statuses, and who bumped whom."""
        alive, bumped_by = set(), {}
        for row, bid in enumerate(bids):
            if bid == 0:
                continue
            if self.fits(alive | {row}):
                alive.add(row)
                continue
            rivals = sorted(old for old in alive if self.fits(alive - {old} | {row}))
            cheapest = [old for old in rivals if bids[old] == min(bids[r] for r in rivals)]
            victim = cheapest[-1] if self.rules.ties == "newest" else cheapest[0]
            needed = (1 + self.rules.gamma) * bids[victim]
            if bid > needed or (bid == needed and self.rules.boundary == "accept"):
                alive = alive - {victim} | {row}
                bumped_by[victim] = row
        statuses = [
            "survivor" if row in alive else "bumped" if row in bumped_by else "rejected"
            for row in range(len(bids))
        ]
        return statuses, bumped_by

    def status(self, row, bid):
        return self.run([*self.bids[:row], bid, *self.bids[row + 1 :]])[0][row]

    def breakpoints(self):
        step = 1 + self.rules.gamma
        points = {bid * factor for bid in self.bids for factor in (1, step, 1 / step)}
        return sorted(points | {Fraction(0), max(points) + 1})

    def thresholds(self, row):
        """The infima of the bids that are accepted, and that survive."""
        accepted, surviving = [], []
        for point, following in pairwise(self.breakpoints()):
            fates = {self.status(row, point), self.status(row, (point + following) / 2)}
            if fates != {"rejected"}:
                accepted.append(point)
            if "survivor" in fates:
                surviving.append(point)
        return accepted[0], surviving[0]

    def utility(self, row, bid, thresholds):
        alpha, (acceptance, survival) = self.rules.alpha, thresholds
        price = survival if acceptance == survival else (1 - alpha) * survival
        return {
            "survivor": self.values[row] - price,
            "bumped": alpha * (bid - self.values[row]),
            "rejected": 0,
        }[self.status(row, bid)]

    def optimum(self, weights, without=None):
        rows = [row for row in range(len(weights)) if row != without]
        return max(
            sum(weights[row] for row in subset)
            for size in range(len(rows) + 1)
            for subset in combinations(rows, size)
            if self.fits(subset)
        )
