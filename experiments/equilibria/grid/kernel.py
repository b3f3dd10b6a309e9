"""Visit the profiles of a grid game with the mechanism's kernel, holding no table of payoffs.

One auction in which a player is unbeatable gives its *curve*: its payoff from each of its
strategies. Profiles are visited with the last player's strategy changing fastest, and players are
asked from the last to the first, so most profiles fail on a curve that is already at hand.

A curve is kept under the others' strategies. An earlier bid that was rejected has no effect on it,
so all of a player's rejected bids count as one.

Amounts are *levels*, their ranks among all bids and thresholds. A payoff is a kind and a level:
the bid's if it is bumped, the survival threshold's if it survives.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inner
from sim.mechanism.kernel.arrivals import accept, arrive
from sim.mechanism.kernel.prices import pressure_on
from sim.mechanism.kernel.search import cheapest_rival
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state

REJECTED, BUMPED, SURVIVES, SURVIVES_EXPOSED = range(4)
"""The kinds of payoff."""
_LOW, _MID, _HIGH = range(3)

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


class Menu(NamedTuple):
    """What never changes during a search."""

    rows: NDArray[np.int64]
    starts: NDArray[np.int64]
    """Where each player's strategies start in ``keys``."""
    strides: NDArray[np.int64]
    """What a player's next strategy adds to a profile's number."""
    keys: NDArray[np.int64]
    utilities: NDArray[np.int64]
    """By player, kind and level: numbers that compare as the utilities do."""
    shelves: NDArray[np.int64]
    """Where each player's curves start in ``Desk.curves``."""
    gamma_is_zero: bool


class Desk(NamedTuple):
    """The profile in hand, and the curves kept."""

    strategies: NDArray[np.int64]
    prefixes: NDArray[np.int64]
    """For each player, a number for the earlier players' strategies."""
    curves: Any


class Tally(NamedTuple):
    """What one thread has found. The last two are apart for equilibria that hold over the reals."""

    uses: NDArray[np.int64]
    """How many equilibria use each strategy."""
    counts: NDArray[np.int64]
    """By whether they hold over the reals, and then by whether they are strict."""
    listed: NDArray[np.int64]
    """Twice the number of each of the first equilibria, plus one if it is strict."""


@inner
def _play(menu: Menu, book: Book, desk: Desk, player: int, strategy: int) -> None:
    row, place = menu.rows[player], menu.starts[player] + strategy
    desk.strategies[player] = strategy
    book.low[row], book.mid[row] = menu.keys[place, _LOW], menu.keys[place, _MID]
    book.high[row] = menu.keys[place, _HIGH]


@inner
def _first_from(menu: Menu, player: int, level: int) -> int:
    """The player's first strategy at this level or above. A bid of 0 never counts."""
    start, stop = int(menu.starts[player]), int(menu.starts[player + 1])
    low, high = start, stop
    while low < high:
        middle = (low + high) >> 1
        if menu.keys[middle, _MID] < max(level, 1):
            low = middle + 1
        else:
            high = middle
    return low - start


@inner
def _acceptance(book: Book, state: State, number: int) -> int:
    slot = state.slots[number]
    return int(book.high[state.seats[slot.cheapest].bidder]) if slot.bid else 0


@inner
def _survives_at(book: Book, source: State, spare: State, start: int, row: int, level: int) -> bool:
    """Try one bid where γ = 0, so that its three keys are one."""
    own = book.mid[row]
    book.low[row] = book.mid[row] = level
    copy_state(source, spare)
    arrive(book, spare, start, len(book.mid))
    book.low[row] = book.mid[row] = own
    return bool(spare.seat_of[row] != NONE)


@inner
def _draw_curve(
    menu: Menu, book: Book, source: State, spare: State, start: int, player: int, curve: Any
) -> None:
    """Fill in a player's curve. ``source`` is the auction just before the row ``start``."""
    row = menu.rows[player]
    copy_state(source, spare)
    arrive(book, spare, start, row)
    number = cheapest_rival(book, spare, row, INFINITY)
    acceptance, pressure, tie = _acceptance(book, spare, number), 0, 0
    if row + 1 < len(book.mid):
        own, book.mid[row] = book.mid[row], INFINITY
        accept(book, spare, row, number)
        arrive(book, spare, row + 1, len(book.mid))
        book.mid[row] = own
        pressure, tie = pressure_on(spare, row)

    survival, entry = max(acceptance, pressure), max(acceptance + book.strict, 1)
    if menu.gamma_is_zero:  # tie keys need γ > 0 as room
        falls = not _survives_at(book, source, spare, start, row, survival)
    else:
        falls = pressure == survival and tie > book.tie_order * row
    curve.survival = survival
    curve.surviving_kind = SURVIVES_EXPOSED if acceptance < survival else SURVIVES
    curve.first_accepted = _first_from(menu, player, entry)
    curve.first_surviving = _first_from(menu, player, max(survival + falls, entry))
    _mark_best(menu, player, curve, acceptance < survival or (falls and survival >= entry))


@inner
def _mark_best(menu: Menu, player: int, curve: Any, bumpable: bool) -> None:
    """Being bumped earns more with a higher bid, or the same if α = 0."""
    start, utilities = menu.starts[player], menu.utilities
    accepted, surviving = curve.first_accepted, curve.first_surviving
    survivors = menu.starts[player + 1] - start - surviving
    nothing = utilities[player, REJECTED, 0]
    surplus = utilities[player, curve.surviving_kind, curve.survival]
    best = -INFINITY
    if accepted:
        best = nothing
    if survivors:
        best = max(best, surplus)
    if accepted < surviving:
        best = max(best, utilities[player, BUMPED, menu.keys[start + surviving - 1, _MID]])
    first = surviving
    while (
        first > accepted and utilities[player, BUMPED, menu.keys[start + first - 1, _MID]] == best
    ):
        first -= 1
    curve.best_bumped = first
    curve.rejected_is_best, curve.surviving_is_best = nothing == best, surplus == best
    ties = accepted * (nothing == best) + surviving - first + survivors * (surplus == best)
    curve.one_is_best = ties == 1
    supremum = utilities[player, BUMPED, curve.survival] if bumpable else nothing
    curve.best_over_reals = best == max(nothing, surplus, supremum)


