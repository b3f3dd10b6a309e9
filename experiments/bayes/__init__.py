"""How advertisers bid when each knows its own value, and only the odds of the others'."""

from experiments.bayes.result import BayesNash
from experiments.bayes.run import bayes

__all__ = ["BayesNash", "bayes"]
