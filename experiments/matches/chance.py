"""Make a user's strategy reproducible even if it ignores ``view.rng``."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from sim import Strategy
from sim.model.isolation import is_built_in, unwrapped


@contextmanager
def seeded_globals(seed: int, strategies: Iterable[Strategy]) -> Iterator[None]:
    """Seed ``random`` and ``numpy.random`` while users' strategies play, and then restore both."""
    players = map(unwrapped, strategies)
    if all(is_built_in(player) and not hasattr(player, "policy") for player in players):
        yield
        return
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)
