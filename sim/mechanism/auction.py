"""The paper's Algorithm 1, bid by bid, over any matroid.

A newcomer that fits beside the accepted bidders is accepted. Otherwise it must bid 1 + γ times
the cheapest of its rivals, the accepted bidders it could replace; that rival is then bumped.
Another mechanism may ask other amounts, for a free seat and for bumping a rival.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from sim.errors import InputError, StrategyError
from sim.limits import MAX_BIDS
from sim.market.amounts import ZERO, AmountLike, Amounts
from sim.market.bid import Bid, ChoiceSet, choice_set
from sim.market.market import Market
from sim.market.matroids import Matroid
from sim.market.reserves import BySlot
from sim.market.rules import DEFAULT_RULES, Rules
from sim.market.slots import Slots
from sim.mechanism import payments
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.engine import BUMPED, NOBODY, REJECTED, SURVIVOR, WITHDRAWN, Allocation, Engine
from sim.mechanism.outcome import Outcome
from sim.mechanism.reserve import WithReserve
from sim.mechanism.seating import Seating
from sim.mechanism.terms import Booking, NotKnownYetError, Terms

_WORTH_COMPILING = 200
"""From this many bids on, an auction of slots finds rivals with the kernel."""


@dataclass(frozen=True)
class Receipt:
    """The seller's immediate answer to a bid.

    Attributes:
        accepted: Whether the bid was accepted.
        acceptance: The quote that it faced.
        bumped: The bidder that it bumped, if any.
        bump_payment: What that bidder is paid; None where the mechanism decides at the close.
        bid: The amount bid.
        slots: Its choice set.
        held: Whether it holds a slot. In ``view.receipts`` this turns False once it is bumped.
    """

    accepted: bool
    acceptance: Fraction
    bumped: str | None = None
    bump_payment: Fraction | None = ZERO
    bid: Fraction = field(default=ZERO, compare=False, repr=False)
    slots: ChoiceSet = field(default=(), compare=False, repr=False)
    held: bool = field(default=False, compare=False, repr=False)


class Auction:
    """One auction that quotes, takes bids as they come, and closes.

    A mechanism whose ``open`` returns a subclass decides acceptance by overriding ``quote``.

    Args:
        inventory: A list of slot names, a mapping of names to capacities, or a ``Matroid``.
        rules: The seller's rules, with the mechanism.

    Attributes:
        time: The time of the latest bid, or the one set for the next. Without times, bids count.
    """

    _provisional = False
    """Whether its receipts leave every decision to the close."""

    def __init__(
        self, inventory: Matroid | Iterable[str] | Mapping[str, int], rules: Rules = DEFAULT_RULES
    ) -> None:
        self.matroid = inventory if isinstance(inventory, Matroid) else Slots(inventory)
        self.rules = rules
        self.time: Fraction | int = 0
        self._terms: Terms | None = None
        self._opening_price, self._step = ZERO, 1 + rules.gamma
        if rules.mechanism != "paper":
            mechanism = mechanism_of(rules)
            self._terms = Terms(mechanism, mechanism._rules(rules))
            self._opening_price, rules = self._terms.opening_price(), self._terms.rules
        self._strict = rules.boundary == "reject"
        self._seating = Seating(self.matroid, rules.ties == "newest")
        self._may_compile = type(self.matroid) is Slots
        self._bids: list[Bid] = []
        self._rows: dict[str, int] = {}
        self._checked: set[ChoiceSet] = set()
        self._strengths: dict[int, Fraction] = {}
        """For each bid that holds a slot, what it takes to bump it."""
        self._bumped_by: dict[int, int] = {}
        self._acceptance: list[Fraction] = []
        self._departures: list[tuple[Fraction, int]] = []
        """A heap of the times at which accepted bids withdraw."""
        self._withdrawn: list[int] = []
        self._own: dict[int, tuple[ChoiceSet, Fraction]] = {}
        """The seller's own bids that still hold a seat, numbered below 0, with their reserves."""
        if isinstance(rules.reserve, BySlot):
            self._hold_reserves(rules.reserve)
        else:
            self._opening_price = max(self._opening_price, rules.reserve)

    def _hold_reserves(self, reserves: BySlot) -> None:
        slots = self.matroid.capacities if isinstance(self.matroid, Slots) else None
        for reserve, (slot, seats) in zip(reserves.of(slots), (slots or {}).items(), strict=True):
            for _ in range(seats if reserve else 0):
                self._own[len(self._own) - MAX_BIDS] = (slot,), reserve
        self._use_kernel()

    @property
    def held(self) -> tuple[Bid, ...]:
        """The bids that hold a slot now, in arrival order."""
        return tuple(self._bids[row] for row in self._strengths)

    def quote(self, slots: str | Iterable[str]) -> Fraction:
        """The acceptance threshold that a bid on this choice set would face now.

        Args:
            slots: A slot's name, or several.

        Returns:
            The threshold, or ``math.inf`` where no bid would be accepted.
        """
        known = type(slots) is tuple and slots in self._checked
        choices: ChoiceSet = slots if known else self._check(choice_set(slots))  # type: ignore[assignment]
        if self._departures:
            self._let_leave()
        rival = self._seating.cheapest_rival(choices)
        if rival is None:
            return self._opening_price
        return (
            self._strengths[rival] if rival >= 0 else max(self._own[rival][1], self._opening_price)
        )

    def submit(
        self,
        bidder: str,
        bid: AmountLike,
        slots: str | Iterable[str],
        *,
        value: AmountLike | None = None,
        owner: str | None = None,
        wants: str | Iterable[str] | None = None,
        time: AmountLike | None = None,
        protection: AmountLike = ZERO,
        withdraw: AmountLike | None = None,
    ) -> Receipt:
        """Accept or reject one bid.

        Args:
            bidder: A name that has not bid yet.
            bid: The amount bid.
            slots: Its choice set.
            value: Its true value; by default the bid. The seller does not use it.
            owner: Who collects its utility; by default the bidder.
            wants: Its true choice set; by default ``slots``.
            time: When it arrives; by default its position.
            protection: What it buys, under a mechanism that sells protection.
            withdraw: When it leaves, under a mechanism that allows withdrawal.

        Returns:
            The seller's answer.
        """
        entry = Bid(bidder, bid, slots, value, owner, wants, time, protection, withdraw)
        if entry.bidder in self._rows:
            raise InputError(f'bidder "{bidder}" has bid already. Give each bid its own name.')
        self._rows[entry.bidder] = row = len(self._bids)
        try:
            return self._receipt(row, self._take(entry))
        finally:
            if row == len(self._bids):
                del self._rows[entry.bidder]

    def _take(self, entry: Bid) -> int | None:
        """Accept or reject a bid. Return the row that it bumps, if any."""
        newcomer, offered, choices, terms = len(self._bids), entry.bid, entry.slots, self._terms
        if newcomer == _WORTH_COMPILING:
            self._use_kernel()
        self.time = newcomer if entry.time is None else entry.time
        leaves = None
        if entry.withdraw is not None and terms is not None and terms.allows_withdrawal:
            terms.check_withdrawal(entry.bidder, self.time, leaves := entry.withdraw)
        if self._departures:
            self._let_leave()
        threshold, (top, bottom) = self._exact_quote(choices), offered.as_integer_ratio()
        accepted = False
        if top and type(threshold) is Fraction:
            needed, unit = threshold.as_integer_ratio()
            accepted = top * unit >= needed * bottom + self._strict
        if accepted and terms is not None:
            strength = terms.bump_threshold(offered, self.time, entry.protection)
        elif accepted:
            strength = Fraction(top * self._step.numerator, bottom * self._step.denominator)
        self._bids.append(entry)
        self._acceptance.append(threshold)
        if not accepted:
            return None

        rival = self._seating.cheapest_rival(choices)
        self._seating.accept(newcomer, choices, strength)
        self._strengths[newcomer] = strength
        if leaves is not None:
            heapq.heappush(self._departures, (leaves, newcomer))
        if rival is None or rival < 0:
            self._own.pop(rival or 0, None)
            return None
        del self._strengths[rival]
        self._bumped_by[rival] = newcomer
        return rival

    def _receipt(self, row: int, bumped: int | None = None) -> Receipt:
        """The answer to a bid. It names ``bumped`` only if that is given, at once."""
        entry, held = self._bids[row], row in self._strengths
        accepted = held or row in self._bumped_by or row in self._withdrawn
        name = None if bumped is None else self._bids[bumped].bidder
        paid = ZERO if bumped is None else self._bump_payment(bumped)
        return Receipt(accepted, self._acceptance[row], name, paid, entry.bid, entry.slots, held)

    def close(self) -> Outcome:
        """Price every bid. The auction is left as it is, so more bids may follow.

        Returns:
            Each bid's fate, payment and utility.
        """
        market = Market.of(self._bids, self.rules, matroid=self.matroid)
        if self._terms is not None:
            outcome: Outcome = self._terms.mechanism._settle(market)
            if "open" in self._terms.mechanism._changes and type(self) is Auction:
                self._check_against(outcome)
            return outcome
        engine = WithReserve(PLAIN)
        found = engine.allocate(market) if self.rules.reserve else self._allocation(market)
        return Outcome(market, found, engine)

    def _let_leave(self) -> None:
        """Free the seats of the bids that have withdrawn by now."""
        while self._departures and self._departures[0][0] < self.time:
            row = heapq.heappop(self._departures)[1]
            if self._strengths.pop(row, None) is not None:
                self._seating.remove(row)
                self._withdrawn.append(row)

    def _check_against(self, outcome: Outcome) -> None:
        if not np.array_equal(outcome._fates.status, self._statuses()):
            raise InputError(
                f'mechanism "{self.rules.mechanism}" has an auction of its own, which answers '
                "these bids otherwise. Get it with the mechanism's open(market)."
            )

    def _check(self, choices: ChoiceSet) -> ChoiceSet:
        self.matroid.check(choices)
        self._checked.add(choices)
        return choices

    def _exact_quote(self, choices: ChoiceSet) -> Fraction:
        """The quote. A subclass's is made exact, and its failure names the mechanism."""
        if choices not in self._checked:
            self._check(choices)
        if self._terms is None or type(self) is Auction:
            return self.quote(choices)
        return self._terms.quote(self, choices)

    def _use_kernel(self) -> None:
        """From now on find rivals in compiled code, if the inventory is slots."""
        if self._may_compile and isinstance(self.matroid, Slots):
            from sim.mechanism.kernel import SlotSeating

            self._may_compile = False
            seating = SlotSeating(self.matroid.capacities, self.rules.ties == "newest")
            for row, (choices, reserve) in self._own.items():
                seating.accept(row, choices, reserve)
            for row, strength in self._strengths.items():
                seating.accept(row, self._bids[row].slots, strength)
            self._seating = seating  # type: ignore[assignment]

    def _bump_payment(self, row: int) -> Fraction | None:
        bumped = self._bids[row]
        if self._terms is None:
            return payments.bump_payment(self.rules, bumped.bid)
        since = row if bumped.time is None else bumped.time
        rules, held = self._terms.rules, self.time - since
        booking = Booking(rules, bumped.bid, since, None, lambda: held, bumped.protection)
        try:
            return self._terms.bump_payment(booking)
        except StrategyError as error:
            if isinstance(error.__cause__, NotKnownYetError):
                return None
            raise

    def _survival(self) -> dict[int, Fraction]:
        """A survivor must also withstand every loser that could replace it at the close."""
        survivors, held = list(self._strengths), [bid.slots for bid in self.held]
        survival = {row: self._acceptance[row] for row in survivors}
        for row, loser in enumerate(self._bids):
            if row not in survival:
                pressure = loser.bid if row in self._bumped_by else loser.bid / self._step
                for place in self.matroid.rivals(held, loser.slots) or ():
                    survival[survivors[place]] = max(survival[survivors[place]], pressure)
        return survival

    def _statuses(self) -> np.typing.NDArray[np.int8]:
        status = np.full(len(self._bids), REJECTED, np.int8)
        status[list(self._bumped_by)] = BUMPED
        status[list(self._strengths)] = SURVIVOR
        status[self._withdrawn] = WITHDRAWN
        status[[row for _, row in self._departures if row in self._strengths]] = WITHDRAWN
        return status

    def _allocation(self, market: Market, *, thresholds: bool = True) -> Allocation:
        rows = range(len(self._bids))
        slot = np.full(len(rows), NOBODY, np.int32)
        sets = [bid.slots for bid in self.held]
        seating = self.matroid.seating(sets + [own for own, _ in self._own.values()])[: len(sets)]
        slot[list(self._strengths)] = [market.slot_numbers.get(at or "", NOBODY) for at in seating]
        status = self._statuses()
        slot[status == WITHDRAWN] = NOBODY
        survival = self._survival() if thresholds else {}
        return Allocation(
            status,
            np.array([self._bumped_by.get(row, NOBODY) for row in rows], np.int32),
            slot,
            Amounts.of(self._acceptance[row] if row in survival else ZERO for row in rows),
            Amounts.of(survival.get(row, ZERO) for row in rows),
        )

    def _take_all(self, market: Market) -> Auction:
        """Submit a market's bids. The seller sees neither names nor values."""
        bids = zip(market.bids, market.choice_sets, market.arrival_times, strict=True)
        for row, (bid, choices, time) in enumerate(bids):
            self.submit(
                str(row),
                bid,
                choices,
                time=time,
                protection=market.protections[row] if market.protections else ZERO,
                withdraw=market.withdrawals[row] if market.withdrawals else None,
            )
        return self


class PlainEngine(Engine):
    """Runs a whole market through ``Auction``, sharing no code with the kernel."""

    def allocate(self, market: Market) -> Allocation:
        if market.rules.reserve:
            return WithReserve(self).allocate(market)
        auction = Auction(market.inventory, market.rules)
        auction._may_compile = False
        return auction._take_all(market)._allocation(market)


PLAIN = PlainEngine()
