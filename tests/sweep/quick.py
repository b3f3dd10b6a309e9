"""A sweep against ladders, whose takes can be worked out by hand and need no search."""

from functools import partial

import experiments.sweep

sweep = partial(experiments.sweep.sweep, speculator="coalition")
