"""A market: the bids in arrival order, what the seller has, and the seller's rules."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.errors import InputError, check_whole, unknown
from sim.market.amounts import WORD, ZERO, AmountLike, Amounts, Times, TracedAmounts, amount
from sim.market.bid import Bid, ChoiceSet, Seat
from sim.market.choices import ChoiceSets
from sim.market.columns import check_rows, optional_column, slot_capacities, times_of
from sim.market.lost_seats import LostSeats, LostSeatsLike, checked_lost_seats
from sim.market.matroids import Matroid
from sim.market.reserves import scaled
from sim.market.rules import DEFAULT_RULES, Rules
from sim.market.slots import Bundles, Slots


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Everything one auction needs, held in columns. Indexing and iterating give ``Bid`` rows.

    Build one with ``Market.of``, ``Market.from_arrays`` or ``read_log``; the constructor itself
    takes columns that are already checked.

    Attributes:
        values: Each row's true value.
        bids: Each row's bid.
        choices: Each row's choice set, as positions in ``slots``.
        slots: The names of the slots.
        capacities: How many bidders each slot seats.
        rules: The seller's rules.
        names: Each row's bidder; None numbers them from 1.
        owners: Each row's owner; None where every bidder is its own.
        wants: Each row's true choice set; None where nobody lies.
        matroid: What can be served together; None for slots with their capacities.
        times: Each row's time, with dates as days since 1970; None where only the order is known.
            Equality ignores them.
        provenance: Its log's name, and which rows were left out. Equality ignores it.
        tick: The default minimum bid and increment; None follows the values. Equality ignores it.
        protections: The protection that each row buys; None where none does.
        withdrawals: When each row withdraws, if it does; None where none does.
        unread: Those optional columns of its log that could not be read, each with the cause. Only
            what needs one refuses the market.
        chances: Each row's chance of arriving, in a table of demand. Only ``seller`` reads them.
        lost_seats: The seats that slots lose, in order of time. ``capacities`` are those before.
    """

    values: Amounts
    bids: Amounts
    choices: ChoiceSets
    slots: tuple[str, ...]
    capacities: tuple[int, ...]
    rules: Rules = DEFAULT_RULES
    names: Sequence[str] | None = None
    owners: Sequence[str] | None = None
    wants: ChoiceSets | None = None
    matroid: Matroid | None = None
    times: Times | None = None
    provenance: str = ""
    tick: Fraction | None = None
    protections: tuple[Fraction, ...] | None = None
    withdrawals: tuple[Fraction | None, ...] | None = None
    unread: tuple[tuple[str, str], ...] = ()
    chances: tuple[Fraction | None, ...] | None = None
    lost_seats: tuple[LostSeats, ...] = ()

    @classmethod
    def of(
        cls,
        bids: Iterable[Bid],
        rules: Rules = DEFAULT_RULES,
        *,
        slots: Iterable[str] = (),
        capacity: int | Mapping[str, int] = 1,
        matroid: Matroid | None = None,
        lost_seats: LostSeatsLike = (),
    ) -> Market:
        """A market of these bids, in this order.

        Args:
            bids: The rows.
            rules: The seller's rules.
            slots: Further slots, which no bid names.
            capacity: One number for all slots, or one by name (1 for the rest).
            matroid: What can be served together, in place of slots and capacities.
            lost_seats: Seats that slots lose, as in ``["front@3"]``. Bids without times count as
                0, 1, 2 and so on.
        """
        rows = list(bids)
        check_rows(rows, matroid)
        if isinstance(matroid, Bundles):
            rules = replace(rules, bundles=True)
        if isinstance(matroid, Slots):
            slots, capacity, matroid = matroid.capacities, matroid.capacities, None
        named = [slot for row in rows for slot in row.slots + row.wants]
        names = tuple(dict.fromkeys([*map(str, slots), *named]))
        numbers = {name: number for number, name in enumerate(names)}

        def numbered(sets: Iterable[ChoiceSet]) -> ChoiceSets:
            return ChoiceSets.of([[numbers[slot] for slot in choices] for choices in sets])

        shared = any(row.owner != row.bidder for row in rows)
        lies = any(row.wants != row.slots for row in rows)
        return cls(
            values=Amounts.of(row.value for row in rows),
            bids=Amounts.of(row.bid for row in rows),
            choices=numbered(row.slots for row in rows),
            slots=names,
            capacities=slot_capacities(names, capacity),
            rules=rules,
            names=tuple(row.bidder for row in rows),
            owners=tuple(row.owner for row in rows) if shared else None,
            wants=numbered(row.wants for row in rows) if lies else None,
            matroid=matroid,
            times=times_of(rows),
            protections=optional_column((row.protection for row in rows), ZERO),
            withdrawals=optional_column((row.withdraw for row in rows), None),
        )._losing(lost_seats)

    def _losing(self, given: LostSeatsLike, clock: Callable[[str], AmountLike] = str) -> Market:
        """With these lost seats. Its rows then have times, which stay when others come or go."""
        if not given and not self.lost_seats:
            return self
        lost = checked_lost_seats(given, None if self.matroid else self.capacity_of, clock)
        times = Times(np.arange(len(self))) if lost and self.times is None else self.times
        return replace(self, lost_seats=lost, times=times)

    @classmethod
    def from_arrays(
        cls,
        bids: ArrayLike,
        choices: ArrayLike,
        rules: Rules = DEFAULT_RULES,
        *,
        denominator: int = 1,
        capacity: int = 1,
    ) -> Market:
        """A truthful market, built from arrays of millions of rows.

        Args:
            bids: Whole numbers of 1/``denominator``.
            choices: A row of slot numbers, from 0, for each bid. Repeat a number to pad a smaller
                set.
            rules: The seller's rules.
            denominator: 100 where the bids are in cents.
            capacity: How many bidders each slot seats.
        """
        amounts, table = np.asarray(bids), np.asarray(choices)
        check_whole("denominator", denominator)
        for name, array, axes, most in (("bids", amounts, 1, WORD), ("choices", table, 2, 2**31)):
            if array.ndim != axes or array.dtype.kind not in "iu" or not array.size:
                raise InputError(f"{name} must be a non-empty {axes}-D array of whole numbers.")
            if array.min() < 0 or array.max() >= most:
                raise InputError(f"{name} must lie between 0 and {most - 1:,}.")
        if len(table) != len(amounts):
            raise InputError(f"there are {len(amounts):,} bids but {len(table):,} choice sets.")
        column = Amounts(amounts.astype(np.int64), int(denominator))
        starts = np.arange(0, table.size + 1, table.shape[1], dtype=np.int64)
        names = tuple(map(str, range(int(table.max()) + 1)))
        sets = ChoiceSets(starts, table.astype(np.int32).ravel())
        return cls(column, column, sets, names, slot_capacities(names, capacity), rules)

    def __len__(self) -> int:
        return len(self.bids)

    def __getitem__(self, bidder: int | str) -> Bid:
        row = self.row(bidder)
        wants = None if self.wants is None else [self.slots[slot] for slot in self.wants[row]]
        return Bid(
            self.bidders[row],
            self.bids[row],
            [self.slots[slot] for slot in self.choices[row]],
            self.values[row],
            None if self.owners is None else self.owners[row],
            wants,
            None if self.times is None else self.times[row],
            ZERO if self.protections is None else self.protections[row],
            None if self.withdrawals is None else self.withdrawals[row],
        )

    def __iter__(self) -> Iterator[Bid]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Market):
            return NotImplemented
        return (
            (self.rules, self.matroid) == (other.rules, other.matroid)
            and (self.capacity_of, self.lost_seats) == (other.capacity_of, other.lost_seats)
            and list(self) == list(other)
        )

    def __deepcopy__(self, memo: object) -> Market:
        return self

    def __repr__(self) -> str:
        return f"<Market of {len(self):,} bids on {len(self.slots):,} slots, {self.rules}>"

    @cached_property
    def bidders(self) -> Sequence[str]:
        """The bidders' names, in arrival order."""
        return tuple(map(str, range(1, len(self) + 1))) if self.names is None else self.names

    @cached_property
    def choice_sets(self) -> tuple[ChoiceSet, ...]:
        """The choice sets by slot name, in arrival order."""
        return tuple(self.choices.named(self.slots))

    def _choice_set(self, row: int) -> ChoiceSet:
        """One of ``choice_sets``, without naming those of a whole long log."""
        return tuple(map(self.slots.__getitem__, self.choices[row].tolist()))

    @cached_property
    def arrival_times(self) -> Sequence[Fraction]:
        """Each row's time. A market without times counts them in rows, from 0."""
        return (Times(np.arange(len(self))) if self.times is None else self.times).fractions

    @cached_property
    def seats(self) -> tuple[Seat, ...]:
        """Each row as a strategy sees it."""
        sets = self.choice_sets
        wants = sets if self.wants is None else self.wants.named(self.slots)
        values, bids = self.values.fractions, self.bids.fractions
        return tuple(map(Seat, self.bidders, values, sets, wants, range(len(self)), bids))

    @cached_property
    def slot_numbers(self) -> Mapping[str, int]:
        """Each slot's position, by name."""
        return {name: number for number, name in enumerate(self.slots)}

    @cached_property
    def capacity_of(self) -> Mapping[str, int]:
        """How many bidders each slot seats, by name."""
        return dict(zip(self.slots, self.capacities, strict=True))

    @cached_property
    def inventory(self) -> Matroid:
        """What says which bids can be served together."""
        if self.rules.bundles:
            if self.matroid is not None:
                raise InputError("bundles are made of slots, and this market has a matroid.")
            return Bundles(self.capacity_of)
        return Slots(self.capacity_of) if self.matroid is None else self.matroid

    @cached_property
    def speculators(self) -> NDArray[np.bool_]:
        """Which rows belong to an owner with no value at all. A shill's owner has one."""
        valued = self.values.positive
        if self.owners is None:
            return ~valued
        advertisers = {self.owners[row] for row in np.flatnonzero(valued).tolist()}
        return np.array([owner not in advertisers for owner in self.owners], np.bool_)

    @cached_property
    def _repeats(self) -> tuple[int, ...]:
        """The rows that carry a value which an earlier row of the same owner carried."""
        if self.owners is None:
            return ()
        firsts: dict[str, int] = {}
        valued = np.flatnonzero(self.values.positive).tolist()
        return tuple(row for row in valued if firsts.setdefault(self.owners[row], row) != row)

    @property
    def _traced(self) -> bool:
        """Whether some of its numbers are symbolic."""
        return TracedAmounts in (type(self.bids), type(self.values), type(self.times))

    @cached_property
    def wanted(self) -> NDArray[np.bool_]:
        """Which rows have their value if they survive.

        They name only slots that they want; or, for a bundle, every slot that they want.
        """
        if self.wants is None:
            return np.ones(len(self), np.bool_)
        if self.rules.bundles:
            return self.wants.within(self.choices)
        return self.choices.within(self.wants)

    @cached_property
    def rows(self) -> Mapping[str, int]:
        """Each bidder's position, by name."""
        return {name: row for row, name in enumerate(self.bidders)}

    def row(self, bidder: int | str) -> int:
        """The position of a bidder.

        Args:
            bidder: Its name, or its position (negative from the end).
        """
        if not isinstance(bidder, str):
            return range(len(self))[bidder]
        if bidder not in self.rows:
            raise unknown("bidder", bidder, self.bidders)
        return self.rows[bidder]

    def _require(self, column: str) -> None:
        """Refuse the market if its log had this column, but it could not be read."""
        if cause := dict(self.unread).get(column):
            raise InputError(cause)

    def with_rules(self, rules: Rules | None = None, **changes: Any) -> Market:
        """The same bids under other rules, as in ``market.with_rules(gamma=2)``.

        Args:
            rules: All the new rules; by default the market's own. Bids for bundles stay that,
                unless ``changes`` says otherwise.
            changes: Single rules to change in them.
        """
        if self.rules.bundles:
            changes.setdefault("bundles", True)
        return replace(self, rules=replace(rules or self.rules, **changes))

    def with_bids(self, bids: Iterable[AmountLike] | Amounts) -> Market:
        """The same bidders with other bids.

        Args:
            bids: An amount for each row.
        """
        if not isinstance(bids, Amounts):
            bids = Amounts.of(amount(bid, "bid") for bid in bids)
        if len(bids) != len(self):
            raise InputError(f"{len(bids):,} bids were given for {len(self):,} bidders.")
        return replace(self, bids=bids)

    def with_bid(self, bidder: int | str, bid: AmountLike) -> Market:
        """The same market with one bid changed.

        Args:
            bidder: Its name, or its position from 0.
            bid: Its new bid.
        """
        rows = np.arange(len(self))
        rows[self.row(bidder)] = len(self)
        return self.with_bids(self.bids.joined(Amounts.of([amount(bid, "bid")])).take(rows))

    def with_rows(self, bids: Iterable[Bid]) -> Market:
        """A market of other bids, for the same inventory under the same rules.

        Args:
            bids: The new rows, in arrival order.
        """
        return Market.of(
            bids, self.rules, slots=self.slots, capacity=self.capacity_of, matroid=self.matroid
        )._losing(self.lost_seats)

    def truthful(self) -> Market:
        """The market in which everyone bids its value, once, on its true choice set."""
        choices, values = self.choices if self.wants is None else self.wants, self.values
        if self._repeats:
            values = values._only(~np.isin(np.arange(len(self)), self._repeats))
        return replace(self, values=values, bids=values, choices=choices, wants=None)

    def take(self, rows: Sequence[int] | NDArray[Any]) -> Market:
        """The market of some of the rows.

        Args:
            rows: Their positions, in the new order of arrival.
        """
        picked = np.asarray(rows, dtype=np.int64)
        listed, times = picked.tolist(), self.times
        protections, withdrawals = self.protections, self.withdrawals
        if times is None and (withdrawals or self.lost_seats):
            times = Times(np.arange(len(self)))
        return replace(
            self,
            values=self.values.take(picked),
            bids=self.bids.take(picked),
            choices=self.choices.take(picked),
            names=tuple(self.bidders[row] for row in listed),
            owners=None if self.owners is None else tuple(self.owners[row] for row in listed),
            wants=None if self.wants is None else self.wants.take(picked),
            times=None if times is None else times.take(picked).never_falling(),
            protections=protections and optional_column((protections[r] for r in listed), ZERO),
            withdrawals=withdrawals and optional_column((withdrawals[r] for r in listed), None),
            chances=self.chances and tuple(self.chances[row] for row in listed),
        )

    def scaled(self, factor: AmountLike) -> Market:
        """The same market in another unit of money.

        Args:
            factor: What multiplies every amount.
        """
        scale: Fraction = amount(factor, "the factor")
        return replace(
            self,
            values=Amounts.of(value * scale for value in self.values),
            bids=Amounts.of(bid * scale for bid in self.bids),
            tick=self.tick * scale if self.tick and scale else None,
            rules=replace(self.rules, reserve=scaled(self.rules.reserve, scale)),
        )
