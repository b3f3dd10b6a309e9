"""Many markets of one size at once, for estimates over a prior.

A *stack* is a ``Market`` that holds them one after another. Each gets its own copy of the slots.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import compiled, int64
from sim.errors import InputError
from sim.market.amounts import WORD
from sim.market.market import Market
from sim.mechanism.kernel.arrivals import arrive
from sim.mechanism.kernel.rivals import cheapest_rival
from sim.mechanism.kernel.state import INFINITY, Book, State, empty_state, read_only
from sim.mechanism.kernel.thresholds import threshold_keys

_ROWS_A_RUN = 240
"""Small markets share a run, which saves calls. Large runs would make each replay longer."""


class Faced(NamedTuple):
    """What each bidder faces, whatever it bids, in the units of the bids.

    Attributes:
        accepted: The least whole bid that is accepted.
        survives: The least whole bid that survives.
        acceptance: The acceptance threshold.
        survival: The survival threshold.
        exposed: Whether the two thresholds differ.
    """

    accepted: NDArray[np.int64]
    survives: NDArray[np.int64]
    acceptance: NDArray[np.float64]
    survival: NDArray[np.float64]
    exposed: NDArray[np.bool_]


def _books(stack: Market, size: int, bids: NDArray[np.int64], rows: int) -> Any:
    """For each run of about so many rows: its rows, its book and its capacities."""
    rules, starts = stack.rules, stack.choices.starts
    q = rules.gamma.denominator
    p = rules.gamma.numerator + q
    if 64 * max(int(bids.max(initial=0)), 1) * p * p >= WORD:
        raise InputError("gamma and the values have too many digits for this. Round gamma.")
    markets = max(1, rows // size)
    copy = np.repeat(np.arange(len(bids)) // size % markets, np.diff(starts))
    choices = (stack.choices.slots + copy * len(stack.slots)).astype(np.int32)
    capacities = np.tile(np.minimum(stack.capacities, size + 1), markets)
    order = int(rules.boundary == "reject"), -1 if rules.ties == "newest" else 1
    for first in range(0, len(bids), markets * size):
        run = slice(first, min(first + markets * size, len(bids)))
        edges, keys = starts[first : run.stop + 1], (bids[run] * f for f in (q * q, p * q, p * p))
        low, mid, high = keys
        sets = read_only(edges - edges[0]), read_only(choices[edges[0] : edges[-1]])
        book = Book(*sets, low, mid, high, *order)
        yield run, book, capacities


def stacked_thresholds(stack: Market, size: int, bids: NDArray[np.int64]) -> Faced:
    """Every bidder's thresholds under the paper's mechanism.

    At γ = 0 under the boundary rule ``accept``, ``survives`` may be one unit off.

    Args:
        stack: The markets. Their own bids are ignored.
        size: The bidders in each.
        bids: A whole number for each row.
    """
    keys, own_tie = np.empty((len(bids), 3), np.int64), np.empty(len(bids), np.int64)
    for run, book, capacities in _books(stack, size, bids, _ROWS_A_RUN):
        rows = np.arange(len(book.mid))
        keys[run], own_tie[run] = threshold_keys(book, capacities, rows), book.tie_order * rows
    gamma = stack.rules.gamma
    unit = gamma.denominator * (gamma.numerator + gamma.denominator)
    acceptance, pressure, tie = keys.T
    survival = np.maximum(acceptance, pressure)
    accepted = np.maximum(1, -(-(acceptance + (stack.rules.boundary == "reject")) // unit))
    survives = np.maximum(accepted, -(-(pressure + (tie > own_tie)) // unit))
    return Faced(accepted, survives, acceptance / unit, survival / unit, acceptance < survival)


class QuotePolicy(NamedTuple):
    """Bids that answer the quote.

    A quote q above 0 falls in a range, which one ``typical`` quote stands for. The bidder scales
    its value by typical/q, looks its markup up, and scales back. Range 0 is a quote of 0.

    Attributes:
        values: The rising values at which markups are given.
        markups: Bid less value, by type, range of quotes and value.
        edges: Where one range of positive quotes ends and the next begins.
        typical: The quote that stands for each range.
    """

    values: NDArray[np.float64]
    markups: NDArray[np.float64]
    edges: NDArray[np.float64]
    typical: NDArray[np.float64]


@compiled
def _answer_quotes(
    book: Book, state: State, policy: QuotePolicy, rows: Any, factors: Any, bids: Any
) -> None:
    """``rows`` holds each row's value and type. A type of −1 keeps its bid."""
    grid, unit = policy.values, factors[1]
    for row in range(len(bids)):
        value, kind = rows[row, 0], int64(rows[row, 1])
        if kind >= 0:
            slot = state.slots[cheapest_rival(book, state, row, int64(INFINITY))]
            key = book.high[state.seats[slot.cheapest].bidder] if slot.bid else int64(0)
            key = max(key, factors[4])
            quote, band, scale = key / unit, int64(0), 1.0
            if key:
                band = int64(1 + np.searchsorted(policy.edges, quote, side="right"))
                scale = quote / policy.typical[band]
            seen = min(max(value / scale, grid[0]), grid[-1])
            place = min(max(np.searchsorted(grid, seen), 1), len(grid) - 1)
            left, right = policy.markups[kind, band, place - 1], policy.markups[kind, band, place]
            part = (seen - grid[place - 1]) / (grid[place] - grid[place - 1])
            bid = value + scale * (left + part * (right - left))
            bids[row] = max(0, int64(min(bid, factors[3]) + 0.5))
            if bid > value and bid >= quote - 0.5:
                bids[row] = max(bids[row], -(-(key + book.strict) // unit))
        made = bids[row] * (bids[row] * unit >= factors[4] + book.strict)
        book.low[row], book.mid[row], book.high[row] = (
            made * factors[0],
            made * unit,
            made * factors[2],
        )
        arrive(book, state, row, row + 1)


def answer_quotes(
    stack: Market,
    size: int,
    bids: NDArray[np.int64],
    rows: NDArray[np.float64],
    policy: QuotePolicy,
    reserve: Fraction,
) -> NDArray[np.int64]:
    """Play the markets bid by bid, each bidder answering its quote.

    Args:
        stack: The markets.
        size: The bidders in each.
        bids: The bids of the rows that do not play.
        rows: For each row its value and its type, which is −1 if it does not play.
        policy: How each type bids.
        reserve: The least bid that is accepted.

    Returns:
        All bids, as whole numbers.
    """
    q = stack.rules.gamma.denominator
    p = stack.rules.gamma.numerator + q
    highest = 32 * max(int(bids.max()), 1)
    factors = np.array(
        [q * q, p * q, p * p, highest, min(reserve, Fraction(highest)) * p * q // 1], np.int64
    )
    made = bids.copy()
    for run, book, capacities in _books(stack, size, bids, 10 * _ROWS_A_RUN):
        _answer_quotes(book, empty_state(book, capacities), policy, rows[run], factors, made[run])
    return made
