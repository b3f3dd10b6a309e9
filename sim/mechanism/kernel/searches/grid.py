"""Visit the profiles of a grid game with the mechanism's kernel, holding no table of payoffs.

The last player's strategy changes fastest, and players are asked from the last to the first, so
most profiles fail on a curve that is already at hand. A curve is kept under the others' strategies.
An earlier bid that was rejected has no effect on it, so a player's rejected bids count as one.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, inlined, int64
from sim.market.market import Market
from sim.mechanism.kernel.arrivals import arrive
from sim.mechanism.kernel.engine import open_book
from sim.mechanism.kernel.prices import acceptance_at
from sim.mechanism.kernel.rivals import cheapest_rival
from sim.mechanism.kernel.searches.grid_curves import (
    BUMPED,
    CURVE,
    HIGH,
    LOW,
    MID,
    REJECTED,
    GridTables,
    fill_curve,
    first_from,
    is_best,
)
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, copy_state, empty_state


class SearchState(NamedTuple):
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


class GridSearch:
    """One thread's search through a grid game.

    Args:
        market: The bids that can affect a player.
        tables: The players' strategies and utilities.
        keys: The low, mid and high key of each of the market's bids, on the tables' scale.
        most: How many equilibria of each kind to list.
    """

    def __init__(
        self, market: Market, tables: GridTables, keys: NDArray[np.int64], most: int = 0
    ) -> None:
        book, capacities, _ = open_book(market)
        low, mid, high = keys.copy()
        book = book._replace(low=low, mid=mid, high=high)
        strategies, prefixes = np.zeros((2, len(tables.rows)), np.int64)
        search = SearchState(strategies, prefixes, np.zeros(tables.cache_starts[-1], CURVE))
        opening, self._near, self._spare = (empty_state(book, capacities) for _ in range(3))
        _run_opening_bids(tables, book, opening)
        self._arrays = tables, book, search, opening
        shapes = (len(tables.keys), (2, 2), (2, most))
        self.tally = Tally(*(np.zeros(shape, np.int64) for shape in shapes))

    def count(self, first: int, stop: int) -> None:
        """Add the equilibria in a range of lines to ``tally``; see ``_count_equilibria``."""
        _count_equilibria(*self._arrays, self._near, self._spare, self.tally, first, stop)

    def payoffs(self, first: int, found: NDArray[np.int64]) -> None:
        """Fill ``found`` with the payoffs of profiles from ``first`` on; see ``_grid_payoffs``."""
        _grid_payoffs(*self._arrays, self._spare, first, found)

    def payoffs_of(self, player: int, profiles: NDArray[np.int64]) -> NDArray[np.int64]:
        """One player's payoff in each numbered profile, as a place in the flattened utilities."""
        found = np.empty_like(profiles)
        _player_payoffs(*self._arrays, self._spare, player, profiles, found)
        return found


@inlined
def _play(tables: GridTables, book: Book, search: SearchState, player: int, strategy: int) -> None:
    row, place = tables.rows[player], tables.starts[player] + strategy
    search.strategies[player] = strategy
    book.low[row], book.mid[row] = tables.keys[place, LOW], tables.keys[place, MID]
    book.high[row] = tables.keys[place, HIGH]


@inlined
def _cache_index(tables: GridTables, player: int, tag: int) -> int:
    start = tables.cache_starts[player]
    return int(start + (tag & (tables.cache_starts[player + 1] - start - 1)))


@inlined
def _replay_prefix(
    tables: GridTables, book: Book, search: SearchState, opening: State, near: State, pivot: int
) -> int:
    """Run ``near`` up to the pivot's arrival, and return the pivot's first accepted strategy."""
    copy_state(opening, near)
    for player in range(pivot):
        row, size = tables.rows[player], tables.starts[player + 1] - tables.starts[player]
        arrive(book, near, row, row + 1)
        strategy = search.strategies[player] if near.seat_of[row] != NONE else 0
        search.prefixes[player + 1] = search.prefixes[player] * size + strategy
        arrive(book, near, row + 1, tables.rows[player + 1])
    number = cheapest_rival(book, near, tables.rows[pivot], int64(INFINITY))
    return first_from(tables, pivot, acceptance_at(book, near, number) + book.strict)


@compiled
def _run_opening_bids(tables: GridTables, book: Book, opening: State) -> None:
    """Run the bids that come before every player."""
    arrive(book, opening, int64(0), tables.rows[0])