@inner
def _is_best(curve: Any, strategy: int) -> bool:
    if strategy < curve.first_accepted:
        return bool(curve.rejected_is_best)
    if strategy >= curve.first_surviving:
        return bool(curve.surviving_is_best)
    return bool(strategy >= curve.best_bumped)


@inner
def _shelf(menu: Menu, player: int, tag: int) -> int:
    start = menu.shelves[player]
    return int(start + (tag & (menu.shelves[player + 1] - start - 1)))


@inner
def _replay_prefix(
    menu: Menu, book: Book, desk: Desk, opening: State, near: State, pivot: int
) -> int:
    """Run ``near`` up to the pivot's arrival, and return the pivot's first accepted strategy."""
    copy_state(opening, near)
    for player in range(pivot):
        row, size = menu.rows[player], menu.starts[player + 1] - menu.starts[player]
        arrive(book, near, row, row + 1)
        strategy = desk.strategies[player] if near.seat_of[row] != NONE else 0
        desk.prefixes[player + 1] = desk.prefixes[player] * size + strategy
        arrive(book, near, row + 1, menu.rows[player + 1])
    number = cheapest_rival(book, near, menu.rows[pivot], INFINITY)
    return _first_from(menu, pivot, _acceptance(book, near, number) + book.strict)


@compiled
def open_auction(menu: Menu, book: Book, opening: State) -> None:
    """Run the bids that come before every player."""
    arrive(book, opening, 0, menu.rows[0])


@compiled
def visit(
    menu: Menu,
    book: Book,
    desk: Desk,
    opening: State,
    near: State,
    spare: State,
    tally: Tally,
    first: int,
    stop: int,
) -> None:
    """Tally the equilibria in a range of *lines*: profiles that differ only in the last player.

    The last two players replay from ``near``, which stands before the first of them, the pivot.
    """
    starts, strides, strategies = menu.starts, menu.strides, desk.strategies
    last = len(menu.rows) - 1
    pivot, width = max(last - 1, 0), starts[last + 1] - starts[last]
    pivot_size, pivot_accepted = starts[pivot + 1] - starts[pivot], 0
    for line in range(first, stop):
        if line == first or strategies[pivot] + 1 == pivot_size:
            for player in range(last):
                size = starts[player + 1] - starts[player]
                _play(menu, book, desk, player, line * width // strides[player] % size)
            pivot_accepted = _replay_prefix(menu, book, desk, opening, near, pivot)
        else:
            _play(menu, book, desk, pivot, strategies[pivot] + 1)
        if last:
            strategy = strategies[pivot] if strategies[pivot] >= pivot_accepted else 0
            desk.prefixes[last] = desk.prefixes[pivot] * pivot_size + strategy

        for final in range(width):
            strategies[last], suffix = final, 0
            strict = real = True
            for player in range(last, -1, -1):
                tag = desk.prefixes[player] * strides[player] + suffix
                curve = desk.curves[_shelf(menu, player, tag)]
                if curve.tag != tag + 1:
                    curve.tag = tag + 1
                    _play(menu, book, desk, last, final)
                    if player >= pivot:
                        _draw_curve(menu, book, near, spare, menu.rows[pivot], player, curve)
                    else:
                        _draw_curve(menu, book, opening, spare, menu.rows[0], player, curve)
                if not _is_best(curve, strategies[player]):
                    break
                strict, real = strict & curve.one_is_best, real & curve.best_over_reals
                suffix += strategies[player] * strides[player]
            else:
                _record(menu, desk, tally, suffix, int(strict), int(real))


@inner
def _record(menu: Menu, desk: Desk, tally: Tally, profile: int, strict: int, real: int) -> None:
    found = tally.counts[real, 0] + tally.counts[real, 1]
    if found < tally.listed.shape[1]:
        tally.listed[real, found] = 2 * profile + strict
    tally.counts[real, strict] += 1
    for player in range(len(menu.rows)):
        tally.uses[menu.starts[player] + desk.strategies[player]] += 1


@compiled
def payoffs(
    menu: Menu,
    book: Book,
    desk: Desk,
    opening: State,
    spare: State,
    first: int,
    found: NDArray[np.int64],
) -> None:
    """Fill rows of ``found`` with each player's payoff, as a place in the flattened utilities.

    Here profiles are numbered as Gambit does: the first player's strategy changes fastest.
    """
    players, kinds, levels = menu.utilities.shape
    curve = desk.curves[0]
    for index in range(len(found)):
        rest = first + index
        for player in range(players):
            rest, strategy = divmod(rest, menu.starts[player + 1] - menu.starts[player])
            _play(menu, book, desk, player, strategy)
        for player in range(players):
            _draw_curve(menu, book, opening, spare, menu.rows[0], player, curve)
            kind, level = REJECTED, 0
            if desk.strategies[player] >= curve.first_surviving:
                kind, level = curve.surviving_kind, curve.survival
            elif desk.strategies[player] >= curve.first_accepted:
                kind, level = BUMPED, book.mid[menu.rows[player]]
            found[index, player] = (player * kinds + kind) * levels + level
