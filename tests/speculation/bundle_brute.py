"""The best attack on a few bundles, by brute force. It shares no code with the product."""

import random
from functools import cache
from itertools import combinations

from sim import Bid, Market, Rules

LEAST = 2


def tiny_stays(seed):
    rng = random.Random(seed)
    nights, rooms = rng.choice([("ab", 2), ("ab", 2), ("abc", 1)])
    runs = [nights[a:b] for a in range(len(nights)) for b in range(a + 1, len(nights) + 1)]
    bids = [
        Bid(f"b{row}", 2 * rng.randint(2, 8 if rooms == 1 else 6), tuple(rng.choice(runs)))
        for row in range(rng.randint(3, 4))
    ]
    return Market.of(bids, Rules(0.25, 1, bundles=True), slots=list(nights), capacity=rooms)


def best_take(market):
    """Over any number of whole bids from LEAST up, on any slots, of which none survives; γ = 1."""
    slots, given = market.slots, [(int(bid.bid), frozenset(bid.slots), False) for bid in market]
    bundles = [frozenset(some) for k in (1, 2, 3) for some in combinations(slots, k)]

    @cache
    def victims(held, bundle):
        full = [s for s in bundle if sum(s in old[1] for old in held) == market.capacity_of[s]]
        rows = range(len(held))
        sets = (some for size in range(len(full) + 1) for some in combinations(rows, size))
        covers = (some for some in sets if all(any(s in held[r][1] for r in some) for s in full))
        return min((sum(held[r][0] for r in some), [r in some for r in rows]) for some in covers)

    def arrive(held, bid):
        cost, gone = victims(held, bid[1])
        if bid[0] < 2 * cost:
            return None
        paid = sum(old[0] for old, out in zip(held, gone, strict=True) if out and old[2])
        return paid, (*(old for old, out in zip(held, gone, strict=True) if not out), bid)

    @cache
    def best(moment, held):
        # Whatever the coalition holds must yet be bumped, by given bids of twice as much.
        spare = sum(bid[0] for bid in given[moment:]) // 2 - sum(old[0] for old in held if old[2])
        if spare < 0 or moment == len(given):
            return -1e9 * (spare < 0)
        paid, after = arrive(held, given[moment]) or (0, held)
        found = [paid + best(moment + 1, after)]
        for amount in range(LEAST, max(bid[0] for bid in given[moment:]) // 2 + 1):
            for bundle in bundles:
                if result := arrive(held, (amount, bundle, True)):
                    found.append(result[0] + best(moment, result[1]))
        return max(found)

    return best(0, ()) / 4
