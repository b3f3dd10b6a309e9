"""Engines for mechanisms that accept and bump otherwise than the paper's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from sim.market.amounts import ZERO, Amounts
from sim.market.market import Market
from sim.mechanism.auction import Auction
from sim.mechanism.engine import STATUSES, Allocation, Engine, Status, Thresholds
from sim.mechanism.kernel import allocate_ranked, pressures_ranked
from sim.mechanism.searched import least_bid
from sim.mechanism.terms import NEVER, Terms


class StrengthEngine(Engine):
    """The kernel, for a mechanism that sets ``opening_price`` or ``bump_threshold``.

    A bid's *strength* is its bump threshold. The kernel compares a newcomer's bid with its rivals'
    strengths, and a bid survives if its strength withstands the pressure that reaches it.
    Thresholds are left out of the allocation.

    Args:
        terms: The mechanism.
        own: How many of a market's first bids are the seller's, and stand for its reserves.
    """

    def __init__(self, terms: Terms, own: int = 0) -> None:
        self._terms, self._opening, self._own = terms, terms.opening_price(), own

    def _strength(self, market: Market, row: int, bid: Fraction) -> Fraction:
        if row < self._own:
            return (1 + market.rules.gamma) * bid
        protection = market.protections[row] if market.protections else ZERO
        return self._terms.bump_threshold(bid, market.arrival_times[row], protection)

    def _ranked(self, market: Market) -> tuple[np.typing.NDArray[np.int64], Amounts]:
        """The keys of the bids and of their strengths, and the amount that each key stands for."""
        strict, opening = market.rules.boundary == "reject", self._opening
        bids = [
            bid if row < self._own or (bid > opening if strict else bid >= opening) else ZERO
            for row, bid in enumerate(market.bids)
        ]
        strengths = [bid and self._strength(market, row, bid) for row, bid in enumerate(bids)]
        amounts = Amounts.of(
            [ZERO, *bids, *(one if isinstance(one, Fraction) else ZERO for one in strengths)]
        )
        levels, keys = np.unique(amounts.numerators, return_inverse=True)
        keys = keys[1:].reshape(2, -1).astype(np.int64)
        keys[1, [not isinstance(one, Fraction) for one in strengths]] = len(levels)
        return keys, Amounts(levels, amounts.denominator)

    def allocate(self, market: Market) -> Allocation:
        return allocate_ranked(market, *self._ranked(market)[0])

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        (bids, strengths), levels = self._ranked(market)
        # Tie keys hold only where every strength is above its bid.
        found, tight = [], bool(((bids == strengths) & (bids > 0)).any())
        for row, (rival, pressure, loses_tie) in zip(
            rows, pressures_ranked(market, bids, strengths, rows), strict=True
        ):
            if rival == len(levels):
                found.append(Thresholds(NEVER, NEVER, Status.REJECTED))
            else:
                acceptance = max(levels[rival], self._opening)
                faced = acceptance, levels[pressure], loses_tie
                found.append(self._survival(market, row, *faced, tight))
        return found

    def _survival(
        self,
        market: Market,
        row: int,
        acceptance: Fraction,
        pressure: Fraction,
        loses_tie: bool,
        tight: bool,
    ) -> Thresholds:
        strength = partial(self._strength, market, row)

        def survives(bid: Fraction) -> bool:
            return strength(bid) > pressure if loses_tie else strength(bid) >= pressure

        survival = acceptance
        if pressure > acceptance:
            # The line through two points finds the answer at once where strength is linear.
            near, far, hints = strength(pressure), strength(2 * pressure), [pressure]
            if near < far < NEVER:
                hints.append(pressure - (near - pressure) * pressure / (far - near))
            survival = least_bid(survives, acceptance, hints)
        if not survival or (survival == acceptance and market.rules.boundary == "reject"):
            fate = Status.REJECTED
        elif tight or strength(survival) == survival:
            fate = STATUSES[self.allocate(market.with_bid(row, survival)).status[row]]
        else:
            fate = Status.SURVIVOR if survives(survival) else Status.BUMPED
        return Thresholds(acceptance, survival, fate)


class AuctionEngine(Engine):
    """Any mechanism, by submitting the bids to its auction. Each threshold takes many replays.

    Args:
        open: Opens an empty auction for a market.
    """

    def __init__(self, open: Callable[[Market], Auction]) -> None:
        self._open = open

    def allocate(self, market: Market) -> Allocation:
        return self._open(market)._take_all(market)._allocation(market, thresholds=False)

    def status(self, market: Market, row: int, bid: Fraction) -> Status:
        """What becomes of a row with another bid."""
        changed = market.with_bid(row, bid)
        return STATUSES[self._open(changed)._take_all(changed)._statuses().item(row)]

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        quotes, step = self._open(market)._take_all(market)._acceptance, 1 + market.rules.gamma
        steps = {Fraction(1), step, *(step + one for one in market.protections or ())}
        factors = {high / low for high in steps for low in steps}
        hints = {bid * factor for bid in market.bids for factor in factors}
        found = []
        for row in rows:
            acceptance = survival = quotes[row]
            status = partial(self.status, market, row)
            if acceptance != NEVER:
                survival = least_bid(partial(_survives, status), acceptance, hints)
            fate = Status.REJECTED if survival == NEVER else status(survival)
            found.append(Thresholds(acceptance, survival, fate))
        return found


def _survives(status: Callable[[Fraction], Status], bid: Fraction) -> bool:
    return status(bid) in (Status.SURVIVOR, Status.WITHDRAWN)
