"""Fictitious play (Brown, 1951): the best real bid in reply to all past rounds at once.

The past utility curves are piecewise linear, so the supremum of their sum lies where a piece begins
or just beside that. Under the paper's payments only the value and the survival thresholds matter.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from sim import Curve, View
from sim.market.amounts import ZERO
from sim.mechanism.terms import NEVER
from sim.mechanism.traced_curve import pieces_of
from strategies.learner import Learner, honest_bid


class _Past:
    """The curves seen so far, and a running total for each bid that was ever tried on them."""

    def __init__(self, underbids: bool) -> None:
        self._underbids = underbids
        self.curves: list[Curve] = []
        self._thresholds: list[Fraction] = []
        self._survivals: set[Fraction] = set()
        self._ends: set[Fraction] = set()
        """Where pieces begin; for a searched curve, its best bid found."""
        self._totals: dict[tuple[int, int], tuple[int, Fraction]] = {}

    def add(self, curve: Curve, increment: Fraction) -> None:
        self.curves.append(curve)
        if self._underbids or type(curve) is not Curve:
            ends = [piece.start.point for piece in pieces_of(curve)]
            self._ends.update(ends or [ZERO, curve.best_response(increment)])
        if not curve.value <= curve.survival < NEVER:
            return
        self._survivals.add(curve.survival)
        for point in (curve.acceptance, curve.survival):
            place = bisect_left(self._thresholds, point)
            if self._thresholds[place : place + 1] != [point]:
                self._thresholds.insert(place, point)

    def candidates(self, increment: Fraction) -> list[Fraction]:
        """Bids of which one comes within ``increment`` of the best. Of equals, take the first."""
        latest, near, below = self.curves[-1], [], ZERO
        for point in self._thresholds:
            if point in self._survivals:
                near += [point - min(increment, (point - below) / 2), point, point + increment]
            below = point
        bids = [honest_bid(latest), *sorted(bid for bid in near if bid > latest.value)]
        for low, high in pairwise([*sorted(self._ends), NEVER]):
            step = min(increment, (high - low) / 2)
            bids += [low, low + step, *[high - step] * (high < NEVER)]
        return [bid for bid in bids if self._underbids or bid >= honest_bid(latest)]

    def earned(self, bid: Fraction) -> Fraction:
        key = bid.as_integer_ratio()
        counted, total = self._totals.get(key, (0, ZERO))
        total = sum(filter(None, (curve.utility(bid) for curve in self.curves[counted:])), total)
        self._totals[key] = len(self.curves), total
        return total


@dataclass(frozen=True)
class FictitiousPlay(Learner, name="fictitious"):
    """Makes the bid that would have earned most over all past rounds together.

    Attributes:
        underbids: Whether it also weighs bids below its value, which other mechanisms may reward.
    """

    underbids: bool = False

    def respond(self, curve: Curve, old: Fraction, view: View) -> Fraction:
        past: _Past = view.memory.setdefault("past", _Past(self.underbids))
        past.add(curve, view.increment)
        if not curve.regret(old):
            return old  # best for the earlier rounds and for the latest, so for their sum
        return max([old, *past.candidates(view.increment)], key=past.earned)

    def rests(self, curve: Curve, old: Fraction, view: View) -> bool:
        earned, past = curve.utility(old), view.memory["past"]
        return all(curve.utility(bid) <= earned for bid in past.candidates(view.increment))
