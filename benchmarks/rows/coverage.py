"""How often a tournament's 95% intervals miss, at the default number of repetitions.

A long tournament stands for the truth. Short ones are resampled from its repetitions.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import Row
from experiments.settings import Conditions
from experiments.statistics import Running
from experiments.tournament import tournament
from sim import MarketGenerator

_STRATEGIES = "truthful,myopic,underbidder,overbidder,geometric"
_TRIALS = 4_000


def measure(small: bool) -> Iterable[Row]:
    for values in ("lognormal",) if small else ("lognormal", "pareto"):
        source = MarketGenerator(6 if small else 60, values=values)  # type: ignore[arg-type]
        scores = tournament(source, _STRATEGIES, reps=3 if small else 400, seed=1).scores
        long = scores.drop(columns="truthful").to_numpy()
        running, rng = Running((_TRIALS, long.shape[1])), np.random.default_rng(0)
        for _ in range(Conditions.reps):
            running.add(long[rng.integers(len(long), size=_TRIALS)])
        _, low, high = running.estimates().T
        truth = long.mean(axis=0)[:, None]
        missed = 100 * ((truth < low) | (truth > high)).mean(axis=1).max()
        work = f"intervals that miss on {values} values, for the worst strategy"
        yield Row(work, missed, "what 95% allows", 5, unit="%")
