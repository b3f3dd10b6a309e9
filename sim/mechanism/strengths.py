"""The kernel, for a mechanism that keeps the paper's auction but sets its own bump thresholds.

A bid's *strength* is its bump threshold. Whatever it bids, it meets the same quote and the same
pressures, and it survives if its strength withstands them all. So only the mechanism's own method
is traced, and not the auction.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sim.market.amounts import ZERO, Amounts
from sim.market.reserves import BySlot
from sim.mechanism.departures import departures_of
from sim.mechanism.engine import Allocation, Status, Thresholds
from sim.mechanism.fates import Fates, read_thresholds
from sim.mechanism.kernel import RankedAuction, StayAuction
from sim.mechanism.reserve import seller_first, without_seller
from sim.mechanism.searched import least_bid
from sim.mechanism.terms import NEVER
from sim.tracing import Untraceable, sweep


class _Pressure(NamedTuple):
    """Who presses on a bid, how hard, and whether an equal strength gives way."""

    by: int
    amount: Fraction
    loses_tie: bool

    def bumps(self, strength: Fraction) -> bool:
        return strength <= self.amount if self.loses_tie else strength < self.amount


def _ranked_amount(levels: Amounts, key: int) -> Fraction:
    return NEVER if key == len(levels) else levels[key]


def whole_amount(denominator: int, key: int) -> Fraction:
    return NEVER if key < 0 else Fraction(key, denominator)


class ByStrength(Fates):
    """Holds for any method ``bump_threshold``, even one that falls as bids rise.

    Args:
        general: Runs the real auction where bids withdraw.
        leaving: Whether any does.
    """

    def __init__(self, general: Fates, leaving: bool) -> None:
        super().__init__(general.market, general.terms)
        self._general, self._leaving = general, leaving
        self._faced: dict[int, tuple[Fraction, _Pressure]] = {}
        """A row's quote, and the highest pressure on it."""
        self._pressures: dict[int, list[_Pressure]] = {}

    def _strength(self, row: int, bid: Fraction) -> Fraction:
        market = self.market
        protection = market.protections[row] if market.protections else ZERO
        time, slots = market.arrival_times[row], market._choice_set(row)
        return self.terms.bump_threshold(bid, time, protection, slots)

    def _meets(self, bid: Fraction, quote: Fraction) -> bool:
        return bid > quote if self.market.rules.boundary == "reject" else bid >= quote

    @cached_property
    def _least(self) -> list[Fraction]:
        if self.terms.by_size:
            return [*map(self.terms.least_bid, self.market.choice_sets)]
        return [self.terms.least_bid()] * len(self.market)

    @cached_property
    def _ranked(self) -> tuple[RankedAuction | StayAuction, Callable[[int], Fraction], int]:
        """The auction on keys, the amount of a key, and how many bids the seller makes.

        Keys are ranks, except for stays, whose strengths are added up.
        """
        market = self.market
        longer = seller_first(market) if isinstance(market.rules.reserve, BySlot) else market
        own = longer.bids.fractions[: len(longer) - len(market)]
        asked = zip(market.bids, self._least, strict=True)
        bids = [bid if self._meets(bid, least) else ZERO for bid, least in asked]
        strengths = [(1 + market.rules.gamma) * bid for bid in own]
        strengths += [bid and self._strength(row, bid) for row, bid in enumerate(bids)]
        never = [type(strength) is not Fraction for strength in strengths]
        finite = (ZERO if endless else s for s, endless in zip(strengths, never, strict=True))
        amounts = Amounts.of([ZERO, *own, *bids, *finite])
        gone = departures_of(market)[: None if self._leaving else 0]
        if market.rules.bundles:
            whole = amounts.numerators[1:].reshape(2, -1)
            stays = StayAuction(market, whole[0], np.where(never, -1, whole[1]), gone)
            return stays, partial(whole_amount, amounts.denominator), 0
        levels, keys = np.unique(amounts.numerators, return_inverse=True)
        keys = keys[1:].reshape(2, -1).astype(np.int64)
        keys[1, never] = len(levels)
        auction = RankedAuction(longer, keys[0], keys[1], gone)
        return auction, partial(_ranked_amount, Amounts(levels, amounts.denominator)), len(own)

    def allocate(self) -> Allocation:
        if self._leaving:
            return self._general.allocation
        auction, _, own = self._ranked
        return without_seller(auction.allocate(), own)

    def status(self, row: int, bid: Fraction) -> Status:
        quote, highest = self._faced.get(row) or self._face([row])[0]
        if not self._meets(bid, quote):
            return Status.REJECTED
        return Status.BUMPED if highest.bumps(self._strength(row, bid)) else Status.SURVIVOR

    def bumper(self, row: int, bid: Fraction) -> int:
        strength = self._strength(row, bid)
        if row not in self._pressures:
            self._probe(row)
        return next(pressure.by for pressure in self._pressures[row] if pressure.bumps(strength))

    def thresholds_of(self, row: int) -> Thresholds:
        if row not in self._faced and not self._leaving:
            self._face(self._alike(row))
        return super().thresholds_of(row)

    def _quote(self, row: int, key: int) -> Fraction:
        return max(self._ranked[1](key), self._least[row])

    def _probe(self, row: int) -> None:
        auction, amount_of, own = self._ranked
        rival, pressures = auction.probe(row + own)
        pressures = pressures if amount_of(rival) is not NEVER else []
        found = [_Pressure(by - own, amount_of(key), loses) for by, key, loses in pressures]
        self._pressures[row] = found
        highest = found[-1] if found else _Pressure(-1, ZERO, False)
        self._faced[row] = self._quote(row, rival), highest

    def _face(self, rows: Sequence[int]) -> list[tuple[Fraction, _Pressure]]:
        auction, amount_of, own = self._ranked
        missing = [row for row in rows if row not in self._faced]
        for row, found in zip(missing, auction.highest([r + own for r in missing]), strict=True):
            if found is None:
                self._probe(row)
            else:
                rival, key, loses_tie = found
                self._faced[row] = self._quote(row, rival), _Pressure(-1, amount_of(key), loses_tie)
        return [self._faced[row] for row in rows]

    def _new_thresholds(self, rows: Sequence[int]) -> list[Thresholds]:
        self._face(rows)
        return list(map(self._traced, rows))

    def _traced(self, row: int) -> Thresholds:
        pieces = []
        try:
            if self.terms.doubt:
                raise Untraceable(self.terms.doubt)
            for start, _, status in sweep(partial(self.status, row)):
                pieces.append((start, status))
                if status is Status.SURVIVOR:
                    break
        except Untraceable as reason:
            self.terms.note_search(str(reason))
            return self._searched(row)
        return read_thresholds(pieces)

    def _searched(self, row: int) -> Thresholds:
        """It takes for granted that a higher bid is never weaker."""
        (acceptance, highest), strength = self._faced[row], partial(self._strength, row)
        survival, pressure = acceptance, highest.amount
        if pressure > acceptance:
            # The line through two points finds the answer at once where strength is linear.
            near, far, hints = strength(pressure), strength(2 * pressure), [pressure]
            if near < far < NEVER:
                hints.append(pressure - (near - pressure) * pressure / (far - near))
            survival = least_bid(lambda bid: not highest.bumps(strength(bid)), acceptance, hints)
        possible = 0 < survival < NEVER
        return Thresholds(
            acceptance, survival, self.status(row, survival) if possible else Status.REJECTED
        )
