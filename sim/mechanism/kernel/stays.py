"""The compiled auction for bundles, behind the ``Engine`` interface."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled import for_amounts
from sim.market.amounts import WORD, Amounts
from sim.market.market import Market
from sim.market.stays import stays_of
from sim.mechanism.accelerators import bundles_in_kernel
from sim.mechanism.engine import (
    BUMPED,
    NOBODY,
    REJECTED,
    SURVIVOR,
    WITHDRAWN,
    Allocation,
    Engine,
    ThresholdColumns,
    Thresholds,
)
from sim.mechanism.kernel.engine import lone_names
from sim.mechanism.kernel.nights import HELD, LEFT, NONE, OUT, Guests, Hotel, Path
from sim.mechanism.kernel.pressures import close, play, probe

_Whole = NDArray[np.int64]
_NOBODY_LEAVES = np.zeros((0, 2), np.int64)


class Rates(NamedTuple):
    """A seller's policy, as ``Guests`` holds it. ``line`` is by the market's slots."""

    prices: NDArray[Any]
    line: _Whole
    period: _Whole
    most_bumped: _Whole


_FREE = Rates(np.zeros((0, 1), np.int64), *np.zeros((3, 0), np.int64))


def _layout(market: Market) -> tuple[_Whole, ...]:
    """The capacities, and ``first``, ``end``, ``cells``, ``reach`` and ``named`` of ``Guests``."""
    rooms, sets = np.array(market.capacities, np.int64), market.choices
    if (stays := stays_of(market)) is None:
        keys = np.repeat(np.arange(len(sets)), sets.sizes) * len(rooms) + sets.slots
        rows, named = np.divmod(np.unique(keys), len(rooms))
        starts = rows.searchsorted(np.arange(len(sets) + 1))
        seats = np.minimum(rooms, np.bincount(named, minlength=len(rooms)))
        return rooms, starts[:-1], starts[1:], seats.cumsum() - seats, seats.cumsum(), named
    nights, reach = np.arange(len(rooms)), np.zeros(len(rooms), np.int64)
    np.maximum.at(reach, stays.first, stays.end)
    reach = np.maximum(np.maximum.accumulate(reach), nights)
    cells = np.cumsum(reach - nights) - reach
    return rooms[stays.slots], stays.first, stays.end, cells, reach, nights[:0]


class StayAuction:
    """An auction of bundles on whole numbers. It answers as ``RankedAuction`` does on ranks.

    Args:
        market: Gives the bundles, the capacities and the rules for ties.
        bids: Each bid.
        strengths: What it takes to bump it, or −1 if nothing does.
        gone: The withdrawals, as ``Guests`` holds them.
        rates: What free seats cost.
    """

    def __init__(
        self,
        market: Market,
        bids: NDArray[Any],
        strengths: NDArray[Any],
        gone: _Whole,
        rates: Rates = _FREE,
    ) -> None:
        rules, (self._rooms, first, end, cells, reach, named) = market.rules, _layout(market)
        self._market, longest = market, int((end - first).max())
        most = max(int(bids.max()), int(strengths.max()), int(rates.prices.max(initial=0)))
        self._kind = np.int64 if most * (longest + 1) < WORD else object
        self._cells = int(reach[-1] if len(named) else cells[-1] + reach[-1])
        self._steps = 2**longest if len(named) else longest + 1
        self._guests = Guests(
            first,
            end,
            bids.astype(self._kind),
            strengths.astype(self._kind),
            gone,
            cells,
            reach,
            named,
            int(rules.boundary == "reject"),
            -1 if rules.ties == "newest" else 1,
            rates.prices.astype(self._kind, copy=False),
            rates.line[stays.slots]
            if len(rates.line) and (stays := stays_of(market))
            else rates.line,
            *rates[2:],
        )

    def _hotel(self) -> Hotel:
        own, weakest = np.full((2, self._cells), NONE, np.int64)
        following, fate = np.full((2, len(self._market)), OUT, np.int64)
        return Hotel(self._rooms.copy(), own, weakest, following, fate, np.zeros(2, np.int64))

    def _path(self) -> Path:
        full, holder, back = np.zeros((3, self._steps + 1), np.int64)
        return Path(full, np.zeros(len(full), self._kind), holder, back)

    def allocate(self) -> Allocation:
        """Run it. In place of a survivor's thresholds come its quote and its highest pressure."""
        guests, hotel, market = self._guests, self._hotel(), self._market
        notes = np.full(((guests.end - guests.first).sum(), 2), NONE, self._kind)
        quotes, pressures = np.zeros((2, len(market)), self._kind)
        table = np.zeros(self._cells, self._kind)
        for_amounts(close, table)(guests, hotel, self._path(), notes, table, quotes, pressures)
        return self._closed(hotel.fate, quotes, pressures)

    def fates(self) -> Allocation:
        """As ``allocate``, with nothing in place of the thresholds."""
        hotel, path = self._hotel(), self._path()
        for_amounts(play, path.cost)(self._guests, hotel, path)
        return self._closed(hotel.fate, *np.zeros((2, len(self._market)), np.int64))

    def _closed(self, fate: _Whole, quotes: NDArray[Any], pressures: NDArray[Any]) -> Allocation:
        events, market = self._guests.gone[:, 1], self._market
        leavers = events[events >= 0]
        fate[leavers[fate[leavers] == HELD]] = LEFT
        held = fate == HELD
        status = (SURVIVOR * held + BUMPED * (fate >= 0) + WITHDRAWN * (fate == LEFT)).astype(
            np.int8
        )
        bumped_by, slot = np.maximum(fate, NOBODY), np.where(held, lone_names(market), NOBODY)
        amounts = Amounts(quotes * held), Amounts(pressures * held)
        return Allocation(status, bumped_by.astype(np.int32), slot.astype(np.int32), *amounts)

    def faced(self, rows: Sequence[int]) -> tuple[NDArray[Any], NDArray[Any]]:
        """What ``pressures.probe`` finds for each row, and its records for the latest."""
        asked, order = np.unique(np.asarray(rows, np.int64), return_inverse=True)
        found, records = (np.zeros((len(part), 3), self._kind) for part in (asked, self._market))
        guests = self._guests._replace(strength=self._guests.strength.copy())
        run, state = for_amounts(probe, found), (self._hotel(), self._hotel(), self._path())
        count = run(guests, *state, asked, found, records) if len(asked) else 0
        return found[order], records[:count]

    def probe(self, row: int) -> tuple[int, list[tuple[int, int, bool]]]:
        """A row's quote, and who presses on it ever harder."""
        found, records = self.faced([row])
        return int(found[0, 0]), [(by, most, bool(tie)) for by, most, tie in records.tolist()]

    def highest(self, rows: Sequence[int]) -> Sequence[tuple[int, int, bool] | None]:
        """Each row's quote, the highest pressure, and whether an equal strength gives way."""
        return [(quote, most, bool(tie)) for quote, most, tie in self.faced(rows)[0].tolist()]


