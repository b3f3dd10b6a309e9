"""Intervals over repetitions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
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


def estimate(samples: ArrayLike) -> Estimate:
    """Student's t interval for the mean. NaN marks an undefined sample, which is left out."""
    values = np.asarray(samples, np.float64)
    values = values[~np.isnan(values)]
    count = len(values)
    mean = math.fsum(values) / count if count else math.nan
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    reach = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / math.sqrt(count))
    return Estimate(mean, mean - reach, mean + reach)
