"""The arrays that hold an auction in progress, and the small changes made to them.

Slots form a graph: one slot points to another if a bidder seated in it also named the other.
A newcomer's rivals sit in the slots reachable from its choice set.

The *pool* is a set of slots that no edge leaves. It covers whatever the latest searches could
reach, and a tournament tree keeps its cheapest slot at hand.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import inlined, int64

NONE = -1
INFINITY = 2**62 + 1

SLOT = np.dtype(
    [
        # What a search reads comes first, so that it mostly shares a cache line.
        ("forward", np.int64),  # the last search to reach it from a newcomer
        ("backward", np.int64),  # the last search to reach it from the pool's cheapest slot
        ("mover", np.int32),  # on the path found, the seat whose holder moves here
        ("onward", np.int32),  # seen from the far end, the link along which the path leaves
        ("first_link", np.int32),  # heads the list of links to this slot
        ("first_seat", np.int32),
        ("last_seat", np.int32),  # one past the last seat taken
        ("pooled", np.bool_),
        ("bid", np.int64),  # key of the cheapest bid seated; 0 while there is room
        ("floor", np.int64),  # no cheaper rival will ever be reachable from here
        ("pressure", np.int64),  # the highest among the losers that named this slot
        ("pressure_tie", np.int32),  # at equal amounts it bumps the bids whose tie key is lower
        ("tie", np.int32),  # tie key of the cheapest bid; the lower is bumped first
        ("cheapest", np.int32),  # the seat of the cheapest bid, or the next empty seat
        ("end_seat", np.int32),  # one past the last seat there is
        ("first_named", np.int32),  # its holders name no slot outside these two
        ("last_named", np.int32),
    ],
    align=True,
)
SEAT = np.dtype([("bidder", np.int32), ("slot", np.int32), ("start", np.int32), ("end", np.int32)])
"""Its holder's links are those from ``start`` up to ``end``."""
LINK = np.dtype([("slot", np.int32), ("seat", np.int32), ("home", np.int32), ("next", np.int32)])
"""An edge: an accepted bidder named ``slot``, and holds ``seat`` in ``home`` or, bumped, NONE."""
CLOCK = np.dtype([("search", np.int64), ("links", np.int64), ("bumped", np.int64)])
"""The latest search, the links in use, and the bidder that was bumped last."""


class Book(NamedTuple):
    """The bids, ranked, and the rules."""

    starts: NDArray[np.int64]
    choices: NDArray[np.int32]
    low: NDArray[np.int64]
    mid: NDArray[np.int64]
    high: NDArray[np.int64]
    strict: int
    """1 if a bid on the boundary is rejected, else 0."""
    tie_order: int
    """A bidder's tie key is this times its row: −1 bumps the newest, 1 the oldest."""


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view for a book's choice sets. With writable ones, the kernel would be compiled again."""
    view = array.view()
    view.flags.writeable = False
    return view


class State(NamedTuple):
    """An auction in progress: who sits where, who bumped whom, and room for the searches."""

    slots: Any
    seats: Any
    links: Any
    clock: Any
    seat_of: NDArray[np.int32]
    bumped_by: NDArray[np.int32]
    tree: NDArray[np.int32]
    ahead: NDArray[np.int32]
    behind: NDArray[np.int32]


def empty_state(book: Book, capacities: NDArray[np.int64]) -> State:
    """Return the state of an auction before its first bid, with so many seats in each slot."""
    count = len(capacities)
    ends = capacities.cumsum()
    slots = np.zeros(count, SLOT)
    slots["first_seat"] = slots["last_seat"] = slots["cheapest"] = ends - capacities
    slots["end_seat"] = ends
    slots["first_link"] = NONE
    slots["first_named"] = count
    return State(
        slots=slots,
        seats=np.empty(int64(ends[-1]) if count else 0, SEAT),
        links=np.empty(len(book.choices), LINK),
        clock=np.zeros(1, CLOCK),
        seat_of=np.full(len(book.mid), NONE, np.int32),
        bumped_by=np.full(len(book.mid), NONE, np.int32),
        tree=np.full(2 * count + 2, NONE, np.int32),
        ahead=np.empty(count, np.int32),
        behind=np.empty(count, np.int32),
    )


@inlined
def copy_items(source: Any, target: Any, count: int) -> None:
    """Copy so many first items of an array."""
    for index in range(count):
        target[index] = source[index]


@inlined
def copy_state(source: State, target: State) -> None:
    """Copy all that later arrivals depend on."""
    copy_items(source.slots, target.slots, len(source.slots))
    copy_items(source.seats, target.seats, len(source.seats))
    copy_items(source.links, target.links, source.clock[0].links)
    copy_items(source.clock, target.clock, 1)
    copy_items(source.seat_of, target.seat_of, len(source.seat_of))
    copy_items(source.tree, target.tree, len(source.tree))


@inlined
def cheaper(slots: Any, one: int, other: int) -> int:
    """Of two slots, either of which may be NONE, the one whose cheapest bid is bumped first."""
    if one == NONE or other == NONE:
        return max(one, other)
    a, b = slots[one], slots[other]
    return one if a.bid < b.bid or (a.bid == b.bid and a.tie <= b.tie) else other


@inlined
def update_pool(slots: Any, tree: NDArray[np.int32], slot: int) -> None:
    """Replay the tournament after a slot has joined or left the pool, or changed its bid."""
    node = len(slots) + slot
    tree[node] = slot if slots[slot].pooled else NONE
    while node > 1:
        node >>= 1
        winner = cheaper(slots, int64(tree[2 * node]), int64(tree[2 * node + 1]))
        if winner == tree[node] and winner != slot:
            break
        tree[node] = winner


@inlined
def note_named(slot: Any, named: int) -> None:
    """Widen a slot's range of named slots."""
    slot.first_named, slot.last_named = min(slot.first_named, named), max(slot.last_named, named)


@inlined
def find_cheapest_seat(book: Book, state: State, number: int) -> None:
    """Refresh a slot's cheapest bid after its bidders have changed."""
    slot = state.slots[number]
    if slot.last_seat < slot.end_seat:
        slot.cheapest = slot.last_seat
        return
    slot.bid = INFINITY + 1
    for seat in range(slot.first_seat, slot.end_seat):
        bidder = state.seats[seat].bidder
        bid, tie = book.mid[bidder], book.tie_order * bidder
        if bid < slot.bid or (bid == slot.bid and tie < slot.tie):
            slot.bid, slot.tie, slot.cheapest = bid, tie, seat
    update_pool(state.slots, state.tree, number)
