"""Intervals over repetitions.

Gains are skewed: most repetitions give little and a few give much. Student's interval then misses
the mean on the side of the long tail. So each end is the further of Student's and of Hall's
interval, which corrects for the sample's skewness (Hall, 1992, "On the removal of skewness by
transformation").
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

CONFIDENCE = 0.95
FEW_REPETITIONS = 20
"""With fewer, intervals of skewed measures were seen to cover too seldom."""

Key = TypeVar("Key", bound=Hashable)


class Estimate(NamedTuple):
    """A mean and its 95% interval. With fewer than two samples the ends are NaN."""

    mean: float
    low: float
    high: float

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


class Running:
    """Estimates for an array of measures, in memory that does not grow with the repetitions.

    It keeps Welford's running moments. NaN marks an undefined sample, which is left out.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._count, self._mean, self._squares, self._cubes = (np.zeros(shape) for _ in range(4))

    def add(self, sample: ArrayLike) -> None:
        defined = ~np.isnan(sample)
        values = np.where(defined, sample, self._mean)
        self._count += defined
        step = values - self._mean
        shift = step / np.maximum(self._count, 1)
        self._mean += shift
        square = step * (values - self._mean)
        self._cubes += shift * (square * (self._count - 2) - 3 * self._squares)
        self._squares += square

    def estimates(self) -> NDArray[np.float64]:
        """The mean, low and high of each measure, along a new last axis."""
        return _intervals(self._count, self._mean, self._squares, self._cubes, CONFIDENCE)


def estimate(samples: ArrayLike, confidence: float = CONFIDENCE) -> Estimate:
    """The mean and its interval. NaN marks an undefined sample, which is left out."""
    values = np.asarray(samples, np.float64)
    values = values[~np.isnan(values)]
    mean = values.mean() if len(values) else 0.0
    squares, cubes = (((values - mean) ** power).sum() for power in (2, 3))
    return Estimate(*_intervals(len(values), mean, squares, cubes, confidence).tolist())


def within(
    estimates: ArrayLike, least: ArrayLike = -np.inf, most: ArrayLike = np.inf
) -> NDArray[np.float64]:
    """The estimates, with intervals that end where the measure must. That costs no coverage.

    Args:
        estimates: The mean, low and high, along the last axis. An end never passes its mean.
        least: What no sample can fall below.
        most: What none can exceed.
    """
    mean, low, high = np.moveaxis(np.asarray(estimates, np.float64), -1, 0)
    ends = np.maximum(low, np.minimum(least, mean)), np.minimum(high, np.maximum(most, mean))
    return np.stack([mean, *ends], axis=-1)


def significant(differences: Mapping[Key, ArrayLike]) -> set[Key]:
    """Holm's method: which paired differences are not 0, with 95% confidence for all together."""
    found: set[Key] = set()
    while left := [key for key in differences if key not in found]:
        level = 1 - (1 - CONFIDENCE) / len(left)
        new = {key for key in left if estimate(differences[key], level).excludes_zero}
        if not new:
            break
        found |= new
    return found


def repetitions_note(reps: int) -> list[str]:
    """A warning where there are too few repetitions for the intervals to hold."""
    if reps == 1:
        return ["One repetition gives no interval, so no difference is significant."]
    if reps < FEW_REPETITIONS:
        return [f"{reps} repetitions are too few to trust the intervals. Use {FEW_REPETITIONS}."]
    return []


def _intervals(
    count: Any, mean: Any, squares: Any, cubes: Any, confidence: float
) -> NDArray[np.float64]:
    freedom = np.where(count > 1, count - 1, np.nan)
    error = np.sqrt(squares / freedom / (freedom + 1))
    student = stdtrit(freedom, (1 + confidence) / 2)
    with np.errstate(all="ignore"):
        # The skewness over the root of the count. Its size is below 1, but for rounding.
        skew = np.clip(np.nan_to_num(np.divide(cubes, squares**1.5)), -1, 1)
        low, high = (
            np.where(abs(skew) > 1e-9, 3 * (np.cbrt(1 + skew * (t - skew / 6)) - 1) / skew, t)
            for t in (student, -student)
        )
    mean = np.where(count > 0, mean, np.nan)
    ends = mean - error * np.maximum(low, student), mean - error * np.minimum(high, -student)
    return np.stack([mean, *ends], axis=-1)
