"""The seller's question: which mechanism, γ and reserve serve revenue or efficiency best."""

from experiments.sweep.axes import axis_values as axis_values
from experiments.sweep.axes import check_axis as check_axis
from experiments.sweep.result import Sweep
from experiments.sweep.run import checked_cap as checked_cap
from experiments.sweep.run import checked_objective as checked_objective
from experiments.sweep.run import sweep

# The other names above are for study files, and are no promise to users.
__all__ = ["Sweep", "sweep"]
