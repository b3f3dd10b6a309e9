"""Bidders who answer one another round after round: where they come to rest, or how they cycle."""

from experiments.dynamics.graph import ResponseGraph, response_graph
from experiments.dynamics.result import Dynamics
from experiments.dynamics.run import dynamics

__all__ = ["Dynamics", "ResponseGraph", "dynamics", "response_graph"]
