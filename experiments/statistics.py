"""Intervals over repetitions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

CONFIDENCE = 0.95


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
        self._count, self._mean, self._squares = (np.zeros(shape) for _ in range(3))

    def add(self, sample: ArrayLike) -> None:
        defined = ~np.isnan(sample)
        values = np.where(defined, sample, self._mean)
        self._count += defined
        step = values - self._mean
        self._mean += step / np.maximum(self._count, 1)
        self._squares += step * (values - self._mean)

    def estimates(self) -> NDArray[np.float64]:
        """The mean, low and high of each measure, along a new last axis."""
        return _intervals(self._count, self._mean, self._squares)


def estimate(samples: ArrayLike) -> Estimate:
    """Student's t interval for the mean. NaN marks an undefined sample, which is left out."""
    values = np.asarray(samples, np.float64)
    values = values[~np.isnan(values)]
    mean = values.mean() if len(values) else 0.0
    return Estimate(*_intervals(len(values), mean, ((values - mean) ** 2).sum()).tolist())


def _intervals(count: Any, mean: Any, squares: Any) -> NDArray[np.float64]:
    freedom = np.where(count > 1, count - 1, np.nan)
    reach = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(squares / freedom / (freedom + 1))
    mean = np.where(count > 0, mean, np.nan)
    return np.stack([mean, mean - reach, mean + reach], axis=-1)
