"""Random changes to an outline. Each concerns the seats that one bidder names."""

from __future__ import annotations

from collections import defaultdict
from random import Random

import numpy as np

from sim import settle
from sim.mechanism.accelerators import has_slots
from strategies.planning.sketch import GRAIN, Keys, Sketch, level_of

_OUTSIDERS = 0.2
"""The share of moves that look at any bidder, not just one of OPT."""


class Moves:
    """Proposes neighbours of outlines. It draws only ``random()``, which Python keeps stable."""

    def __init__(self, sketch: Sketch, rng: Random) -> None:
        self.sketch, self.random = sketch, rng.random
        market = sketch.market
        on_slot: dict[str, list[int]] = defaultdict(list)
        for number, site in enumerate(sketch.sites):
            on_slot[site[0]].append(number)
        if has_slots(market):
            self.named = [
                np.array([site for slot in choices for site in on_slot[slot]], np.int64)
                for choices in market.choice_sets
            ]
        else:
            self.named = [np.arange(len(sketch.sites))] * len(market)
        self.anyone = [row for row, sites in enumerate(self.named) if len(sites)]
        winners = settle(market).totals.optimum.winners
        self.winners = [row for row in winners if len(self.named[row])] or self.anyone

    def below(self, count: int) -> int:
        return int(self.random() * count)

    def key(self, level: int) -> int:
        """A top at this level, above or below the others there."""
        if not self.sketch.lowest <= level < len(self.sketch.levels):
            return 0
        return level * GRAIN - (1 if self.random() < 0.5 else GRAIN // 2)

    def neighbour(self, outline: Keys) -> Keys:
        sketch, tops = self.sketch, outline.copy()
        rows = self.anyone if self.random() < _OUTSIDERS else self.winners
        row = rows[self.below(len(rows))]
        named = self.named[row]
        one, other = named[self.below(len(named))], named[self.below(len(named))]
        level = level_of(tops.item(one))
        aim = self.key((sketch.low if self.random() < 0.7 else sketch.mid).item(row))
        match self.below(10):
            case 0:  # all that the bidder names rise to meet it
                tops[named] = np.maximum(tops[named], aim)
            case 1:  # or come down to it
                tops[named] = np.minimum(tops[named], aim)
            case 2:  # all but one, which keeps their lowest top
                tops[named], tops[one] = np.maximum(tops[named], aim), tops[named].min()
            case 3:
                tops[one] = aim
            case 4:
                tops[named[tops[named].argmin()]] = aim
            case 5:
                tops[level_of(tops) == level] = aim
            case 6:
                tops[one], tops[other] = tops[other], tops[one]
            case 7:  # be bumped just before or just after another
                tops[one] = tops[other] and tops[other] + (1 if self.random() < 0.5 else -1)
            case 8:  # one level up, which turns away the bidder who bumps it
                tops[one] = self.key(level + 1)
            case _:
                stride = 1 + int(self.random() ** 2 * len(sketch.levels) / 6)
                tops[one] = self.key(level + (stride if self.random() < 0.7 else -stride))
        return tops
