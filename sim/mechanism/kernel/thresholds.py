"""Any bidder's thresholds. A loser's need a replay with its bid at infinity.

``prices`` replays in full. For many losers ``differences`` is faster on narrow choice sets, and
``bitsets`` on wide ones and on large slots.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sim.market.choices import ChoiceSets
from sim.mechanism.kernel.bitsets import replay_on_bits, suits_bits
from sim.mechanism.kernel.differences import follow_differences
from sim.mechanism.kernel.prices import acceptance_keys, close, replay_unbeatable
from sim.mechanism.kernel.state import NONE, Book, State, empty_state

_ARRIVALS_A_CALL = 10**6
_FEWEST_TRACED = 300_000
"""Replays of fewer arrivals in all end sooner than the real run is traced."""
_Numbers = NDArray[np.int64]


def closed_state(book: Book, capacities: _Numbers) -> State:
    state = empty_state(book, capacities)
    close(book, state)
    return state


def threshold_keys(
    book: Book, capacities: _Numbers, asked: _Numbers, closed: State | None = None
) -> _Numbers:
    """(acceptance, pressure, its tie key) of some rows; only the losers' need a replay."""
    rising = bool((asked[1:] > asked[:-1]).all())
    rows, order = (asked, slice(None)) if rising else np.unique(asked, return_inverse=True)
    state = closed or closed_state(book, capacities)
    keys = np.zeros((len(rows), 3), np.int64)
    keys[:, 0] = acceptance_keys(book, state, rows)
    alive = state.seat_of[rows] != NONE
    homes = state.seats["slot"][state.seat_of[rows[alive]]]
    keys[alive, 1] = state.slots["pressure"][homes]
    keys[alive, 2] = state.slots["pressure_tie"][homes]
    if not alive.all():
        moments = np.maximum(rows, state.bumped_by[rows])
        losers = np.flatnonzero(~alive)[np.argsort(moments[~alive])]
        losses, found = np.column_stack([rows[losers], moments[losers]]), keys[losers]
        _fill_losers(book, capacities, state, losses, found)
        keys[losers] = found
    return keys[order]


def _fill_losers(
    book: Book, capacities: _Numbers, closed: State, losses: _Numbers, found: _Numbers
) -> None:
    if suits_bits(book, capacities, losses[:, 0]):
        held_until = np.where(closed.seat_of == NONE, closed.bumped_by, np.int64(len(book.mid)))
        replay_on_bits(book, capacities, held_until, losses, found, _batches(losses, len(book.mid)))
        return
    later = np.maximum.accumulate(book.low[::-1])[::-1].copy()
    left = np.arange(len(losses))
    if len(losses) * len(later) >= _FEWEST_TRACED:
        # A full replay goes on at most until no later bid can press as hard as the loser's own.
        stops = np.searchsorted(-later, -book.mid[losses[:, 0]], "right")
        arrivals = np.maximum(stops - losses[:, 1], 0)
        if arrivals.sum() >= _FEWEST_TRACED:
            _find_acceptance(book, capacities, losses, found)
            left = left[found[:, 0] <= _offline_quotes(book, capacities)[losses[:, 0]]]
            keys = found[left]
            given_up = follow_differences(book, capacities, losses[left], arrivals[left], keys)
            found[left], left = keys, left[given_up]
    keys = found[left]
    _replay(book, capacities, losses[left], later, keys)
    found[left] = keys


def _batches(losses: _Numbers, arrivals_each: int) -> list[slice]:
    """Between two of them, Python can notice Ctrl-C."""
    size = max(1, _ARRIVALS_A_CALL // (arrivals_each + 1))
    return [slice(first, first + size) for first in range(0, len(losses), size)]


def _replay(
    book: Book, capacities: _Numbers, losses: _Numbers, later: _Numbers, found: _Numbers
) -> None:
    state, spare, arrived = empty_state(book, capacities), empty_state(book, capacities), 0
    for batch in _batches(losses, int(np.count_nonzero(later)) + 10):
        replay_unbeatable(book, state, spare, losses[batch], later, found[batch], arrived)
        arrived = int(losses[batch][-1, 1])


def _find_acceptance(book: Book, capacities: _Numbers, losses: _Numbers, found: _Numbers) -> None:
    """Where no later bid is said to press, every replay stops as it starts."""
    _replay(book, capacities, losses, np.zeros_like(book.mid), found)


def _offline_quotes(book: Book, capacities: _Numbers) -> _Numbers:
    """What each row's choice set would cost after all bids at γ = 0. No pressure is higher.

    A loser that presses on a bid could replace it, and all its other rivals are as high as that
    pressure. So bids of at least that much fill the choice set.
    """
    slots, order = np.arange(len(capacities)), np.argsort(-book.mid)  # falling bids bump nobody
    each_slot = ChoiceSets.from_sizes(np.ones_like(slots), slots)
    sets = ChoiceSets(book.starts.view(), book.choices.view()).take(order).joined(each_slot)
    bids, abstainers = np.append(book.mid[order], np.zeros_like(slots)), len(order) + slots
    offline = Book(sets.starts, sets.slots, bids, bids, bids, 1, book.tie_order)
    asked, found = np.column_stack([abstainers, abstainers]), np.zeros((len(slots), 3), np.int64)
    _find_acceptance(offline, capacities, asked, found)
    return np.minimum.reduceat(found[book.choices, 0], book.starts[:-1])
