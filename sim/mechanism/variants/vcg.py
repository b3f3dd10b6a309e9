"""The offline optimum at VCG prices: the seller waits for every bid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.market.amounts import ZERO, Amounts
from sim.market.bid import ChoiceSet
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism.accelerators import Accelerators
from sim.mechanism.auction import Auction
from sim.mechanism.engine import (
    NOBODY,
    REJECTED,
    SURVIVOR,
    WITHDRAWN,
    Allocation,
    Engine,
    Status,
    Thresholds,
)
from sim.mechanism.fates import ByEngine, Fates
from sim.mechanism.kernel import lone_names
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.offline import OFFLINE, Packing, remaining
from sim.mechanism.reserve import WithReserve
from sim.mechanism.seating import Rivals, Seating
from sim.mechanism.settle import paper_engine, replays_of
from sim.mechanism.terms import NEVER


@dataclass(frozen=True)
class VCG(Mechanism, name="vcg"):
    """The offline optimum at VCG prices. Nobody has an answer until the last bid is in.

    While it is open it quotes 0 and takes every bid, and so a live bidder learns nothing.
    """

    def open(self, market: Market) -> Auction:
        return _SealedAuction(market.inventory, replace(market.rules, mechanism=self))  # type: ignore[arg-type]

    def worst_case(self, rules: Rules) -> float | None:
        return None if rules.reserve or rules.withdrawals == "honour" else 1

    @property
    def _exact(self) -> bool:
        return self._changes == {"open"}

    def _pays_without_limit(self, rules: Rules) -> bool:
        return False

    def _rules(self, rules: Rules) -> Rules:
        kept = {name: getattr(rules, name) for name in ("reserve", "boundary", "withdrawals")}
        kept["bundles"] = rules.bundles
        return replace(OFFLINE, **kept)

    def _fates(self, market: Market, engine: Engine | None) -> Fates:
        kind = _Packed if market.rules.bundles else _Offline
        offline = kind(engine or paper_engine(market), Accelerators(market).leaving)
        return ByEngine(replays_of(self, market), _OnRemaining(offline))


class _SealedAuction(Auction):
    """There is room for every bid until the close."""

    _provisional = True

    def _empty_seating(self) -> Seating:
        return _Queue(newest=True)

    def _use_kernel(self) -> None:
        """Nobody has a rival yet."""


class _Queue(Seating):
    def _search(self, slots: ChoiceSet) -> Rivals:
        return ()


class _OnRemaining(WithReserve):
    """It decides once all seats are lost, and so bumps nobody."""

    def allocate(self, market: Market) -> Allocation:
        return super().allocate(remaining(market)[0])

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        market, shut_out = remaining(market)
        never = Thresholds(NEVER, NEVER, Status.REJECTED)
        found = zip(rows, super().thresholds(market, rows), strict=True)
        return [never if shut_out[row] else thresholds for row, thresholds in found]


class _Offline(Engine):
    """The paper's auction at α = γ = 0 is the greedy algorithm. Whoever it drops is rejected.

    Args:
        greedy: An implementation of the paper's auction.
        leaving: Whether bids withdraw. Those that do are gone before it decides.
    """

    def __init__(self, greedy: Engine, leaving: bool) -> None:
        self._greedy, self._leaving = greedy, leaving

    def _staying(self, market: Market) -> tuple[Market, NDArray[np.bool_]]:
        """The market without those that withdraw, and which they are."""
        if not self._leaving:
            return market, np.zeros(len(market), np.bool_)
        leaves = np.array([time is not None for time in market.withdrawals or ()])
        return market.with_bids(market.bids._only(~leaves)), leaves

    def allocate(self, market: Market) -> Allocation:
        staying, leaves = self._staying(market)
        found = self._greedy.allocate(staying.with_rules(OFFLINE))
        status = np.where(found.status == SURVIVOR, SURVIVOR, REJECTED).astype(np.int8)
        status[leaves & market.bids.positive] = WITHDRAWN
        nobody = np.full_like(found.bumped_by, NOBODY)
        return found._replace(status=status, bumped_by=nobody, acceptance=found.survival)

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        """Each bidder must beat one other, and of equal bids the earlier wins.

        With ranks for bids, a threshold names that other bidder.
        """
        market, leaves = self._staying(market)
        rising = market.bids._falling()[::-1]
        ranks = Amounts((np.argsort(rising) + 1) * market.bids.positive)
        found = self._greedy.allocate(market.with_rules(OFFLINE).with_bids(ranks))
        winners = Auction(market.inventory, OFFLINE)
        for row in np.flatnonzero(found.status == SURVIVOR).tolist():
            winners.submit(str(row), ranks[row], market.choice_sets[row])
        thresholds = []
        for row in rows:
            won = found.status[row] == SURVIVOR
            rank = int(found.survival[row] if won else winners.quote(market.choice_sets[row]))
            price: Fraction = market.bids[rising[rank - 1]] if rank and not leaves[row] else ZERO
            first = price and row < rising[rank - 1]
            thresholds.append(
                Thresholds(price, price, Status.SURVIVOR if first else Status.REJECTED)
            )
        return thresholds


class _Packed(_Offline):
    """For bundles. Whether a bid of exactly its price wins is found by trying it."""

    def _priced(
        self, market: Market, rows: Sequence[int] | None = None
    ) -> tuple[tuple[int, ...], dict[int, Fraction]]:
        """The winners, and the prices of these rows or else of the winners."""
        packing = Packing(market)
        asked = packing.best.winners if rows is None else rows
        prices, doubt = packing.thresholds(() if packing.best.bound else asked)
        if packing.best.bound or doubt:
            raise InputError(
                "vcg needs the exact optimum, which was not proved in time for these bundles. "
                "Use fewer bids, or runs of adjacent slots."
            )
        return packing.best.winners, dict(zip(asked, prices, strict=True))

    def allocate(self, market: Market) -> Allocation:
        staying, leaves = self._staying(market)
        winners, prices = self._priced(staying)
        status = np.zeros(len(market), np.int8)
        status[list(winners)], status[leaves & market.bids.positive] = SURVIVOR, WITHDRAWN
        nobody = np.full(len(market), NOBODY, np.int32)
        paid = Amounts.of(prices.get(row, ZERO) for row in range(len(market)))
        slot = np.where(status == SURVIVOR, lone_names(market), nobody)
        return Allocation(status, nobody, slot, paid, paid)

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        market, leaves = self._staying(market)
        found, prices = [], self._priced(market, rows)[1]
        for row in rows:
            least = ZERO if leaves[row] else prices[row]
            wins = least and row in self._priced(market.with_bid(row, least), ())[0]
            found.append(Thresholds(least, least, Status.SURVIVOR if wins else Status.REJECTED))
        return found