@compiled
def _count_equilibria(
    tables: GridTables,
    book: Book,
    search: SearchState,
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
    starts, strides, strategies = tables.starts, tables.strides, search.strategies
    last = len(tables.rows) - 1
    pivot, width = max(last - 1, 0), starts[last + 1] - starts[last]
    pivot_size, pivot_accepted = starts[pivot + 1] - starts[pivot], 0
    for line in range(first, stop):
        if line == first or strategies[pivot] + 1 == pivot_size:
            for player in range(last):
                size = starts[player + 1] - starts[player]
                _play(tables, book, search, player, line * width // strides[player] % size)
            pivot_accepted = _replay_prefix(tables, book, search, opening, near, pivot)
        else:
            _play(tables, book, search, pivot, strategies[pivot] + 1)
        if last:
            strategy = strategies[pivot] if strategies[pivot] >= pivot_accepted else 0
            search.prefixes[last] = search.prefixes[pivot] * pivot_size + strategy

        for final in range(width):
            strategies[last], suffix = final, 0
            strict = real = True
            for player in range(last, -1, -1):
                tag = search.prefixes[player] * strides[player] + suffix
                curve = search.curves[_cache_index(tables, player, tag)]
                if curve.tag != tag + 1:
                    curve.tag = tag + 1
                    _play(tables, book, search, last, final)
                    if player >= pivot:
                        fill_curve(tables, book, near, spare, tables.rows[pivot], player, curve)
                    else:
                        fill_curve(tables, book, opening, spare, tables.rows[0], player, curve)
                if not is_best(curve, strategies[player]):
                    break
                strict, real = strict & curve.one_is_best, real & curve.best_over_reals
                suffix += strategies[player] * strides[player]
            else:
                _record(tables, search, tally, suffix, int(strict), int(real))


@inlined
def _record(
    tables: GridTables, search: SearchState, tally: Tally, profile: int, strict: int, real: int
) -> None:
    found = tally.counts[real, 0] + tally.counts[real, 1]
    if found < tally.listed.shape[1]:
        tally.listed[real, found] = 2 * profile + strict
    tally.counts[real, strict] += 1
    for player in range(len(tables.rows)):
        tally.uses[tables.starts[player] + search.strategies[player]] += 1


@inlined
def _payoff(tables: GridTables, book: Book, search: SearchState, player: int, curve: Any) -> int:
    _, kinds, levels = tables.utilities.shape
    kind, level = REJECTED, 0
    if search.strategies[player] >= curve.first_surviving:
        kind, level = curve.surviving_kind, curve.survival
    elif search.strategies[player] >= curve.first_accepted:
        kind, level = BUMPED, book.mid[tables.rows[player]]
    return int((player * kinds + kind) * levels + level)


@compiled
def _grid_payoffs(
    tables: GridTables,
    book: Book,
    search: SearchState,
    opening: State,
    spare: State,
    first: int,
    found: NDArray[np.int64],
) -> None:
    """Fill rows of ``found`` with each player's payoff, as a place in the flattened utilities.

    Here profiles are numbered as Gambit does: the first player's strategy changes fastest.
    """
    players, curve = len(tables.rows), search.curves[0]
    for index in range(len(found)):
        rest = first + index
        for player in range(players):
            rest, strategy = divmod(rest, tables.starts[player + 1] - tables.starts[player])
            _play(tables, book, search, player, strategy)
        for player in range(players):
            fill_curve(tables, book, opening, spare, tables.rows[0], player, curve)
            found[index, player] = _payoff(tables, book, search, player, curve)


@compiled
def _player_payoffs(
    tables: GridTables,
    book: Book,
    search: SearchState,
    opening: State,
    spare: State,
    player: int,
    profiles: NDArray[np.int64],
    found: NDArray[np.int64],
) -> None:
    """A profile that differs from the one before in this player's bid alone reuses its curve."""
    curve, stride, known = search.curves[0], tables.strides[player], -1
    for index, profile in enumerate(profiles):
        strategy = profile // stride % (tables.starts[player + 1] - tables.starts[player])
        if profile - strategy * stride != known:
            known = rest = profile - strategy * stride
            for other in range(len(tables.rows) - 1, -1, -1):
                rest, chosen = divmod(rest, tables.starts[other + 1] - tables.starts[other])
                _play(tables, book, search, other, chosen)
            fill_curve(tables, book, opening, spare, tables.rows[0], player, curve)
        _play(tables, book, search, player, strategy)
        found[index] = _payoff(tables, book, search, player, curve)
