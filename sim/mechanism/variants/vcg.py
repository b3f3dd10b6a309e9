"""The offline optimum at VCG prices: the seller waits for every bid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from sim.market.amounts import ZERO, Amounts
from sim.market.market import Market
from sim.market.matroids import Matroid
from sim.market.rules import Rules
from sim.mechanism.auction import Auction
from sim.mechanism.engine import NOBODY, REJECTED, SURVIVOR, Allocation, Engine, Status, Thresholds
from sim.mechanism.mechanism import Mechanism, paper_engine
from sim.mechanism.offline import OFFLINE
from sim.mechanism.priced import Seller
from sim.mechanism.reserve import WithReserve
from sim.mechanism.terms import Terms


@dataclass(frozen=True)
class VCG(Mechanism, name="vcg"):
    """The offline optimum at VCG prices. Nobody has an answer until the last bid is in.

    While it is open it quotes 0 and takes every bid, and so a live bidder learns nothing.
    """

    def open(self, market: Market) -> Auction:
        return _SealedAuction(market.inventory, replace(market.rules, mechanism=self))  # type: ignore[arg-type]

    def worst_case(self, rules: Rules) -> float | None:
        return None if rules.reserve else 1

    @property
    def _exact(self) -> bool:
        return self._changes == {"open"}

    def _pays_without_limit(self, rules: Rules) -> bool:
        return False

    def _rules(self, rules: Rules) -> Rules:
        return replace(OFFLINE, reserve=rules.reserve, boundary=rules.boundary)

    def _seller(self, engine: Engine | None, market: Market) -> Seller:
        rules = self._rules(market.rules)
        offline = WithReserve(_Offline(engine or paper_engine(market)))
        return Seller(Terms(self, rules), market.with_rules(rules), offline, True, self._exact)


class _SealedAuction(Auction):
    """There is room for every bid until the close."""

    _provisional = True

    def __init__(self, inventory: Iterable[str] | Matroid, rules: Rules) -> None:
        super().__init__(inventory, rules)
        self._own.clear()
        self._seating, self._may_compile = _Queue(), False  # type: ignore[assignment]


class _Queue:
    def cheapest_rival(self, choices: object) -> None:
        """Nobody is bumped."""

    def accept(self, *bid: object) -> None:
        """Nobody is seated yet."""


class _Offline(Engine):
    """The paper's auction at α = γ = 0 is the greedy algorithm. Whoever it drops is rejected."""

    def __init__(self, greedy: Engine) -> None:
        self._greedy = greedy

    def allocate(self, market: Market) -> Allocation:
        found = self._greedy.allocate(market.with_rules(OFFLINE))
        status = np.where(found.status == SURVIVOR, SURVIVOR, REJECTED).astype(np.int8)
        nobody = np.full_like(found.bumped_by, NOBODY)
        return found._replace(status=status, bumped_by=nobody, acceptance=found.survival)

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        """Each bidder must beat one other, and of equal bids the earlier wins.

        With ranks for bids, a threshold names that other bidder.
        """
        rising = np.argsort(-market.bids.numerators, kind="stable")[::-1]
        ranks = Amounts((np.argsort(rising) + 1) * market.bids.positive)
        found = self._greedy.allocate(market.with_rules(OFFLINE).with_bids(ranks))
        winners = Auction(market.inventory, OFFLINE)
        winners._use_kernel()
        for row in np.flatnonzero(found.status == SURVIVOR).tolist():
            winners.submit(str(row), ranks[row], market.choice_sets[row])
        thresholds = []
        for row in rows:
            won = found.status[row] == SURVIVOR
            rank = int(found.survival[row] if won else winners.quote(market.choice_sets[row]))
            price: Fraction = market.bids[rising[rank - 1]] if rank else ZERO
            first = price and row < rising[rank - 1]
            thresholds.append(
                Thresholds(price, price, Status.SURVIVOR if first else Status.REJECTED)
            )
        return thresholds
