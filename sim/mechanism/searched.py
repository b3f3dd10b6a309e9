"""Thresholds and best responses by search, for mechanisms that cannot be traced."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import count, pairwise

from sim.linear import Linear
from sim.market.amounts import ZERO, AmountLike, amount, positive_amount
from sim.market.rules import Rules
from sim.mechanism.curve import DEFAULT_INCREMENT, Curve
from sim.mechanism.engine import Status, Thresholds
from sim.mechanism.terms import NEVER

_TINY = Fraction(1, 2**40)
_DOUBLINGS = 40
_NEAR = Fraction(1, 10**6)
"""The share by which a tried bid keeps off a threshold."""
_PARTS = 4
_REFINEMENTS = 12

Trial = tuple[Status, Fraction]
"""What becomes of a bid, and its utility."""


def least_bid(
    passes: Callable[[Fraction], bool], low: Fraction, hints: Iterable[Fraction]
) -> Fraction:
    """The infimum of the bids from ``low`` on that pass a test which higher bids pass too.

    Args:
        passes: The test.
        low: No lower bid is tried.
        hints: Likely answers. They are tried first.

    Returns:
        A hint where one fits; otherwise a simple fraction that is right to 12 digits; or
        ``NEVER`` if no bid passes.
    """
    points = sorted({hint for hint in hints if hint > low}) or [2 * low or Fraction(1)]
    if passes(low + (points[0] - low) * _TINY):
        return low
    place = bisect_left(points, True, key=passes)
    below = points[place - 1] if place else low
    if place < len(points):
        above = points[place]
    elif not passes(below * 2**_DOUBLINGS):
        return NEVER
    else:
        while not passes(above := 2 * below):
            below = above
    if not passes(above - (above - below) * _TINY):
        return above
    if passes(below + (above - below) * _TINY):
        return below
    while above - below > below * _TINY:
        middle = (below + above) / 2
        below, above = (below, middle) if passes(middle) else (middle, above)
    rounded = (((below + above) / 2).limit_denominator(4**power) for power in count())
    return next(simple for simple in rounded if below <= simple <= above)


class SearchedCurve(Curve):
    """A utility curve known by trying bids. Each utility is exact; the best is the best found.

    It tries 0, the value, both sides of each threshold and evenly spaced bids between those. If
    one of the last is best, it narrows in on it.

    Args:
        value: The bidder's value.
        thresholds: Its thresholds.
        rules: The seller's rules.
        wanted: Whether surviving gives it its value.
        play: Tries a bid.
    """

    exact = False
    _play: Callable[[Fraction], Trial]
    _tried: dict[tuple[int, int], Trial]

    def __init__(
        self,
        value: Fraction,
        thresholds: Thresholds,
        rules: Rules,
        wanted: bool,
        play: Callable[[Fraction], Trial],
    ) -> None:
        known = thresholds._asdict() | {"value": value, "rules": rules, "wanted": wanted}
        self.__dict__.update(known, _play=play, _tried={})

    def _trial(self, bid: Fraction) -> Trial:
        if type(bid) is Linear:
            return self._play(bid) if bid else (Status.REJECTED, ZERO)
        key = bid.as_integer_ratio()
        if key not in self._tried:
            self._tried[key] = self._play(bid) if bid else (Status.REJECTED, ZERO)
        return self._tried[key]

    def status(self, bid: AmountLike) -> Status:
        return self._trial(amount(bid, "bid"))[0]

    def utility(self, bid: AmountLike) -> Fraction:
        return self._trial(amount(bid, "bid"))[1]

    def _best_of(self, bids: Iterable[Fraction]) -> Fraction:
        """Of equally good bids, the first."""
        return max(bids, key=lambda bid: self._trial(bid)[1])

    @cached_property
    def _thresholds(self) -> list[Fraction]:
        both = [self.survival, self.acceptance][: 1 + (self.acceptance != self.survival)]
        return [point for point in both if point != NEVER]

    @property
    def _plain_bids(self) -> list[Fraction]:
        return [self.value if self.wanted else ZERO, ZERO, *self._thresholds]

    def _beside_thresholds(self, step: Fraction) -> list[Fraction]:
        bids = [point + step for point in self._thresholds]
        if self.acceptance < self.survival < NEVER:
            bids.append(self.survival - min(step, (self.survival - self.acceptance) / 2))
        return bids

    @cached_property
    def _step(self) -> Fraction:
        return (max(self._thresholds, default=ZERO) or self.value or Fraction(1)) * _NEAR

    @cached_property
    def _best_plain_bid(self) -> Fraction:
        """The best bid, leaving out those that only stand for the limit at a threshold."""
        best = self._best_of(self._plain_bids)
        if not self._thresholds:
            return best
        ends = self._thresholds[::-1]
        ends.append(2 * max(ends[-1], self.value) or Fraction(1))
        for low, high in pairwise(ends):
            gap = (high - low) / _PARTS
            inner = self._best_of(
                low + gap * part for part in range(1, _PARTS + (high == ends[-1]))
            )
            rivals = [best, *self._beside_thresholds(self._step)]
            if self._best_of([*rivals, inner]) is inner:
                for _ in range(_REFINEMENTS):
                    gap /= 2
                    inner = self._best_of([inner, inner - gap, inner + gap])
                best = inner
        return best

    @cached_property
    def _best_bid(self) -> Fraction:
        return self._best_of([self._best_plain_bid, *self._beside_thresholds(self._step)])

    @property
    def price(self) -> Fraction:
        """What it pays with the least bid that survives; 0 if none does."""
        return (self.value if self.wanted else ZERO) - self.surviving_utility

    @property
    def surviving_utility(self) -> Fraction:
        """Its utility with the least bid that survives."""
        if self.survival == NEVER:
            return self.value if self.wanted else ZERO
        return self.utility(self.survival + self._step * (self.at_survival is not Status.SURVIVOR))

    @property
    def bumped_utility(self) -> Fraction | None:
        """The most that a bumped bid was found to earn; None if no bid tried is bumped."""
        self._trial(self._best_bid)
        return max((u for fate, u in self._tried.values() if fate is Status.BUMPED), default=None)

    @property
    def best_status(self) -> Status:
        return self.status(self._best_bid) if self.best_utility else Status.REJECTED

    @property
    def best_utility(self) -> Fraction:
        """The highest utility found: a lower bound on the supremum."""
        return self.utility(self._best_bid)

    @property
    def attained(self) -> bool:
        """False where the best bid found lies just beside a threshold, so a nearer may beat it."""
        return self._best_bid is self._best_plain_bid

    def regret(self, bid: AmountLike) -> Fraction:
        return max(ZERO, self.best_utility - self.utility(bid))

    def best_response(self, increment: AmountLike = DEFAULT_INCREMENT) -> Fraction:
        beside = self._beside_thresholds(positive_amount(increment, "the increment"))
        return self._best_of([self._best_plain_bid, *beside])
