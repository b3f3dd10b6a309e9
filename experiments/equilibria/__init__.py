"""Pure Nash equilibria of the game in which each player picks one bid."""

from experiments.equilibria.existence import has_equilibrium

__all__ = ["has_equilibrium"]
