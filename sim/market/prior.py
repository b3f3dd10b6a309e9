"""Where markets come from: a generator, or the demand behind a log."""

from __future__ import annotations

import hashlib
import pickle
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from sim.errors import InputError, check_whole
from sim.market.amounts import Amounts
from sim.market.check import check_market
from sim.market.demand import Demand
from sim.market.generator import MarketGenerator
from sim.market.market import Market
from sim.market.rules import Rules

DEFAULT_SAMPLE = 0.8
_OTHERS, _STACKS, _ROUNDS = range(3)
"""Separate streams of seeds, so that no strategy can draw a market that is played."""
_BIDS_KEPT = 100_000


def sampled(log: Market, share: float, seed: int) -> Market:
    """A random share of a log's bidders, in their order."""
    if share == 1:
        return log
    return log.take(np.sort(np.random.default_rng(seed).choice(len(log), _size(log, share), False)))


def _size(log: Market, share: float) -> int:
    return min(len(log), max(1, round(share * len(log))))


class Prior:
    """A distribution over markets, as a bidder that knows only the odds sees it.

    Args:
        source: A generator, or a log. A log stands for the demand behind it: markets keep some of
            its arrivals, with new values and choice sets.
        sample: The share of a log's arrivals in each market, below 1.

    Attributes:
        arrivals: How many bidders each market has.
    """

    def __init__(self, source: Market | MarketGenerator, sample: float = DEFAULT_SAMPLE) -> None:
        if isinstance(source, MarketGenerator):
            self.arrivals = source.bidders
        else:
            check_market(source)
            if not 0 < sample < 1:
                raise InputError(f"sample is {sample}. Give a share above 0 and below 1.")
            self.arrivals = _size(source, sample)
        self._source, self._share = source, sample
        self._rounds: dict[tuple[int, int], Market] = {}

    def draw(self, number: int) -> Market:
        """One of the markets that could have been played, with other bidders than the one that is.

        Args:
            number: Which, from 0. The same number gives the same market.
        """
        check_whole("the number of a market", number, least=0)
        source, seed = self._source, _seed(_OTHERS, number)
        if isinstance(source, MarketGenerator):
            return source.draw(seed)
        if not self.arrivals:
            return source
        rows = self._rows(1, seed)
        values, bids, sets = _demand(self).bidders(rows, np.random.default_rng([seed, 1]))
        kept = replace(source.take(rows[0]), owners=None, wants=None)
        return replace(kept, values=values, bids=bids, choices=sets)

    def stack(self, count: int, number: int = 0) -> Market:
        """Many such markets at once, for work on arrays.

        Args:
            count: How many markets.
            number: Which stack, from 0.

        Returns:
            Their bids one market after another, ``arrivals`` rows each, without names or times.
        """
        source, seed = self._source, _seed(_STACKS, number)
        if isinstance(source, MarketGenerator):
            stack = replace(source, bidders=count * self.arrivals, arrivals="random").draw(seed)
            stack = replace(stack, times=None)
            if source.arrivals == "random":
                return stack
            sizes = stack.choices.sizes if source.rules.bundles else 1
            rising = np.sort((stack.values.numerators // sizes).reshape(count, -1))
            ordered = rising if source.arrivals == "rising" else rising[:, ::-1]
            values = Amounts(ordered.ravel() * sizes, stack.values.denominator)
            return replace(stack, values=values, bids=values)
        if not count * self.arrivals:
            return source.take([])
        bidders = _demand(self).bidders(self._rows(count, seed), np.random.default_rng([seed, 1]))
        return Market(
            *bidders, source.slots, source.capacities, source.rules, matroid=source.matroid
        )

    def _rows(self, count: int, seed: int) -> NDArray[np.int64]:
        """The log's arrivals that each of so many markets keeps."""
        assert isinstance(self._source, Market)
        kept = np.tile(np.arange(len(self._source)) < self.arrivals, (count, 1))
        return np.random.default_rng(seed).permuted(kept, axis=1).nonzero()[1].reshape(count, -1)

    def _stacked_rows(self, count: int, number: int) -> NDArray[np.int64]:
        return self._rows(count, _seed(_STACKS, number))

    def _played(self, seed: int, number: int) -> Market:
        """The market of a fresh round. Models with one seed share it."""
        known, key = self._rounds, (seed, number)
        if key not in known:
            if len(known) > 4 and len(known) * self.arrivals > _BIDS_KEPT:
                known.clear()
            source, seed = self._source, _seed(_ROUNDS, seed, number)
            known[key] = (
                sampled(source, self._share, seed)
                if isinstance(source, Market)
                else source.draw(seed)
            )
        return known[key]

    @cached_property
    def _key(self) -> object:
        source = self._source
        if isinstance(source, MarketGenerator):
            return replace(source, rules=Rules(bundles=source.rules.bundles))
        amounts = [
            (column.numerators.tolist(), column.denominator)
            for column in (source.values, source.bids, source.times)
            if column is not None
        ]
        content = amounts, source.choices.slots.tobytes(), source.choices.starts.tobytes()
        terms = repr((source.protections, source.withdrawals, source.lost_seats))
        digest = hashlib.sha256(pickle.dumps((content, terms))).digest()
        inventory = source.slots, source.capacities, id(source.matroid), source.rules.bundles
        return digest, inventory, self.arrivals

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


@lru_cache(maxsize=4)
def _demand(prior: Prior) -> Demand:
    """Fitted once, though each repetition has a prior of its own."""
    assert isinstance(prior._source, Market)
    return Demand(prior._source)


def _seed(*identity: int) -> int:
    """A seed above those that people type and that repetitions use."""
    return 2**64 + int(np.random.SeedSequence(identity).generate_state(1, np.uint64)[0])
