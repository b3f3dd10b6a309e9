"""The paper's Algorithm 1, bid by bid, over any matroid.

A newcomer that fits beside the accepted bidders is accepted. Otherwise it must bid 1 + γ times
the cheapest of its rivals, the accepted bidders it could replace; that rival is then bumped.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sim.errors import InputError
from sim.market.amounts import ZERO, AmountLike, Amounts
from sim.market.bid import Bid, ChoiceSet, choice_set
from sim.market.market import Market
from sim.market.matroids import Matroid
from sim.market.rules import DEFAULT_RULES, Rules
from sim.market.slots import Slots
from sim.mechanism.engine import BUMPED, NOBODY, REJECTED, SURVIVOR, Allocation, Engine
from sim.mechanism.outcome import Outcome


@dataclass(frozen=True)
class Receipt:
    """The seller's immediate answer to a bid."""

    accepted: bool
    acceptance: Fraction
    bumped: str | None = None
    bump_payment: Fraction = ZERO


class Auction:
    """One auction that takes bids as they come.

    ``inventory`` is a list of slot names, a mapping of names to capacities, or a ``Matroid``.
    """

    def __init__(
        self, inventory: Matroid | Iterable[str] | Mapping[str, int], rules: Rules = DEFAULT_RULES
    ) -> None:
        self.matroid = inventory if isinstance(inventory, Matroid) else Slots(inventory)
        self.rules = rules
        self._bids: list[Bid] = []
        self._names: set[str] = set()
        self._alive: list[int] = []
        self._bumped_by: dict[int, int] = {}
        self._acceptance: list[Fraction] = []

    def quote(self, slots: str | Iterable[str]) -> Fraction:
        """The acceptance threshold that a bid on this choice set would face now."""
        choices = choice_set(slots)
        self.matroid.check(choices)
        return self._threshold(self._cheapest_rival(choices))

    def submit(
        self,
        bidder: str,
        bid: AmountLike,
        slots: str | Iterable[str],
        *,
        value: AmountLike | None = None,
        owner: str | None = None,
        wants: str | Iterable[str] | None = None,
    ) -> Receipt:
        """Accept or reject one bid. The arguments are those of ``Bid``."""
        entry = Bid(bidder, bid, slots, value, owner, wants)
        if entry.bidder in self._names:
            raise InputError(f'bidder "{bidder}" has bid already. Give each bid its own name.')
        self.matroid.check(entry.slots)
        rival = self._cheapest_rival(entry.slots)
        threshold = self._threshold(rival)
        newcomer = len(self._bids)
        self._bids.append(entry)
        self._names.add(entry.bidder)
        self._acceptance.append(threshold)

        on_boundary = entry.bid == threshold and self.rules.boundary == "accept"
        if not entry.bid or not (entry.bid > threshold or on_boundary):
            return Receipt(False, threshold)
        self._alive.append(newcomer)
        if rival is None:
            return Receipt(True, threshold)
        self._alive.remove(rival)
        self._bumped_by[rival] = newcomer
        bumped = self._bids[rival]
        return Receipt(True, threshold, bumped.bidder, self.rules.alpha * bumped.bid)

    def close(self) -> Outcome:
        """Price the survivors. The auction is left as it is, so more bids may follow."""
        market = Market.of(self._bids, self.rules, matroid=self.matroid)
        return Outcome(market, self._allocation(market), PLAIN)

    def _rivals(self, choices: ChoiceSet) -> list[int]:
        held = [self._bids[row].slots for row in self._alive]
        return [self._alive[position] for position in self.matroid.rivals(held, choices) or ()]

    def _cheapest_rival(self, choices: ChoiceSet) -> int | None:
        order = -1 if self.rules.ties == "newest" else 1
        rivals = self._rivals(choices)
        return min(rivals, key=lambda row: (self._bids[row].bid, order * row), default=None)

    def _threshold(self, rival: int | None) -> Fraction:
        return ZERO if rival is None else (1 + self.rules.gamma) * self._bids[rival].bid

    def _survival(self) -> dict[int, Fraction]:
        """A survivor must also withstand every loser that could replace it at the close."""
        survival = {row: self._acceptance[row] for row in self._alive}
        for row, loser in enumerate(self._bids):
            if row not in survival:
                bumped = row in self._bumped_by
                pressure = loser.bid if bumped else loser.bid / (1 + self.rules.gamma)
                for rival in self._rivals(loser.slots):
                    survival[rival] = max(survival[rival], pressure)
        return survival

    def _allocation(self, market: Market) -> Allocation:
        rows = range(len(self._bids))
        status = np.full(len(rows), REJECTED, np.int8)
        status[list(self._bumped_by)] = BUMPED
        status[self._alive] = SURVIVOR
        slot = np.full(len(rows), NOBODY, np.int32)
        seating = self.matroid.seating([self._bids[row].slots for row in self._alive])
        slot[self._alive] = [NOBODY if at is None else market.slots.index(at) for at in seating]
        survival = self._survival()
        return Allocation(
            status,
            np.array([self._bumped_by.get(row, NOBODY) for row in rows], np.int32),
            slot,
            Amounts.of(self._acceptance[row] if row in survival else ZERO for row in rows),
            Amounts.of(survival.get(row, ZERO) for row in rows),
        )


class PlainEngine(Engine):
    """Runs a whole market through ``Auction``."""

    def allocate(self, market: Market) -> Allocation:
        auction = Auction(market.inventory, market.rules)
        for row, (bid, choices) in enumerate(zip(market.bids, market.choice_sets, strict=True)):
            auction.submit(str(row), bid, choices)
        return auction._allocation(market)


PLAIN = PlainEngine()
