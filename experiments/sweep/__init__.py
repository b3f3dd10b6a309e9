"""The seller's question: what α, γ and the market do to revenue and efficiency."""

from experiments.sweep.axes import axis_values as axis_values
from experiments.sweep.axes import check_axis as check_axis
from experiments.sweep.result import Sweep
from experiments.sweep.run import checked_objective as checked_objective
from experiments.sweep.run import sweep

# The other names above are for study files, and are no promise to users.
__all__ = ["Sweep", "sweep"]
