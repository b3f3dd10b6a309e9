"""Merge the bidders' own bids and all further offers into one market, in arrival order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_BIDS
from sim.market.amounts import ZERO, Amounts, Times, amount
from sim.market.bid import ChoiceSet, Seat, choice_set
from sim.market.choices import ChoiceSets
from sim.market.columns import optional_column
from sim.market.market import Market
from sim.mechanism.accelerators import has_slots
from sim.model.strategy import Offer

BEFORE, ARRIVAL, AFTER = range(3)
"""In each moment come the offers placed before its bidder, that bidder, and its shills."""
NO_VALUE = -1

Options = tuple[Fraction, Fraction | None]
"""A bid's protection, and the time at which it withdraws."""
PLAIN: Options = ZERO, None
OfferRow = tuple[Fraction, ChoiceSet, int, str, str, int, Options]
"""One offer: the first seven attributes of ``Offers``."""


class Offers(NamedTuple):
    """Checked offers, in columns.

    Attributes:
        bids: The amounts.
        sets: The choice sets.
        stages: When each arrives: three times its moment, plus BEFORE, ARRIVAL or AFTER.
        names: Each identity's name.
        owners: Who collects its utility.
        carries: The position of the bidder whose value it carries, or NO_VALUE.
        options: Its protection and withdrawal.
        amounts: ``bids`` as a market holds them.
        choices: ``sets`` as a market holds them.
    """

    bids: list[Fraction]
    sets: list[ChoiceSet]
    stages: NDArray[np.int64]
    names: list[str]
    owners: list[str]
    carries: NDArray[np.int64]
    options: list[Options]
    amounts: Amounts
    choices: ChoiceSets

    @classmethod
    def of(cls, market: Market, *lists: list[Any]) -> Offers:
        """From a list for each of the first seven attributes."""
        bids, sets, stages, names, owners, carries, options = lists
        places = {named: place for place, named in enumerate(dict.fromkeys(sets))}
        distinct = ChoiceSets.of(
            [[market.slot_numbers[slot] for slot in named] for named in places]
        )
        picked = np.fromiter(map(places.__getitem__, sets), np.int64, len(sets))
        columns = Amounts.of(bids), distinct.take(picked)
        when, carried = np.array([stages, carries], np.int64)
        return cls(bids, sets, when, names, owners, carried, options, *columns)


class Lineup(NamedTuple):
    """A round's bids in arrival order.

    Attributes:
        market: The bids.
        rows: The row of each of the market's bidders, and then of each offer; −1 if it has none.
        moments: The moment of each row.
    """

    market: Market
    rows: NDArray[np.int64]
    moments: NDArray[np.int64]


def checked_slots(slots: str | Iterable[str], market: Market) -> ChoiceSet:
    """An offer's choice set, if the market can serve it."""
    names = choice_set(slots, "an offer's choice set")
    for name in names:
        if name not in market.slot_numbers:
            raise unknown("slot", name, market.slots)
    if not has_slots(market):
        market.inventory.check(names)
    return names


def options_of(market: Market, moment: int, carries: int, offer: Offer | None = None) -> Options:
    """The protection and withdrawal of a bid.

    Args:
        market: The market that it joins.
        moment: When it is placed.
        carries: The bidder whose value it carries, and whose choices in the log are its default.
        offer: What its strategy chose.
    """
    if not (market.protections or market.withdrawals or (offer and vars(offer))):
        return PLAIN
    times, (protection, withdraw) = market.arrival_times or (ZERO,), PLAIN
    if carries != NO_VALUE:
        protection, withdraw = market[carries].protection, market[carries].withdraw
    if withdraw is not None and moment > carries:
        withdraw = max(withdraw, times[min(moment, len(times) - 1)])
    if offer is not None and offer.protection is not None:
        protection = amount(offer.protection, "an offer's protection")
    if offer is not None and offer.withdraw is not None:
        check_whole("an offer's withdraw", offer.withdraw, moment, len(market))
        withdraw = times[min(offer.withdraw, len(times) - 1)]
    return protection, withdraw


