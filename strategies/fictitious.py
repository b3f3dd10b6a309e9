"""Fictitious play (Brown, 1951): the best reply, over all real bids, to all past rounds at once.

Above the value, the sum of the past utility curves falls only at a survival threshold. So its
supremum lies at the value, at one of those thresholds or just beside one.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

from sim import Curve, View
from sim.market.amounts import ZERO
from sim.mechanism.terms import NEVER
from strategies.learner import Learner, honest_bid


class _Past:
    """The curves seen so far, and a running total for each bid that was ever tried on them."""

    def __init__(self) -> None:
        self.curves: list[Curve] = []
        self._thresholds: list[Fraction] = []
        self._survivals: set[Fraction] = set()
        self._totals: dict[tuple[int, int], tuple[int, Fraction]] = {}

    def add(self, curve: Curve) -> None:
        self.curves.append(curve)
        if not curve.value <= curve.survival < NEVER:
            return
        self._survivals.add(curve.survival)
        for point in (curve.acceptance, curve.survival):
            place = bisect_left(self._thresholds, point)
            if self._thresholds[place : place + 1] != [point]:
                self._thresholds.insert(place, point)

    def candidates(self, increment: Fraction) -> list[Fraction]:
        """Bids among which one comes within ``increment`` of the best."""
        latest, near, below = self.curves[-1], [], ZERO
        for point in self._thresholds:
            if point in self._survivals:
                near += [point - min(increment, (point - below) / 2), point, point + increment]
            below = point
        return [honest_bid(latest), *(bid for bid in near if bid > latest.value)]

    def earned(self, bid: Fraction) -> Fraction:
        key = bid.as_integer_ratio()
        counted, total = self._totals.get(key, (0, ZERO))
        total = sum(filter(None, (curve.utility(bid) for curve in self.curves[counted:])), total)
        self._totals[key] = len(self.curves), total
        return total


@dataclass(frozen=True)
class FictitiousPlay(Learner, name="fictitious"):
    """Makes the bid that would have earned most over all past rounds together."""

    def respond(self, curve: Curve, old: Fraction, view: View) -> Fraction:
        past: _Past = view.memory.setdefault("past", _Past())
        past.add(curve)
        if not curve.regret(old):
            return old  # best for the earlier rounds and for the latest, so for their sum
        totals = [(past.earned(bid), bid) for bid in past.candidates(view.increment)]
        most = max(total for total, _ in totals)
        if most <= past.earned(old):
            return old
        return min(bid for total, bid in totals if total == most)

    def rests(self, curve: Curve, old: Fraction, view: View) -> bool:
        earned, past = curve.utility(old), view.memory["past"]
        return all(curve.utility(bid) <= earned for bid in past.candidates(view.increment))
