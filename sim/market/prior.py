"""Where markets come from: a generator, or random samples of a log."""

from __future__ import annotations

import hashlib
import pickle
from dataclasses import replace
from functools import cached_property

import numpy as np

from sim.errors import InputError, check_whole
from sim.market.amounts import Amounts
from sim.market.check import check_market
from sim.market.generator import MarketGenerator
from sim.market.market import Market
from sim.market.rules import DEFAULT_RULES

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
        source: A generator, or a log whose bidders are sampled.
        sample: The share of a log's bidders in each market. It is below 1, or there would be only
            one market.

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
        """One of the markets that could have been played. It is independent of the one that is.

        Args:
            number: Which, from 0. The same number gives the same market.
        """
        check_whole("the number of a market", number, least=0)
        return self._draw(_seed(_OTHERS, number))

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
            if source.arrivals == "random":
                return stack
            rising = np.sort(stack.values.numerators.reshape(count, -1))
            ordered = rising if source.arrivals == "rising" else rising[:, ::-1]
            values = Amounts(ordered.ravel(), stack.values.denominator)
            return replace(stack, values=values, bids=values)
        kept = np.tile(np.arange(len(source)) < self.arrivals, (count, 1))
        rows = np.random.default_rng(seed).permuted(kept, axis=1).nonzero()[1]
        columns = source.values.take(rows), source.bids.take(rows), source.choices.take(rows)
        return Market(
            *columns, source.slots, source.capacities, source.rules, matroid=source.matroid
        )

    def _draw(self, seed: int) -> Market:
        source = self._source
        if isinstance(source, MarketGenerator):
            return source.draw(seed)
        return sampled(source, self._share, seed)

    def _played(self, seed: int, number: int) -> Market:
        """The market of a fresh round. Models with one seed share it."""
        known, key = self._rounds, (seed, number)
        if key not in known:
            if len(known) > 4 and len(known) * self.arrivals > _BIDS_KEPT:
                known.clear()
            known[key] = self._draw(_seed(_ROUNDS, seed, number))
        return known[key]

    @cached_property
    def _key(self) -> object:
        source = self._source
        if isinstance(source, MarketGenerator):
            return replace(source, rules=DEFAULT_RULES)
        amounts = [
            (column.numerators.tolist(), column.denominator)
            for column in (source.values, source.bids, source.times)
            if column is not None
        ]
        content = amounts, source.choices.slots.tobytes(), source.choices.starts.tobytes()
        terms = repr((source.protections, source.withdrawals))
        digest = hashlib.sha256(pickle.dumps((content, terms))).digest()
        inventory = source.slots, source.capacities, id(source.matroid)
        return digest, inventory, self.arrivals

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def _seed(*identity: int) -> int:
    """A seed above those that people type and that repetitions use."""
    return 2**64 + int(np.random.SeedSequence(identity).generate_state(1, np.uint64)[0])
