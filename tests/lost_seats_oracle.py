"""Inventory that shrinks, by brute force from the definitions. It shares no code with the product.

Every set of holders is tried, and so is every way to seat the rest.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, product

LOSS, WITHDRAWAL, BID = 2, 1, 0
"""Their order at one time."""


@cache
def fits(sets, seats, bundles):
    free = dict(seats)
    ways = [[slot for named in sets for slot in named]] if bundles else product(*sets)
    return any(all(way.count(slot) <= free[slot] for slot in way) for way in ways)


class LostSeatsOracle:
    """``strength(row, bid)`` is what bumps a holder, and ``least(row)`` what a free seat takes."""

    def __init__(self, market, strength, least):
        self.market, self.rules, self.strength, self.least = market, market.rules, strength, least
        self.bids, self.times = list(market.bids), list(market.arrival_times)
        self.sets, self.own = dict(enumerate(market.choice_sets)), {}
        if not isinstance(market.rules.reserve, Fraction):
            for slot, reserve in market.rules.reserve.items():
                for _ in range(market.capacity_of[slot]):
                    row = -1 - len(self.own)
                    self.own[row], self.sets[row] = reserve, (slot,)
        events = [(time, BID, row) for row, time in enumerate(self.times)]
        events += [(lost.time, LOSS, place) for place, lost in enumerate(market.lost_seats)]
        leaving = enumerate(market.withdrawals or ())
        events += [(time, WITHDRAWAL, row) for row, time in leaving if time is not None]
        self.events = sorted(events)

    def fits(self, rows, seats):
        sets = tuple(sorted(self.sets[row] for row in rows))
        return fits(sets, tuple(seats.items()), self.rules.bundles)

    def cheapest(self, held, newcomers, seats, bids):
        """Holders that are never bumped count first, by their bids; the others by strength."""
        order = sorted(held, reverse=self.rules.ties == "oldest")

        def cost(gone):
            firm = [row for row in gone if held[row] == math.inf]
            rest = [row for row in gone if row not in firm]
            return (
                (sum(bids[row] for row in firm), [row in firm for row in order]),
                (sum(held[row] for row in rest), [row in rest for row in order]),
            )

        sets = (gone for size in range(len(held) + 1) for gone in combinations(held, size))
        enough = (gone for gone in sets if self.fits({*held, *newcomers} - {*gone}, seats))
        return min(enough, key=cost, default=None)

    def run(self, bids):
        """Each row's status, with its bumper and the time if it is bumped."""
        held, seats = dict(self.own), dict(self.market.capacity_of)
        fates = [("rejected", None, None)] * len(bids)

        def bump(gone, bumper, time):
            for row in gone:
                del held[row]
                if row >= 0:
                    fates[row] = "bumped", bumper, time

        for time, kind, row in self.events:
            if kind == LOSS:
                lost = self.market.lost_seats[row]
                steps = [lost.slots] if self.rules.bundles else [[slot] for slot in lost.slots]
                # For choice sets the product goes seat by seat, and this all at once.
                for slots in steps * lost.seats:
                    seats.update({slot: seats[slot] - 1 for slot in slots})
                    if self.own or self.rules.bundles:
                        unsold = [own for own in held if own < 0 and self.sets[own] == (*slots,)]
                        bump(unsold[:1] or self.cheapest(held, (), seats, bids), None, time)
                bump(self.cheapest(held, (), seats, bids), None, time)
            elif kind == WITHDRAWAL and row in held:
                del held[row]
                fates[row] = "withdrawn", None, None
            elif kind == BID and bids[row]:
                gone = self.cheapest(held, [row], seats, bids)
                price = math.inf if gone is None else sum(map(held.get, gone)) or self.least(row)
                if bids[row] > price or (bids[row] == price and self.rules.boundary == "accept"):
                    bump(gone, row, time)
                    held[row], fates[row] = self.strength(row, bids[row]), ("survivor", None, None)
        return fates

    def fate(self, row, bid):
        return self.run([*self.bids[:row], bid, *self.bids[row + 1 :]])[row]

    def optimum(self, without=None):
        seats = dict(self.market.capacity_of)
        for lost in self.market.lost_seats:
            seats.update({slot: seats[slot] - lost.seats for slot in lost.slots})
        rows = [row for row in range(len(self.bids)) if row != without]
        sets = (kept for size in range(len(rows) + 1) for kept in combinations(rows, size))
        return max(sum(self.bids[row] for row in kept) for kept in sets if self.fits(kept, seats))
