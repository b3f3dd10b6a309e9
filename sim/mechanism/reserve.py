"""A reserve, added to any engine.

One reserve r for all slots turns lower bids into abstentions, and raises every threshold to r.
Reserves by slot are the seller's own first bids of r/(1+γ) on every seat, never charged or paid.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sim.market.amounts import Amounts
from sim.market.choices import ChoiceSets
from sim.market.market import Market
from sim.market.reserves import OTHERS, BySlot
from sim.mechanism.accelerators import has_slots
from sim.mechanism.engine import NOBODY, Allocation, Engine, Status, ThresholdColumns, Thresholds


def above_reserve(market: Market) -> Market:
    """The market without its one reserve, in which the bids that miss it abstain."""
    reserve, bids = market.rules.reserve, market.bids
    assert isinstance(reserve, Fraction)
    signs = bids.compare(Amounts.of([reserve]).take(np.zeros(len(bids), np.intp)))
    kept = signs > 0 if market.rules.boundary == "reject" else signs >= 0
    return replace(market, bids=bids._only(kept)).with_rules(reserve=0)


def seller_first(market: Market, spare_seats: int = 1) -> Market:
    """The market without its reserve, but with the seller's own bids before all others.

    Args:
        market: A market of slots.
        spare_seats: A slot keeps at most so many more seats than it has takers.
    """
    rules = market.rules
    by_slot = (
        rules.reserve if isinstance(rules.reserve, BySlot) else BySlot({OTHERS: rules.reserve})
    )
    reserves = by_slot.of(market.slots if has_slots(market) else None)
    takers = np.bincount(market.choices.slots, minlength=len(market.slots))
    capacities = tuple(np.minimum(market.capacities, takers + spare_seats).tolist())
    seats = [slot for slot, least in enumerate(reserves) if least for _ in range(capacities[slot])]
    own = Amounts.of(reserves[slot] / (1 + rules.gamma) for slot in seats)
    sets, count = ChoiceSets.of([[slot] for slot in seats]), len(seats)
    stem = "reserve "
    while any(name.startswith(stem) for name in (*market.bidders, *(market.owners or ()))):
        stem = f"'{stem}"
    names = tuple(f"{stem}{number}" for number in range(1, count + 1))
    padded = market.take([0] * count + list(range(len(market)))) if len(market) else market
    return replace(
        padded,
        values=own.joined(market.values),
        bids=own.joined(market.bids),
        choices=sets.joined(market.choices),
        wants=market.wants and sets.joined(market.wants),
        capacities=capacities,
        names=(*names, *market.bidders),
        owners=market.owners and (*names, *market.owners),
        rules=replace(rules, reserve=0),  # type: ignore[arg-type]
    )


def without_seller(found: Allocation, own: int) -> Allocation:
    """The allocation of ``seller_first``'s market, less so many bids of the seller's."""
    rows = np.arange(own, len(found.status))
    bumped_by = np.maximum(found.bumped_by[rows] - own, NOBODY)
    thresholds = (column.take(rows) for column in found[3:])
    return Allocation(found.status[rows], bumped_by, found.slot[rows], *thresholds)


class WithReserve(Engine):
    """Applies the market's reserve, if it has one, for an engine that knows of none."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def allocate(self, market: Market) -> Allocation:
        reserve = market.rules.reserve
        if not reserve:
            return self._engine.allocate(market)
        if isinstance(reserve, Fraction):
            found = self._engine.allocate(above_reserve(market))
            floor = Amounts.of([Fraction(0), reserve]).take((found.status > 1).astype(np.int64))
            acceptance, survival = (_higher(column, floor) for column in found[3:])
            return Allocation(*found[:3], acceptance, survival)
        longer = seller_first(market)
        return without_seller(self._engine.allocate(longer), len(longer) - len(market))

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        reserve = market.rules.reserve
        if not reserve:
            return self._engine.thresholds(market, rows)
        if isinstance(reserve, BySlot):
            longer = seller_first(market)
            return self._engine.thresholds(longer, [r + len(longer) - len(market) for r in rows])
        strict, raised = market.rules.boundary == "reject", []
        for acceptance, survival, fate in self._engine.thresholds(above_reserve(market), rows):
            if strict and survival <= reserve:
                raised.append(Thresholds(reserve, reserve, Status.REJECTED))
            elif survival < reserve:
                raised.append(Thresholds(reserve, reserve, Status.SURVIVOR))
            else:
                raised.append(Thresholds(max(acceptance, reserve), survival, fate))
        return raised

    def _threshold_columns(self, market: Market, rows: Sequence[int]) -> ThresholdColumns:
        if market.rules.reserve:
            return super()._threshold_columns(market, rows)
        return self._engine._threshold_columns(market, rows)


def _higher(one: Amounts, other: Amounts) -> Amounts:
    rows = np.arange(len(one))
    return one.joined(other).take(rows + len(one) * (one.compare(other) < 0))
