"""The paper's auction by the loop, over any inventory. It shares no code with the kernel."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from sim.market.amounts import ZERO, Amounts
from sim.market.bid import Bid, sealed_bid
from sim.market.market import Market
from sim.market.matroids import Matroid
from sim.market.slots import Bundles, Slots
from sim.mechanism.catalogue import find_mechanism
from sim.mechanism.covers import BundleSeating
from sim.mechanism.engine import NOBODY, STATUSES, SURVIVOR, Allocation, Engine
from sim.mechanism.loop import Ledger
from sim.mechanism.reserve import WithReserve
from sim.mechanism.seating import MatroidSeating, Seating, SlotSeating
from sim.mechanism.terms import Terms


def empty_seating(matroid: Matroid, newest: bool) -> Seating:
    """An inventory's own kind of seating, with nobody in it."""
    if isinstance(matroid, Bundles):
        return BundleSeating(matroid, newest)
    if type(matroid) is Slots:
        return SlotSeating(matroid, newest)
    return MatroidSeating(matroid, newest)


def sealed_bids(market: Market) -> list[Bid]:
    """A market's bids as the seller sees them: with numbers for names, and without values."""
    count = len(market)
    options = market.protections or [ZERO] * count, market.withdrawals or [None] * count
    columns = market.bids, market.choice_sets, market.arrival_times, *options
    return list(map(sealed_bid, map(str, range(count)), *columns))


def allocation_of(
    ledger: Ledger,
    market: Market,
    inventory: Matroid,
    survival: Mapping[int, Fraction] | None = None,
) -> Allocation:
    """A closed ledger in columns. It has thresholds only for the rows in ``survival``."""
    rows, survival = range(len(market)), survival or {}
    status = np.array([STATUSES.index(ledger.status(row)) for row in rows], np.int8)
    places = ledger.seating.places(inventory, ledger.held)
    slot = np.full(len(rows), NOBODY, np.int32)
    slot[list(ledger.held)] = [market.slot_numbers.get(place or "", NOBODY) for place in places]
    slot[status != SURVIVOR] = NOBODY
    return Allocation(
        status,
        np.array([ledger.bumped_by.get(row, NOBODY) for row in rows], np.int32),
        slot,
        Amounts.of(ledger.quotes[row] if row in survival else ZERO for row in rows),
        Amounts.of(survival.get(row, ZERO) for row in rows),
    )


def closed(ledger: Ledger, market: Market) -> Allocation:
    """Under the paper's rule, a survivor must withstand each loser that could replace it now."""
    survivors, held = list(ledger.held), [bid.slots for bid in ledger.held.values()]
    survival = {row: ledger.quotes[row] for row in survivors}
    for row, loser in enumerate(ledger.bids):
        if row not in survival:
            pressure = loser.bid / (1 if row in ledger.bumped_by else 1 + market.rules.gamma)
            for place in market.inventory.rivals(held, loser.slots) or ():
                survival[survivors[place]] = max(survival[survivors[place]], pressure)
    return allocation_of(ledger, market, market.inventory, survival)


def _pressed(ledger: Ledger, seating: BundleSeating, market: Market) -> Allocation:
    """Bundles have no closing sweep, so each arrival presses on the holders that it meets.

    One is bumped if, with the rest of a cover, it costs less than the newcomer's bid and its quote.
    """
    pressures: dict[int, Fraction] = {}
    for row, bid in enumerate(sealed_bids(market)):
        quote = ledger.quote(bid.slots)
        if bid.bid and seating.cheapest(bid.slots):
            paid = min(bid.bid, quote)
            for rest, holders in seating.rests(bid.slots):
                pressure = paid - rest
                for holder in holders:
                    pressures[holder] = max(pressures.get(holder, pressure), pressure)
        ledger.offer(bid, row, quote)
    step, quotes = 1 + market.rules.gamma, ledger.quotes
    survival = {row: max(quotes[row], pressures.get(row, ZERO) / step) for row in ledger.held}
    return allocation_of(ledger, market, market.inventory, survival)


class PlainEngine(Engine):
    """Runs a whole market through the loop."""

    def allocate(self, market: Market) -> Allocation:
        if market.rules.reserve:
            return WithReserve(self).allocate(market)
        terms = Terms(find_mechanism("paper"), market.rules)
        terms.allows_withdrawal = False
        ledger = Ledger(empty_seating(market.inventory, market.rules.ties == "newest"), terms)
        if isinstance(ledger.seating, BundleSeating):
            return _pressed(ledger, ledger.seating, market)
        for row, bid in enumerate(sealed_bids(market)):
            ledger.offer(bid, row, ledger.quote(bid.slots))
        return closed(ledger, market)


PLAIN = PlainEngine()
