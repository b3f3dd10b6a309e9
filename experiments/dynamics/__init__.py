"""Bidders who answer one another round after round: where they come to rest, or how they cycle."""

from experiments.dynamics.graph import ResponseGraph, response_graph
from experiments.dynamics.play import UPDATES as UPDATES
from experiments.dynamics.play import Play as Play
from experiments.dynamics.play import Update as Update
from experiments.dynamics.play import Updates as Updates
from experiments.dynamics.plots import PROFIT as PROFIT
from experiments.dynamics.plots import REGRET as REGRET
from experiments.dynamics.plots import SIZE as SIZE
from experiments.dynamics.plots import Span as Span
from experiments.dynamics.plots import plot_totals as plot_totals
from experiments.dynamics.plots import span as span
from experiments.dynamics.result import Dynamics
from experiments.dynamics.run import dynamics

# The other names above are for the dashboard, and are no promise to users.
__all__ = ["Dynamics", "ResponseGraph", "dynamics", "response_graph"]
