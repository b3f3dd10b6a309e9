"""Visit the profiles of a grid game with the mechanism's kernel, holding no table of payoffs.

The last player's strategy changes fastest, and players are asked from the last to the first, so
most profiles fail on a curve that is already at hand. A curve is kept under the others' strategies.
An earlier bid that was rejected has no effect on it, so a player's rejected bids count as one.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.equilibria.grid.curves import (
    BUMPED,
    HIGH,
    LOW,
    MID,
    REJECTED,
    Menu,
    draw_curve,
    first_from,
    is_best,
)
from sim.compiled import compiled, inner, whole
from sim.mechanism.kernel.arrivals import arrive
from sim.mechanism.kernel.prices import acceptance_at
from sim.mechanism.kernel.search import cheapest_rival
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state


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
    book.low[row], book.mid[row] = menu.keys[place, LOW], menu.keys[place, MID]
    book.high[row] = menu.keys[place, HIGH]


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
    number = cheapest_rival(book, near, menu.rows[pivot], whole(INFINITY))
    return first_from(menu, pivot, acceptance_at(book, near, number) + book.strict)


@compiled
def open_auction(menu: Menu, book: Book, opening: State) -> None:
    """Run the bids that come before every player."""
    arrive(book, opening, whole(0), menu.rows[0])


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
                        draw_curve(menu, book, near, spare, menu.rows[pivot], player, curve)
                    else:
                        draw_curve(menu, book, opening, spare, menu.rows[0], player, curve)
                if not is_best(curve, strategies[player]):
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
            draw_curve(menu, book, opening, spare, menu.rows[0], player, curve)
            kind, level = REJECTED, 0
            if desk.strategies[player] >= curve.first_surviving:
                kind, level = curve.surviving_kind, curve.survival
            elif desk.strategies[player] >= curve.first_accepted:
                kind, level = BUMPED, book.mid[menu.rows[player]]
            found[index, player] = (player * kinds + kind) * levels + level
