"""Many bidders' utility curves as arrays of linear pieces, in floats of a small unit of money."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim import Curve, Status
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.curve import worth
from sim.mechanism.terms import NEVER
from sim.mechanism.traced_curve import Piece, pieces_of
from sim.mechanism.variants.vesting import Vesting
from sim.tracing import Position

Floats = NDArray[np.float64]


class Lines(NamedTuple):
    """A piece of each curve. From ``start`` on, a bid earns ``share·value − fixed − rate·bid``."""

    start: Any
    share: Any
    fixed: Any
    rate: Any


class Described(NamedTuple):
    """One bidder's part of ``Prospects``."""

    thresholds: tuple[float, float, float]
    pieces: list[Lines]


class Prospects(NamedTuple):
    """What any bid would do for each of some bidders, whatever its value.

    Attributes:
        quote: The acceptance threshold.
        accepted: The least whole bid that is accepted.
        survives: The least whole bid that reaches the survival threshold.
        pieces: In rising order. A bid below the first is rejected.
    """

    quote: Floats
    accepted: Floats
    survives: Floats
    pieces: Sequence[Lines]

    def utility(self, values: Floats, bids: Any) -> Floats:
        """Each bidder's utility with this value and bid."""
        earned = np.zeros_like(self.quote)
        for start, share, fixed, rate in self.pieces:
            earned = np.where(bids >= start, share * values - (fixed + rate * bids), earned)
        return earned

    @classmethod
    def of(cls, rows: Sequence[Described]) -> Prospects:
        """From what ``described`` gave for each bidder."""
        most, unreached = max(1, *(len(row.pieces) for row in rows)), Lines(NEVER, 0, 0, 0)
        padded = [row.pieces + [unreached] * (most - len(row.pieces)) for row in rows]
        pieces = [Lines(*columns) for columns in np.array(padded, float).transpose(1, 2, 0)]
        quote, accepted, survives = np.array([row.thresholds for row in rows], float).T
        return cls(quote, accepted, survives, pieces)


def described(curve: Curve, unit: Fraction) -> Described:
    """A curve in this unit. It is exact but for rounding, unless tracing gave up."""

    def least(threshold: Fraction, *short: Status) -> Any:
        if threshold == NEVER:
            return NEVER
        bid, rest = divmod(threshold, unit)
        return bid + (bool(rest) or curve.status(threshold) in short)

    pieces, lines = pieces_of(curve) if curve.exact else [], list[Lines]()
    accepted = least(curve.acceptance, Status.REJECTED)
    survives = least(curve.survival, Status.REJECTED, Status.BUMPED)
    for (point, above), _, status, base, slope in pieces or _chords(
        curve, unit, accepted, survives
    ):
        if lines or status is not Status.REJECTED:
            start, share = float(point / unit), _share_of_value(curve, status, slope)
            fixed = float((share * curve.value - base) / unit)
            start = math.nextafter(start, NEVER) if above else start
            lines.append(Lines(start, float(share), fixed, -float(slope)))
    return Described((float(curve.acceptance / unit), accepted, survives), lines)


def _share_of_value(curve: Curve, status: Status, slope: Fraction) -> Fraction:
    """What this fate is worth, of the value. Under vesting a bid loses as it is paid."""
    rules = curve.rules
    if status is Status.BUMPED and rules.loss is None and isinstance(mechanism_of(rules), Vesting):
        return -slope
    return worth(rules, status, Fraction(1), curve.wanted)


def _chords(curve: Curve, unit: Fraction, accepted: Any, survives: Any) -> Iterator[Piece]:
    """For a curve that was not traced: each fate's line through two trial bids."""
    highest = survives - 1 if survives < NEVER else 2 * accepted
    for first, last in [(accepted, highest)] * (accepted < survives) + [(survives, 2 * survives)]:
        if first < NEVER:
            low, high = first * unit, last * unit
            slope = (curve.utility(high) - curve.utility(low)) / (high - low or 1)
            ends = Position(low, False), Position(high, True)
            yield Piece(*ends, curve.status(low), curve.utility(low) - slope * low, slope)
