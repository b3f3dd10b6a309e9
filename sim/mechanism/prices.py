"""A seller's table of prices, and the text in which a saved log carries it."""

from __future__ import annotations

import base64
import json
import lzma
from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError
from sim.market.amounts import Times, amount
from sim.specs import TABLE

_MOST_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Prices:
    """What a free seat costs, by its slot, the time, and how many seats of that slot are free.

    Attributes:
        unit: What the table counts in.
        table: By slot, period and free seats. The first slot stands for those that are not listed,
            and the last column for any more seats. A full slot costs 0.
        slots: The slots of the further rows.
        clock: When each period after the first begins.
        held: For a single seat, rising amounts in units. The table then has one more slot, whose
            column k is what it takes to bump a bid of up to ``held[k]``.
    """

    unit: Fraction
    table: NDArray[np.int64]
    slots: tuple[str, ...] = ()
    clock: tuple[Fraction, ...] = ()
    held: tuple[int, ...] = ()

    @cached_property
    def rows(self) -> dict[str, int]:
        return {slot: row for row, slot in enumerate(self.slots, 1)}

    def period(self, time: Fraction | int) -> int:
        return bisect_right(self.clock, time)

    def periods(self, times: Times) -> NDArray[np.int64]:
        """``period``, for a column."""
        return np.searchsorted(_ticks(self, times.denominator), times.numerators, "right")

    def of(self, slot: str, period: int, free: int) -> Fraction:
        column = min(free, self.table.shape[2] - 1)
        return self.unit * self.table.item(self.rows.get(slot, 0), period, column)

    def to_bump(self, bid: Fraction, period: int) -> Fraction:
        """What it takes to bump the holder of a single seat."""
        column = sum(bid > self.unit * level for level in self.held[:-1])
        return self.unit * self.table.item(-1, period, column)

    def __str__(self) -> str:
        head = [str(self.unit), self.table.shape, self.slots, [*map(str, self.clock)], self.held]
        steps = np.diff(self.table, axis=2, prepend=0).astype("<i8")
        # Small numbers have many bytes in common, which compress best side by side.
        body = ((steps << 1) ^ (steps >> 63)).view(np.uint8).reshape(-1, 8).T.tobytes()
        packed = lzma.compress(json.dumps(head).encode() + b"\n" + body, preset=2)
        return TABLE + base64.urlsafe_b64encode(packed).decode().rstrip("=")


@lru_cache(maxsize=8)
def _ticks(prices: Prices, denominator: int) -> NDArray[np.int64]:
    return Times.over_common([-(-time * denominator // 1) for time in prices.clock], 1).numerators


@lru_cache(maxsize=8)
def read_prices(text: str) -> Prices:
    """One amount for every seat, or a table as ``str`` writes it."""
    if not text.startswith(TABLE):
        return Prices(amount(text, "the price of a seat"), np.array([[[0, 1]]], np.int64))
    try:
        packed = base64.urlsafe_b64decode(text[len(TABLE) :] + "==")
        stream = lzma.LZMADecompressor()
        head, _, body = stream.decompress(packed, _MOST_BYTES).partition(b"\n")
        unit, shape, slots, clock, held = json.loads(head)
        coded = np.frombuffer(body, np.uint8).reshape(8, -1).T.copy().view("<i8").reshape(shape)
        table = ((coded >> 1) ^ -(coded & 1)).cumsum(axis=2)
        lines = len(slots) + 1 + bool(held), len(clock) + 1
        if not stream.eof or table.min() < 0 or table.shape[:2] != lines:
            raise ValueError
        return Prices(amount(unit), table, tuple(slots), (*map(Fraction, clock),), tuple(held))
    except (ValueError, TypeError, ArithmeticError, lzma.LZMAError):
        raise InputError(
            "the table of prices is cut short, or is only the checksum that results show. Use "
            "the log that bumpsim seller --out saved, whose first line holds the whole table."
        ) from None
