"""An open auction: the public edge of the loop, which a mechanism may subclass."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, Self

from sim.errors import InputError, StrategyError, described
from sim.market.amounts import ZERO, AmountLike
from sim.market.bid import Bid, ChoiceSet, choice_set, sealed_bid
from sim.market.lost_seats import LostSeats, checked_lost_seats
from sim.market.market import Market
from sim.market.matroids import Matroid
from sim.market.reserves import BySlot
from sim.market.rules import DEFAULT_RULES, Rules
from sim.market.slots import Bundles, Slots
from sim.mechanism.accelerators import is_paper, seats_in_kernel
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.closed_form import PaperOutcome
from sim.mechanism.engine import Status
from sim.mechanism.loop import Ledger
from sim.mechanism.outcome import Outcome
from sim.mechanism.plain import PLAIN, closed, empty_seating
from sim.mechanism.reserve import WithReserve
from sim.mechanism.seating import ReservedSeating, Seating, seat_all
from sim.mechanism.terms import Booking, NotKnownYetError, Terms

_SHARED = frozenset(
    {
        "matroid",
        "rules",
        "time",
        "_terms",
        "_checked",
        "_may_compile",
        "_has_own_submit",
        "_passing",
        "_latest_time",
    }
)
"""What an auction and its copy may have in common."""


@dataclass(frozen=True)
class Receipt:
    """The seller's immediate answer to a bid.

    Attributes:
        accepted: Whether the bid was accepted.
        acceptance: The quote that it faced.
        bumped: The bidder that it bumped, if any; of several, the earliest.
        bump_payment: What that bidder is paid; None where the mechanism decides at the close.
        bid: The amount bid.
        slots: Its choice set.
        held: Whether it holds a slot. In ``view.receipts`` this turns False once it is bumped.
        bumps: Every bidder that it bumped, with what each is paid. A bundle may bump several.
    """

    accepted: bool
    acceptance: Fraction
    bumped: str | None = None
    bump_payment: Fraction | None = ZERO
    bid: Fraction = field(default=ZERO, compare=False, repr=False)
    slots: ChoiceSet = field(default=(), compare=False, repr=False)
    held: bool = field(default=False, compare=False, repr=False)
    bumps: Mapping[str, Fraction | None] = field(default_factory=dict, compare=False, repr=False)

    def __deepcopy__(self, memo: object) -> Receipt:
        return self


class Auction:
    """One auction that quotes, takes bids as they come, and closes.

    A mechanism whose ``open`` returns a subclass decides acceptance by overriding ``quote``.
    It may keep state in its own attributes, and update that by overriding ``submit``. Live play
    and ``settle`` both call that once for each bid above 0, with a number for the bidder's name.

    Args:
        inventory: A list of slot names, a mapping of names to capacities, or a ``Matroid``.
        rules: The seller's rules, with the mechanism.

    Attributes:
        time: The time of the latest bid, or the one set for the next. Without times, bids count.

    Examples:
        >>> from sim import Auction
        >>> auction = Auction(["front", "sports"])
        >>> receipt = auction.submit("acme", 10, ["front"])
        >>> print(auction.quote(["front"]), auction.submit("zenith", 25, ["front"]).bumped)
        20 acme
        >>> print(auction.close().totals.revenue)
        35/2
    """

    _provisional = False
    """Whether its receipts leave every decision to the close."""

    def __init__(
        self, inventory: Matroid | Iterable[str] | Mapping[str, int], rules: Rules = DEFAULT_RULES
    ) -> None:
        self.matroid = inventory if isinstance(inventory, Matroid) else Slots(inventory)
        if isinstance(inventory, Bundles):
            rules = rules if rules.bundles else replace(rules, bundles=True)
        elif rules.bundles:
            if not isinstance(self.matroid, Slots):
                raise InputError("bundles are made of slots, and this auction has a matroid.")
            self.matroid = Bundles(self.matroid.capacities)
        self.rules = rules
        self.time: Fraction | int = 0
        mechanism = mechanism_of(rules)
        self._terms = Terms(mechanism, mechanism._rules(rules))
        self._core_ledger = Ledger(self._empty_seating(), self._terms)
        self._may_compile = True
        self._has_own_submit = type(self).submit is not Auction.submit
        self._passing: Bid | None = None
        """The bid that is on its way through a subclass's ``submit``."""
        self._latest_time: Fraction | int = 0
        self._rows: dict[str, int] = {}
        self._checked: set[ChoiceSet] = set()

    def _empty_seating(self) -> Seating:
        rules, matroid = self._terms.rules, self.matroid
        empty = partial(empty_seating, newest=rules.ties == "newest")
        if not isinstance(rules.reserve, BySlot):
            return empty(matroid)
        reserves = rules.reserve.of(matroid.capacities if isinstance(matroid, Slots) else None)
        assert isinstance(matroid, Slots)
        return ReservedSeating(matroid, dict(zip(matroid.capacities, reserves, strict=True)), empty)

    @property
    def held(self) -> tuple[Bid, ...]:
        """The bids that hold a slot now, in arrival order."""
        return tuple(self._core_ledger.held.values())

    def quote(self, slots: str | Iterable[str]) -> Fraction:
        """The acceptance threshold that a bid on this choice set would face now.

        Args:
            slots: A slot's name, or several.

        Returns:
            The threshold, or ``math.inf`` where no bid would be accepted.
        """
        known = type(slots) is tuple and slots in self._checked
        choices: ChoiceSet = slots if known else self._check(choice_set(slots))  # type: ignore[assignment]
        self._core_ledger.move_to(self.time)
        return self._core_ledger.quote(choices)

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
            withdraw: When it leaves, where withdrawals are honoured.

        Returns:
            The seller's answer.
        """
        entry = Bid(bidder, bid, slots, value, owner, wants, time, protection, withdraw)
        if entry.bidder in self._rows:
            raise InputError(f'bidder "{bidder}" has bid already. Give each bid its own name.')
        row, bumped = len(self._core_ledger.bids), self._take(entry)
        self._rows[entry.bidder] = row
        return self._receipt(row, bumped)

    def lose_seats(
        self, slots: str | Iterable[str], seats: int = 1, *, time: AmountLike | None = None
    ) -> dict[str, Fraction | None]:
        """Take seats away for good. Holders are reseated where they can be, and otherwise bumped.

        Args:
            slots: A slot's name, or several.
            seats: How many each of them loses.
            time: When; by default just after the latest bid. Further bids must come later.

        Returns:
            Each bumped bidder, with what it is paid; None where the mechanism decides at the close.
        """
        ledger = self._core_ledger
        latest = self.time if ledger.bids or ledger.losses else self.time - 1
        lost = LostSeats(slots, latest if time is None else time, seats)
        if lost.time < latest and (ledger.bids or ledger.losses):
            raise InputError(f'lost seats "{lost}": it is {latest} already. Give a later one.')
        self._expect((*ledger.lost_seats, lost))
        self.time, known = lost.time, len(ledger.unseated)
        ledger.lose_rest()
        rows = list(ledger.unseated)[known:]
        return {ledger.bids[row].bidder: self._bump_payment(row) for row in rows}

    def _expect(self, lost: tuple[LostSeats, ...]) -> None:
        """Set all the seats that are lost."""
        matroid, ledger = self.matroid, self._core_ledger
        capacities = matroid.capacities if type(matroid) in (Slots, Bundles) else None  # type: ignore[attr-defined]
        ledger.lost_seats = checked_lost_seats(lost, capacities)
        ledger.empty = partial(empty_seating, matroid, self._terms.rules.ties == "newest")

    def close(self) -> Outcome:
        """Price every bid. The auction is left as it is, so more bids may follow.

        Returns:
            Each bid's fate, payment and utility.
        """
        ledger, mechanism = self._core_ledger, self._terms.mechanism
        market = Market.of(ledger.bids, self.rules, matroid=self.matroid)
        market = market._losing(ledger.lost_seats)
        if is_paper(market):
            market.inventory._check_rank(market.choice_sets)
            found = PLAIN.allocate(market) if self.rules.reserve else closed(ledger, market)
            return PaperOutcome(market, found, WithReserve(PLAIN))
        outcome: Outcome = mechanism._settle(market)
        if "open" in mechanism._changes and type(self) is Auction and not self._agrees(outcome):
            raise InputError(
                f'mechanism "{self.rules.mechanism}" has an auction of its own, which answers '
                "these bids otherwise. Get it with the mechanism's open(market)."
            )
        return outcome

    def _hand_in(self, entry: Bid) -> list[int]:
        """Take a checked bid, as live play and ``settle`` do. Return the rows that it bumps."""
        ledger, row = self._core_ledger, len(self._core_ledger.bids)
        if not entry.bid:
            ledger.refuse(entry)
            return []
        if not self._has_own_submit:
            return self._take(entry)
        options = {"time": entry.time, "protection": entry.protection, "withdraw": entry.withdraw}
        # Whatever was quoted in between, ``submit`` finds the time at which it left off.
        self.time, self._passing = self._latest_time, entry
        ledger.move_to(entry.time or ZERO)
        before = len(ledger.bumped_by)
        try:
            self.submit(entry.bidder, entry.bid, entry.slots, **options)  # type: ignore[arg-type]
            if len(ledger.bids) > row + 1:
                raise InputError(
                    "its submit placed several bids. Call super().submit at most once."
                )
        except StrategyError:
            raise
        except Exception as error:
            raise self._terms.failure(described(error)) from error
        self._latest_time, self._passing, self.time = self.time, None, entry.time or ZERO
        if len(ledger.bids) == row:
            ledger.refuse(entry)
        return list(ledger.bumped_by)[before:] if len(ledger.bumped_by) > before else []

    def _take(self, entry: Bid) -> list[int]:
        ledger, terms = self._core_ledger, self._terms
        if self._may_compile and seats_in_kernel(self.matroid, len(ledger.bids)):
            self._use_kernel()
        if (passing := self._passing) and (terms.allows_withdrawal or ledger.lost_seats):
            # Those events are the market's, and happen even if ``submit`` passes no time on.
            time = passing.time if entry.time is None else entry.time
            withdraw = passing.withdraw if entry.withdraw is None else entry.withdraw
            entry = sealed_bid(
                entry.bidder, entry.bid, entry.slots, time, entry.protection, withdraw
            )
        now = len(ledger.bids) if entry.time is None else entry.time
        if ledger.losses and now <= (lost := ledger.lost_seats[ledger.losses - 1]).time:
            raise InputError(
                f'bidder "{entry.bidder}" comes after the lost seats "{lost}", but its time is '
                f"{now}. Give it a later one."
            )
        self.time = now
        if entry.withdraw is not None and terms.allows_withdrawal:
            terms.check_withdrawal(entry.bidder, self.time, entry.withdraw)
        ledger.move_to(self.time)
        return ledger.offer(entry, self.time, self._exact_quote(entry.slots))

    def _receipt(self, row: int, bumped: Iterable[int] = ()) -> Receipt:
        """The answer to a bid. It names whom it bumped only if that is given, at once."""
        ledger = self._core_ledger
        entry, accepted = ledger.bids[row], ledger.status(row) is not Status.REJECTED
        bumps = {ledger.bids[loser].bidder: self._bump_payment(loser) for loser in bumped}
        name, paid = next(iter(bumps.items()), (None, ZERO))
        quote, held = ledger.quotes[row], row in ledger.held
        return Receipt(accepted, quote, name, paid, entry.bid, entry.slots, held, bumps)

    def _bump_payment(self, row: int) -> Fraction | None:
        ledger, terms = self._core_ledger, self._terms
        bumped, lost = ledger.bids[row], ledger.unseated.get(row)
        since = row if bumped.time is None else bumped.time
        until = self.time if lost is None else ledger.lost_seats[lost].time
        known = (lambda: until - since), bumped.protection, bumped.slots, terms.close
        try:
            return terms.bump_payment(Booking(terms.rules, bumped.bid, since, None, *known))
        except StrategyError as error:
            if isinstance(error.__cause__, NotKnownYetError):
                return None
            raise

    def _agrees(self, outcome: Outcome) -> bool:
        """Whether a replay of its bids gave each the fate that it has here."""
        ledger, positive = self._core_ledger, outcome.market.bids.positive.nonzero()[0].tolist()
        if ledger.losses < len(ledger.lost_seats):
            (ledger := ledger.copy()).lose_rest()
        here = [ledger.status(row) for row, entry in enumerate(ledger.bids) if entry.bid]
        return here == list(map(outcome.status, positive))

    def _check(self, choices: ChoiceSet) -> ChoiceSet:
        self.matroid.check(choices)
        self._checked.add(choices)
        return choices

    def _exact_quote(self, choices: ChoiceSet) -> Fraction:
        """The quote. A subclass's is made exact, and its failure names the mechanism."""
        if choices not in self._checked:
            self._check(choices)
        return self.quote(choices) if type(self) is Auction else self._terms.quote(self, choices)

    def _use_kernel(self) -> None:
        from sim.mechanism.kernel import KernelSeating

        empty = partial(KernelSeating, newest=self._terms.rules.ties == "newest")
        seating, self._may_compile = self._core_ledger.seating, False
        if isinstance(seating, ReservedSeating):
            seating.use(empty)
        else:
            self._core_ledger.seating = seat_all(empty(self.matroid), seating.held)  # type: ignore[arg-type]

    def _own_state(self) -> dict[str, Any]:
        """The attributes that a subclass has added."""
        return {
            key: vars(self)[key] for key in vars(self).keys() - _SHARED - {"_core_ledger", "_rows"}
        }

    def _forked(self) -> Self:
        """The same auction, to be continued apart from this one."""
        twin = copy(self)
        twin._core_ledger, twin._rows = self._core_ledger.copy(), dict(self._rows)
        if own := self._own_state():
            vars(twin).update(deepcopy(own, {id(self): twin}))
        return twin
