"""The seller's question: what α, γ and the market do to revenue and efficiency."""

from experiments.sweep.result import Sweep
from experiments.sweep.run import sweep

__all__ = ["Sweep", "sweep"]