def checked_offers(
    offers: Iterable[Offer],
    market: Market,
    owner: str,
    seat: Seat | None = None,
    bound: Callable[[Fraction], Fraction] | None = None,
) -> Offers:
    """Check the offers of a sealed strategy, and name each identity.

    Args:
        offers: What the strategy returned.
        market: The market that they join.
        owner: Who collects their utility.
        seat: The bidder whose place and value the first offer takes; None for a speculator.
        bound: Applies the minimum bid to an offer without a value.
    """
    given, bids, sets = _read(offers, market, seat)
    if seat is not None and not given:
        raise InputError("it returned no offer. Return 0 to abstain.")
    count, stem = len(given), owner if seat is None else seat.bidder
    names = [f"{stem}#{number}" for number in range(1, count + 1)]
    if not market.rows.keys().isdisjoint(names):
        names = [identity(stem, number, market) for number in range(1, count + 1)]
    carries, stages = [NO_VALUE] * count, [BEFORE] * count
    if seat is not None:
        stages = [3 * seat.position + (AFTER if place else ARRIVAL) for place in range(count)]
        names[0], carries[0] = stem, seat.position
    options, plain = [PLAIN] * count, not (market.protections or market.withdrawals)
    for place, offer in enumerate(given):
        if offer.before is not None:
            check_whole("an offer's before", offer.before, max(carries[place], 0), len(market))
            stages[place] = 3 * offer.before + BEFORE
        if not (plain and offer.protection is None and offer.withdraw is None):
            options[place] = options_of(market, stages[place] // 3, carries[place], offer)
    made = Offers.of(market, bids, sets, stages, names, [owner] * count, carries, options)
    return made if bound is None else _bounded(made, bound)


def _read(
    offers: Iterable[Offer], market: Market, seat: Seat | None
) -> tuple[list[Offer], list[Fraction], list[ChoiceSet]]:
    """The offers, with each one's amount and choice set as they were when it was given."""
    given: list[Offer] = []
    bids: list[Fraction] = []
    sets: list[ChoiceSet] = []
    checked: dict[object, ChoiceSet] = {}
    for offer in offers:
        if not isinstance(offer, Offer):
            raise InputError(f"it returned {offer!r} where an Offer belongs.")
        if len(given) == MAX_BIDS:
            raise InputError(f"it placed more than {MAX_BIDS:,} offers.")
        slots = offer.slots
        if type(slots) is not tuple and not isinstance(slots, str):
            slots = seat.slots if slots is None and seat is not None else tuple(slots or ())
        if slots not in checked:
            checked[slots] = checked_slots(slots, market)
        given.append(offer)
        bids.append(amount(offer.amount, "the bid"))
        sets.append(checked[slots])
    return given, bids, sets


def _bounded(offers: Offers, bound: Callable[[Fraction], Fraction]) -> Offers:
    """Apply the minimum bid. Where the lowest bid without a value meets it, all do."""
    rows = np.flatnonzero(offers.amounts.positive & (offers.carries == NO_VALUE))
    if not len(rows) or bound(offers.bids[rows[offers.amounts.numerators[rows].argmin()]]):
        return offers
    for row in rows.tolist():
        offers.bids[row] = bound(offers.bids[row])
    return offers._replace(amounts=Amounts.of(offers.bids))


def identity(stem: str, number: int, market: Market) -> str:
    """The name of an agent's further identity, such as ``acme#2``."""
    name = f"{stem}#{number}"
    return unused_name(name, market) if name in market.rows else name


def unused_name(name: str, market: Market) -> str:
    """The name, with primes added until no bidder or owner in the market has it."""
    while name in market.rows or name in (market.owners or ()):
        name += "'"
    return name


def arrival_order(count: int, groups: Sequence[Offers]) -> tuple[NDArray[np.int64], ...]:
    """The order in which so many bidders and then all offers arrive, and the stage of each.

    An offer that carries a bidder's value stands in for that bidder, which is left out.
    """
    stages = np.concatenate([3 * np.arange(count) + ARRIVAL, *(group.stages for group in groups)])
    keep = np.ones(len(stages), np.bool_)
    for group in groups:
        keep[group.carries[group.carries != NO_VALUE]] = False
    order = np.flatnonzero(keep)[np.argsort(stages[keep], kind="stable")]
    return order, stages[order]


def line_up(seats: Market, groups: Sequence[Offers]) -> Lineup:
    """The market's bids and sealed offers, each at the moment that it names."""
    if not groups:
        return Lineup(seats, np.arange(len(seats)), np.arange(len(seats)))
    order, stages = arrival_order(len(seats), groups)
    return merged(seats, groups, order, stages // 3)


def merged(
    seats: Market, groups: Sequence[Offers], order: NDArray[np.int64], moments: NDArray[np.int64]
) -> Lineup:
    """One market of the bids that ``order`` picks from the bidders and then all offers."""
    count = len(seats)
    carries = np.concatenate([np.arange(count), *(group.carries for group in groups)])
    rows = np.full(len(carries), -1, np.int64)
    rows[order] = np.arange(len(order))
    names, owners = list(seats.bidders), list(seats.owners or seats.bidders)
    for group in groups:
        names += group.names
        owners += group.owners
    choices = [group.choices for group in groups]
    source = np.where(carries[order] == NO_VALUE, order, carries[order])
    wants = None
    if seats.wants is not None or (carries[count:] != NO_VALUE).any():
        true_sets = seats.choices if seats.wants is None else seats.wants
        wants = true_sets.joined(*choices).take(source)
    picked = order.tolist()
    times = Times(np.arange(max(count, 1))) if seats.times is None else seats.times
    offered = [option for group in groups for option in group.options]
    protections = [*(seats.protections or [ZERO] * count), *(option[0] for option in offered)]
    withdrawals = [*(seats.withdrawals or [None] * count), *(option[1] for option in offered)]
    market = replace(
        seats,
        values=seats.values.joined(Amounts(np.zeros(len(carries) - count, np.int64))).take(source),
        bids=seats.bids.joined(*(group.amounts for group in groups)).take(order),
        choices=seats.choices.joined(*choices).take(order),
        names=[names[row] for row in picked],
        owners=[owners[row] for row in picked],
        wants=wants,
        times=times.take(np.minimum(moments, len(times) - 1)),
        protections=optional_column(map(protections.__getitem__, picked), ZERO),
        withdrawals=optional_column(map(withdrawals.__getitem__, picked), None),
    )
    return Lineup(market, rows, moments)
