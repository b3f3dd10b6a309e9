"""The demand behind a log, from which bidders are drawn that the log does not hold.

A log shows its demand and its luck, and the markets that are played share that luck. So:

- Each pattern is smoothed as widely as cross-validation allows: which slots are wanted and when,
  and how values move with time and with the slots.
- What smoothing leaves, such as the level of the values, is fitted under one fixed set of random
  weights (a Bayesian bootstrap). Weights of variance 1 put a mean as far from the log's as the
  true mean is. A short log's quantiles need more, by a margin that was measured on generators.

A bundle's value is drawn as a rate for each of its slots.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from sim.market.amounts import Amounts
from sim.market.choices import ChoiceSets
from sim.market.market import Market

_Array = NDArray[Any]
_COPIES = 16
"""How often each arrival is drawn to try a width of smoothing."""


class Demand:
    """The odds of a choice set and a value at each of a log's arrivals."""

    def __init__(self, log: Market) -> None:
        if log.rules.bundles:
            log = replace(log, values=_rates(log.values, log), bids=_rates(log.bids, log))
        self._log, size, sets, values = log, len(log), log.choices, log.values.numerators
        self._by_value = np.argsort(values, kind="stable")
        rng = np.random.default_rng(np.r_[self._by_value[:99], sets.slots[:99]])
        self._weights = weights = rng.gamma(1 / (1 + 8 / max(size, 16) ** 0.5), size=size) + 1e-6
        padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in log.slots]
        self._by_name = np.argsort(padded)
        self._places = np.argsort(self._by_name)

        # A set is cut into runs of slots whose names follow one another, such as days.
        keys = np.unique(_rows_of(sets) * (len(padded) + 1) + self._places[sets.slots])
        firsts = np.flatnonzero(np.diff(keys, prepend=-2) > 1)
        rows, self._firsts = np.divmod(keys[firsts], len(padded) + 1)
        self._lengths = np.diff(firsts, append=len(keys))
        self._runs = ChoiceSets.from_sizes(np.bincount(rows), np.arange(len(rows)))

        # Bidders who book together are luck too, so a trend in time must reach past them.
        party, centres = math.isqrt(size) // 4, self._centres(sets)
        self._reach, _ = _trend(centres, weights, party)
        # Only a matroid knows which sets it can serve, so there none is moved.
        periods = [1, min(size // (2 * self._reach), 8)] if log.matroid is None else []
        self._width = min((self._fitted_width(n, rng) for n in {*periods} - {0}), default=0.0)

        ranks = np.searchsorted(values[self._by_value], values)
        _, self._by_time = _trend(ranks, weights, party)
        rest, self._by_traits = ranks - self._by_time, []
        for trait in self._traits(sets):
            order = np.lexsort([rng.random(size), trait])
            _, trend = _trend(rest[order], weights[order], 0)
            self._unexplained = rest[order] = rest[order] - trend
            distinct, groups = np.unique(trait[order], return_inverse=True)
            self._by_traits.append((distinct, np.bincount(groups, trend) / np.bincount(groups)))

    def bidders(self, rows: _Array, rng: Generator) -> tuple[Amounts, Amounts, ChoiceSets]:
        """New values, bids and choice sets for these arrivals, given as a line for each market."""
        log, arrivals, weights = self._log, rows.ravel(), self._weights[self._by_value]
        sets = self._sets(arrivals, self._weights, self._width, rng)
        # Values are drawn apart from bidders. The patterns only say who gets the higher ones.
        ranks = self._by_time[arrivals]
        for trait, (known, trend) in zip(self._traits(sets), self._by_traits, strict=True):
            ranks += np.interp(trait, known, trend)
        ranks += rng.choice(self._unexplained, len(ranks)) + rng.random(len(ranks))
        knots = weights.cumsum() - weights / 2
        shares = np.sort(rng.uniform(knots[0], knots[-1], rows.shape))
        shares = np.take_along_axis(shares, ranks.reshape(rows.shape).argsort().argsort(), 1)
        places = np.interp(shares.ravel(), knots, np.arange(len(log)))
        below, above = (self._by_value[end(places).astype(int)] for end in (np.floor, np.ceil))
        steps = (places % 1 * 1024).astype(int) * log.values.positive[below]

        def between(column: Amounts) -> Amounts:
            low, unit = column.numerators[below], np.gcd.reduce(column.numerators) or 1
            gap = (column.numerators[above] - low) // unit
            rise = gap // 1024 * steps + (gap % 1024 * steps + 512) // 1024  # without overflow
            drawn = low + rise * unit
            if log.rules.bundles:
                drawn = drawn.astype(object) * sets.sizes.astype(object)
                return Amounts.over_common(drawn.tolist(), column.denominator)
            return Amounts(drawn, column.denominator)

        return between(log.values), between(log.bids), sets

    def _traits(self, sets: ChoiceSets) -> list[_Array]:
        """What values may move with: where a set lies, and how long a bundle is."""
        return [self._centres(sets), *[sets.sizes] * self._log.rules.bundles]

    def _centres(self, sets: ChoiceSets) -> _Array:
        return np.asarray(np.add.reduceat(self._places[sets.slots], sets.starts[:-1]) / sets.sizes)

    def _sets(self, rows: _Array, weights: _Array, width: float, rng: Generator) -> ChoiceSets:
        """The set of a bidder near each arrival. Its runs move, the farther the rarer they are."""
        sets, count, sums = self._log.choices, len(self._places), np.r_[0, weights.cumsum()]
        low, high = sums.take([rows - self._reach, rows + self._reach + 1], mode="clip")
        donors = sums[1:-1].searchsorted(rng.uniform(low, high), "right")
        if not width:
            return sets.take(donors)
        wanted = np.bincount(self._places[sets.slots], weights[_rows_of(sets)], count)
        runs = self._runs.take(donors)
        firsts, lengths = self._firsts[runs.slots], self._lengths[runs.slots]
        rarity = np.sqrt(wanted.mean() / wanted[firsts].clip(0.1))  # Abramson's adaptive kernel
        moved = np.rint(rng.normal(firsts, width * rarity))
        room = 2 * (count - lengths + 1)  # a run that would pass an end turns back
        moved = np.minimum(moved % room, (-1 - moved) % room).astype(int)
        slots = ChoiceSets.from_runs(self._by_name, moved, lengths).slots
        keys = np.sort(np.repeat(_rows_of(runs), lengths) * count + slots)
        owners, named = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        return ChoiceSets.from_sizes(np.bincount(owners), named)

    def _fitted_width(self, periods: int, rng: Generator) -> float:
        """How far sets should move for half the log to foretell the others' slots, by period."""
        sets, count, rows = self._log.choices, len(self._places), np.arange(len(self._log))
        cells, copies = rows * periods // len(rows) * count, np.tile(rows, _COPIES)

        def surprise(width: float, known: _Array) -> _Array:
            drawn = self._sets(copies, 1.0 * known, width, rng)
            seen = np.bincount(cells[copies[_rows_of(drawn)]] + drawn.slots, None, periods * count)
            odds = (seen + _COPIES / 4) / (seen + _COPIES / 4).sum()
            logs = np.log(odds[cells[_rows_of(sets)] + sets.slots])
            return np.asarray(-np.add.reduceat(logs, sets.starts[:-1]) / sets.sizes * ~known)

        widths, odd = [*np.geomspace(8 * count, 0.1, 9), 0.0], rows % 2 == 1
        return float(widths[_widest([surprise(w, odd) + surprise(w, ~odd) for w in widths])])


def _rates(amounts: Amounts, log: Market) -> Amounts:
    """Each bundle's amount for one slot, rounded up to the log's smallest step."""
    unit = np.gcd.reduce(amounts.numerators) or 1
    return Amounts(-(-amounts.numerators // unit // log.choices.sizes) * unit, amounts.denominator)


def _rows_of(sets: ChoiceSets) -> _Array:
    return np.repeat(np.arange(len(sets)), sets.sizes)


def _widest(errors: list[_Array]) -> int:
    """The first of these fits whose errors are within one standard error of the least."""
    gaps = np.array(errors) - min(errors, key=np.sum)
    return int(np.argmax(gaps.sum(axis=1) <= gaps.std(axis=1) * gaps.shape[1] ** 0.5))


def _trend(series: _Array, weights: _Array, gap: int) -> tuple[int, _Array]:
    """How many neighbours, beyond the nearest ``gap``, foretell a term; and the moving mean."""
    size, places = len(series), np.arange(len(series))

    def near(terms: _Array, reach: int) -> _Array:
        ends = np.r_[0, terms.cumsum()].take([places - reach, places + reach + 1], mode="clip")
        return np.asarray(ends[1] - ends[0])

    def error(reach: int) -> _Array:
        total, count = (near(terms, reach) - near(terms, gap) for terms in (series, np.ones(size)))
        return np.asarray((series - total / count.clip(1)) ** 2)

    reaches = [size >> times for times in range(size.bit_length()) if size >> times > 2 * gap]
    reach = reaches[_widest([error(reach) for reach in reaches])]
    return reach, near(series * weights, reach) / near(weights, reach)
