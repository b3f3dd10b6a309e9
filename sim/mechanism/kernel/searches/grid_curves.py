"""A player's payoff from each of its grid strategies, from one auction in which it is unbeatable.

This is ``sim.Curve`` in integers. Amounts are *levels*, their ranks among all bids and thresholds.
A payoff is a kind and a level: the bid's if it is bumped, the survival threshold's if it survives.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import inlined, int64
from sim.mechanism.kernel.arrivals import accept, arrive
from sim.mechanism.kernel.prices import acceptance_at, pressure_on
from sim.mechanism.kernel.rivals import cheapest_rival
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state

REJECTED, BUMPED, SURVIVES, SURVIVES_EXPOSED = range(4)
"""The kinds of payoff."""
LOW, MID, HIGH = range(3)

CURVE = np.dtype(
    [
        ("tag", np.int64),  # one more than the number of the others' strategies; 0 while empty
        ("survival", np.int32),
        ("first_accepted", np.int32),
        ("first_surviving", np.int32),
        ("best_bumped", np.int32),  # the first bumped strategy that is best, if any is
        ("surviving_kind", np.int8),
        ("rejected_is_best", np.bool_),
        ("surviving_is_best", np.bool_),
        ("one_is_best", np.bool_),
        ("best_over_reals", np.bool_),  # no real bid beats the best strategy
    ],
    align=True,
)


class GridTables(NamedTuple):
    """What never changes during a search."""

    rows: NDArray[np.int64]
    starts: NDArray[np.int64]
    """Where each player's strategies start in ``keys``."""
    strides: NDArray[np.int64]
    """What a player's next strategy adds to a profile's number."""
    keys: NDArray[np.int64]
    utilities: NDArray[np.int64]
    """By player, kind and level: numbers that compare as the utilities do."""
    cache_starts: NDArray[np.int64]
    """Where each player's curves start in ``SearchState.curves``."""
    gamma_is_zero: bool


@inlined
def first_from(tables: GridTables, player: int, level: int) -> int:
    """The player's first strategy at this level or above. A bid of 0 never counts."""
    start, stop = int(tables.starts[player]), int(tables.starts[player + 1])
    low, high = start, stop
    while low < high:
        middle = (low + high) >> 1
        if tables.keys[middle, MID] < max(level, 1):
            low = middle + 1
        else:
            high = middle
    return low - start


@inlined
def _survives_at(book: Book, source: State, spare: State, start: int, row: int, level: int) -> bool:
    """Try one bid where γ = 0, so that its three keys are one."""
    own = book.mid[row]
    book.low[row] = book.mid[row] = level
    copy_state(source, spare)
    arrive(book, spare, start, len(book.mid))
    book.low[row] = book.mid[row] = own
    return bool(spare.seat_of[row] != NONE)


@inlined
def fill_curve(
    tables: GridTables, book: Book, source: State, spare: State, start: int, player: int, curve: Any
) -> None:
    """Fill in a player's curve. ``source`` is the auction just before the row ``start``."""
    row = tables.rows[player]
    copy_state(source, spare)
    arrive(book, spare, start, row)
    number = cheapest_rival(book, spare, row, int64(INFINITY))
    acceptance, pressure, tie = acceptance_at(book, spare, number), 0, 0
    if row + 1 < len(book.mid):
        own, book.mid[row] = book.mid[row], INFINITY
        accept(book, spare, row, number)
        arrive(book, spare, row + 1, len(book.mid))
        book.mid[row] = own
        pressure, tie = pressure_on(spare, row)

    survival, entry = max(acceptance, pressure), max(acceptance + book.strict, 1)
    if tables.gamma_is_zero:  # tie keys need γ > 0 as room
        falls = not _survives_at(book, source, spare, start, row, survival)
    else:
        falls = pressure == survival and tie > book.tie_order * row
    curve.survival = survival
    curve.surviving_kind = SURVIVES_EXPOSED if acceptance < survival else SURVIVES
    curve.first_accepted = first_from(tables, player, entry)
    curve.first_surviving = first_from(tables, player, max(survival + falls, entry))
    _mark_best(tables, player, curve, acceptance < survival or (falls and survival >= entry))


@inlined
def _mark_best(tables: GridTables, player: int, curve: Any, bumpable: bool) -> None:
    """Being bumped earns more with a higher bid, or the same if α = 0."""
    start, utilities = tables.starts[player], tables.utilities
    accepted, surviving = curve.first_accepted, curve.first_surviving
    survivors = tables.starts[player + 1] - start - surviving
    nothing = utilities[player, REJECTED, 0]
    surplus = utilities[player, curve.surviving_kind, curve.survival]
    best = -INFINITY
    if accepted:
        best = nothing
    if survivors:
        best = max(best, surplus)
    if accepted < surviving:
        best = max(best, utilities[player, BUMPED, tables.keys[start + surviving - 1, MID]])
    first = surviving
    while (
        first > accepted and utilities[player, BUMPED, tables.keys[start + first - 1, MID]] == best
    ):
        first -= 1
    curve.best_bumped = first
    curve.rejected_is_best, curve.surviving_is_best = nothing == best, surplus == best
    ties = accepted * (nothing == best) + surviving - first + survivors * (surplus == best)
    curve.one_is_best = ties == 1
    supremum = utilities[player, BUMPED, curve.survival] if bumpable else nothing
    curve.best_over_reals = best == max(nothing, surplus, supremum)


@inlined
def is_best(curve: Any, strategy: int) -> bool:
    """Return whether no other grid strategy earns more on the player's curve."""
    if strategy < curve.first_accepted:
        return bool(curve.rejected_is_best)
    if strategy >= curve.first_surviving:
        return bool(curve.surviving_is_best)
    return bool(strategy >= curve.best_bumped)
