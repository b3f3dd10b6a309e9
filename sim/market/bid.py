"""One row of a market: who bids how much on which slots."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from sim.errors import InputError
from sim.market.amounts import ZERO, AmountLike, amount, signed_amount

ChoiceSet: TypeAlias = tuple[str, ...]


def choice_set(slots: str | Iterable[str], name: str = "the choice set") -> ChoiceSet:
    """Slot names without repeats, in the order given. A lone string is one slot."""
    names = (slots,) if isinstance(slots, str) else tuple(dict.fromkeys(map(str, slots)))
    if not names or "" in names:
        raise InputError(f"{name} is empty or has a nameless slot. Name at least one slot.")
    return names


@dataclass(frozen=True, init=False)
class Bid:
    """One identity's bid.

    Attributes:
        bidder: A name that is unique in the market.
        bid: The amount bid; 0 is an abstention.
        slots: The choice set it names.
        value: Its true value, by default the bid; 0 for a speculator or a shill.
        owner: Who collects its utility, by default the bidder.
        wants: Its true choice set, by default ``slots``.
        time: When it arrives, if that is known. Equality ignores it.
        protection: What it buys under the mechanism ``protection``.
        withdraw: When it leaves, where withdrawals are honoured; None if it stays.
    """

    bidder: str
    bid: Fraction
    slots: ChoiceSet
    value: Fraction
    owner: str
    wants: ChoiceSet
    time: Fraction | None = field(default=None, compare=False, repr=False)
    protection: Fraction = field(default=ZERO, repr=False)
    withdraw: Fraction | None = field(default=None, repr=False)

    def __init__(
        self,
        bidder: str,
        bid: AmountLike,
        slots: str | Iterable[str],
        value: AmountLike | None = None,
        owner: str | None = None,
        wants: str | Iterable[str] | None = None,
        time: AmountLike | None = None,
        protection: AmountLike = ZERO,
        withdraw: AmountLike | None = None,
    ) -> None:
        try:
            offered, named = amount(bid, "bid"), choice_set(slots)
            self.__dict__.update(
                bidder=str(bidder),
                bid=offered,
                slots=named,
                value=offered if value is None else amount(value, "value"),
                owner=str(bidder if owner is None else owner),
                wants=named if wants is None else choice_set(wants, "wants"),
                time=None if time is None else signed_amount(time, "time"),
                protection=amount(protection, "protection"),
                withdraw=None if withdraw is None else signed_amount(withdraw, "withdraw"),
            )
        except InputError as error:
            raise InputError(f'bidder "{bidder}": {error}') from None

    def __deepcopy__(self, memo: object) -> Bid:
        return self


def sealed_bid(
    name: str,
    bid: Fraction,
    slots: ChoiceSet,
    time: Fraction | None,
    protection: Fraction,
    withdraw: Fraction | None,
) -> Bid:
    """A bid as the seller sees it, from parts that are checked already."""
    entry = object.__new__(Bid)
    vars(entry).update(bidder=name, bid=bid, slots=slots, value=bid, owner=name, wants=slots)
    vars(entry).update(time=time, protection=protection, withdraw=withdraw)
    return entry


class Seat(NamedTuple):
    """One bidder's place in a market: all that it knows for certain.

    Attributes:
        bidder: Its name.
        value: Its true value; 0 for a speculator in the log.
        slots: The choice set it names in the log.
        wants: Its true choice set.
        position: Its place in the arrival order, from 0.
        logged_bid: Its bid in the log.
    """

    bidder: str
    value: Fraction
    slots: ChoiceSet
    wants: ChoiceSet
    position: int
    logged_bid: Fraction
