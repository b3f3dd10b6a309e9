"""Types of bidder: a choice set and a span of arrivals. All of a type share one bid function."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sim.market.bid import ChoiceSet
from strategies.beliefs.draws import Draws

ANY: ChoiceSet = ()
"""The choice set of a type that does not tell them apart."""
_SOME = "*"
"""Stands for each slot of a type that tells bundles apart only by their size."""
_SPANS = (60, 30, 20, 12, 6, 3, 1)


@dataclass(frozen=True)
class Types:
    """The types that were drawn. Any other bidder has none, and bids its value.

    Attributes:
        arrivals: The bidders in a market.
        spans: Into how many equal spans their order is cut.
        listed: Each type's choice set, with its slots sorted, and its span.
    """

    arrivals: int
    spans: int
    listed: tuple[tuple[ChoiceSet, int], ...]

    @classmethod
    def fitted(cls, draws: Draws, samples: float) -> Types:
        """The finest types of which the usual one has so many of these draws' bidders."""
        _, first, sets = np.unique(_hashes(draws), return_index=True, return_inverse=True)
        choices = draws.stack.choices.take(first).named(draws.stack.slots)
        names: Sequence[ChoiceSet] = [tuple(sorted(named)) for named in choices]
        if len(names) == 1 or np.median(np.bincount(sets)[sets]) < samples / 8:
            sizes = draws.stack.choices.sizes * (draws.stack.rules.bundles and len(names) > 1)
            names, sets = [(_SOME,) * size for size in range(sizes.max() + 1)], sizes
        for spans in (min(most, draws.size) for most in _SPANS):
            keys = sets * spans + draws.positions * spans // draws.size
            if np.median(np.bincount(keys)[keys]) >= samples:
                break
        pairs = (divmod(key, spans) for key in np.unique(keys[draws.plays]).tolist())
        return cls(draws.size, spans, tuple((names[number], span) for number, span in pairs))

    @cached_property
    def _numbers(self) -> dict[tuple[ChoiceSet, int], int]:
        return {pair: number for number, pair in enumerate(self.listed)}

    @property
    def by_choice_set(self) -> bool:
        """Whether the types tell choice sets apart."""
        return bool(self.listed) and self.listed[0][0] != ANY

    def of(self, slots: ChoiceSet, position: int, arrivals: int) -> int | None:
        """The type of one bidder in a market of so many."""
        return self._numbers.get((self._name(slots), position * self.spans // arrivals))

    def _name(self, slots: ChoiceSet) -> ChoiceSet:
        if not self.by_choice_set:
            return ANY
        return (_SOME,) * len(slots) if self.listed[0][0][0] == _SOME else tuple(sorted(slots))

    def of_rows(self, draws: Draws) -> NDArray[np.int64]:
        """The type of each row; −1 where it has none or does not play."""
        names: Iterable[ChoiceSet] = [ANY]
        sets = np.zeros(len(draws.values), np.int64)
        if self.by_choice_set:
            _, first, sets = np.unique(_hashes(draws), return_index=True, return_inverse=True)
            names = draws.stack.choices.take(first).named(draws.stack.slots)
        table = [
            [self._numbers.get((self._name(name), span), -1) for span in range(self.spans)]
            for name in names
        ]
        spans = draws.positions * self.spans // draws.size
        return np.where(draws.plays, np.array(table)[sets, spans], -1)

    def positions(self, span: int) -> range:
        """The places, from 0, that make up a span."""
        return range(*(-(-edge * self.arrivals // self.spans) for edge in (span, span + 1)))


def _hashes(draws: Draws) -> NDArray[np.uint64]:
    """A number for each row that tells its choice set."""
    choices = draws.stack.choices
    codes = np.random.default_rng(0).integers(0, 2**63, len(draws.stack.slots), np.uint64)
    return np.add.reduceat(codes[choices.slots], choices.starts[:-1])
