"""Hunt for a counterexample to a claim, or prove it up to a size."""

from experiments.hunt.catalogue import find_claim as find_claim
from experiments.hunt.catalogue import known_claims
from experiments.hunt.claim import Claim
from experiments.hunt.claim import judge as judge
from experiments.hunt.claims.bounds import Approximation as Approximation
from experiments.hunt.claims.bounds import EffectiveEfficiency as EffectiveEfficiency
from experiments.hunt.comparison import Comparison, at_least, at_most
from experiments.hunt.comparison import deviated as deviated
from experiments.hunt.proof import Proof
from experiments.hunt.proving import prove
from experiments.hunt.result import Hunt
from experiments.hunt.result import explain as explain
from experiments.hunt.result import story as story
from experiments.hunt.result import violation_data as violation_data
from experiments.hunt.result import witness_logs as witness_logs
from experiments.hunt.search import hunt
from experiments.hunt.space import fixed_rules as fixed_rules

# The other names above are for the checks of the paper, and are no promise to users.
__all__ = [
    "Claim",
    "Comparison",
    "Hunt",
    "Proof",
    "at_least",
    "at_most",
    "hunt",
    "known_claims",
    "prove",
]
