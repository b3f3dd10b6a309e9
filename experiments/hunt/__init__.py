"""Hunt for a counterexample to a claim, or for the worst value of a ratio."""

from experiments.hunt.catalogue import known_claims
from experiments.hunt.claim import Claim
from experiments.hunt.comparison import Comparison, at_least, at_most
from experiments.hunt.result import Hunt
from experiments.hunt.search import hunt

__all__ = ["Claim", "Comparison", "Hunt", "at_least", "at_most", "hunt", "known_claims"]
