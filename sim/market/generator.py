"""Seeded random markets."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError, check_whole, unknown
from sim.limits import MAX_BIDS, MAX_BUNDLE, MAX_CHOICES, MAX_SLOTS
from sim.market.amounts import Amounts
from sim.market.choices import ChoiceSets
from sim.market.columns import slot_capacities
from sim.market.lost_seats import LostSeats, checked_lost_seats
from sim.market.market import Market
from sim.market.rules import DEFAULT_RULES, Rules
from sim.market.tick import CENT

Values = Literal["uniform", "lognormal", "pareto"]
Choices = Literal["all", "windows", "random"]
Arrivals = Literal["random", "rising", "falling"]

_MEDIAN_CENTS = 1_000
_MOST_CENTS = 10**14


@dataclass(frozen=True)
class MarketGenerator:
    """A distribution over truthful markets. Values are whole cents with a median of 10.

    Under rules with bundles, windows are stays and random sets are random bundles. Each has from
    one to ``choice_size`` slots, and a value is drawn as the rate for each of them.

    Attributes:
        bidders: How many advertisers arrive.
        slots: How many slots there are.
        values: ``uniform`` on 0 to 20, ``lognormal``, or the heavy-tailed ``pareto``.
        spread: The standard deviation of the logarithm of a log-normal or Pareto value.
        choices: ``all`` slots, ``windows`` of adjacent ones, or ``random`` ones.
        choice_size: Slots in a window or a random choice set.
        popularity: Random sets draw the k-th slot with weight k**-popularity; 0 is even.
        arrivals: ``random``, or by ``rising`` or ``falling`` value.
        capacity: Bidders that each slot seats.
        rules: The seller's rules.
        lost_seats: Seats that the slots ``s1``, ``s2``, … lose. Bidders arrive at times 0, 1, …
    """

    bidders: int = 60
    slots: int = 12
    values: Values = "lognormal"
    spread: float = 0.8
    choices: Choices = "windows"
    choice_size: int = 3
    popularity: float = 1.0
    arrivals: Arrivals = "random"
    capacity: int = 1
    rules: Rules = DEFAULT_RULES
    lost_seats: tuple[LostSeats, ...] = ()

    def __post_init__(self) -> None:
        check_whole("bidders", self.bidders, most=MAX_BIDS)
        check_whole("slots", self.slots, most=MAX_SLOTS)
        check_whole("choice_size", self.choice_size)
        check_whole("capacity", self.capacity, most=MAX_BIDS)
        for name, options in (("values", Values), ("choices", Choices), ("arrivals", Arrivals)):
            if getattr(self, name) not in get_args(options):
                raise unknown(f"kind of {name}", str(getattr(self, name)), get_args(options))
        for name in ("spread", "popularity"):
            if not 0 <= getattr(self, name) <= 10:
                raise InputError(f"{name} is {getattr(self, name)}. Give a number from 0 to 10.")
        if self.rules.bundles:
            check_whole("the size of a bundle", self._size, most=MAX_BUNDLE)
        if self.bidders * self._size > MAX_CHOICES:
            raise InputError(
                f"the choice sets would name more than {MAX_CHOICES:,} slots in all. "
                "Use fewer bidders or smaller choice sets."
            )
        seats = dict.fromkeys(self._names if self.lost_seats else (), self.capacity)
        object.__setattr__(self, "lost_seats", checked_lost_seats(self.lost_seats, seats))

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(f"s{number + 1}" for number in range(self.slots))

    @property
    def _size(self) -> int:
        return self.slots if self.choices == "all" else min(self.choice_size, self.slots)

    def draw(self, seed: int = 0) -> Market:
        """A random market.

        Args:
            seed: Random seed.
        """
        check_whole("seed", seed, least=0)
        rng = np.random.default_rng(seed)
        rates, sizes = self._cents(rng), np.full(self.bidders, self._size)
        if self.rules.bundles:
            sets = self._bundles(rng)
        else:
            sets = ChoiceSets.from_sizes(sizes, self._sets(rng).ravel())
        cents = Amounts(rates * sets.sizes if self.rules.bundles else rates, 100)
        capacities = slot_capacities(names := self._names, self.capacity)
        market = Market(cents, cents, sets, names, capacities, self.rules, tick=CENT)
        return market._losing(self.lost_seats)

    def _cents(self, rng: np.random.Generator) -> NDArray[np.int64]:
        if self.values == "uniform":
            relative = rng.uniform(0, 2, self.bidders)
        elif self.values == "lognormal":
            relative = rng.lognormal(0, self.spread, self.bidders)
        else:
            relative = np.exp(self.spread * (rng.exponential(size=self.bidders) - np.log(2)))
        cents = np.clip(np.rint(_MEDIAN_CENTS * relative), 1, _MOST_CENTS).astype(np.int64)
        if self.arrivals == "random":
            return cents
        return np.sort(cents) if self.arrivals == "rising" else -np.sort(-cents)

    def _bundles(self, rng: np.random.Generator) -> ChoiceSets:
        sizes = rng.integers(
            self._size if self.choices == "all" else 1, self._size + 1, self.bidders
        )
        if self.choices != "random":
            first = rng.integers(0, self.slots - sizes + 1)
            return ChoiceSets.from_runs(np.arange(self.slots), first, sizes)
        kept = rng.permuted(np.arange(self._size) < sizes[:, None], axis=1)
        return ChoiceSets.from_sizes(sizes, self._sets(rng)[kept])

    def _sets(self, rng: np.random.Generator) -> NDArray[np.int64]:
        size = self._size
        if self.choices != "random" or size == self.slots:
            first = rng.integers(0, self.slots - size + 1, self.bidders)
            return first[:, None] + np.arange(size)
        weights = np.arange(1, self.slots + 1, dtype=np.float64) ** -self.popularity
        weights /= weights.sum()
        sets = np.sort(rng.choice(self.slots, (self.bidders, size), p=weights), axis=1)
        # A row that drew a slot twice keeps its distinct slots and draws the rest from the others.
        for row in np.flatnonzero((np.diff(sets, axis=1) == 0).any(axis=1)):
            kept = np.unique(sets[row])
            rest = weights.copy()
            rest[kept] = 0
            more = rng.choice(self.slots, size - len(kept), replace=False, p=rest / rest.sum())
            sets[row] = np.sort(np.concatenate([kept, more]))
        return sets

    def __str__(self) -> str:
        unusual = "".join(
            f", {name.replace('_', ' ')} {getattr(self, name)}"
            for name in ("spread", "choice_size", "popularity", "capacity")
            if getattr(self, name) != getattr(MarketGenerator, name)
        )
        bundles = "stays" if self.choices == "windows" else f"{self.choices} bundles"
        sets = bundles if self.rules.bundles else f"{self.choices} choice sets"
        return (
            f"generated: {self.bidders:,} bidders, {self.slots:,} slots, {self.values} values, "
            f"{sets}, {self.arrivals} arrivals{unusual}"
        )