class StayEngine(Engine):
    """The paper's auction for bundles, compiled where they are stays, or small.

    Args:
        general: Settles other bundles, and traced bids.
        gone: The withdrawals from a market of stays, as ``Guests`` holds them.
    """

    def __init__(self, general: Engine, gone: _Whole = _NOBODY_LEAVES) -> None:
        self._general, self._gone = general, gone

    def _auction(self, market: Market) -> StayAuction | None:
        """With 1 + γ = a/b, a bid offers b times its numerator, and its strength is a times it."""
        if not bundles_in_kernel(market):
            return None
        bids, factors = market.bids, (1 + market.rules.gamma).as_integer_ratio()
        strengths, offers = (bids.over(bids.denominator * factor) for factor in factors)
        return StayAuction(market, offers, strengths, self._gone)

    def allocate(self, market: Market) -> Allocation:
        if (auction := self._auction(market)) is None:
            return self._general.allocate(market)
        found = auction.allocate()
        acceptance, _, survival, unit = _scaled(market, *(part.numerators for part in found[3:]))
        return Allocation(*found[:3], Amounts(acceptance, unit), Amounts(survival, unit))

    def thresholds(self, market: Market, rows: Sequence[int]) -> list[Thresholds]:
        return self._threshold_columns(market, rows).listed()

    def _threshold_columns(self, market: Market, rows: Sequence[int]) -> ThresholdColumns:
        if (auction := self._auction(market)) is None:
            return self._general._threshold_columns(market, rows)
        quote, highest, loses_tie = auction.faced(rows)[0].T
        acceptance, pressure, survival, unit = _scaled(market, quote, highest)
        fate = np.where((pressure == survival) & (loses_tie > 0), BUMPED, SURVIVOR)
        strict = market.rules.boundary == "reject"
        fate[(survival == 0) | ((survival == acceptance) & strict)] = REJECTED
        return ThresholdColumns(Amounts(acceptance, unit), Amounts(survival, unit), fate)


def _scaled(
    market: Market, quotes: NDArray[Any], pressures: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], int]:
    """The bids that meet the quotes, withstand the pressures, and do both; and their unit."""
    top, bottom = (1 + market.rules.gamma).as_integer_ratio()
    unit = market.bids.denominator
    acceptance = Amounts(quotes.copy(), unit * bottom).over(unit * top * bottom)
    pressure = Amounts(pressures.copy(), unit * top).over(unit * top * bottom)
    return acceptance, pressure, np.maximum(acceptance, pressure), unit * top * bottom
