"""Pure Nash equilibria of the game in which each player picks one bid.

``check`` judges one profile, ``decide`` settles existence over all real bids, ``search`` looks
where that is too hard, and ``enumerate_grid`` lists the equilibria of a finite game.
"""

from experiments.equilibria.constructions import first_come
from experiments.equilibria.decision import Decision
from experiments.equilibria.existence import decide, has_equilibrium
from experiments.equilibria.grid.enumeration import enumerate_grid
from experiments.equilibria.grid.nfg import export_nfg
from experiments.equilibria.grid.result import GridEquilibria
from experiments.equilibria.regret import Check, check
from experiments.equilibria.responses import Cycle
from experiments.equilibria.searching import Search, search
from experiments.equilibria.solver import Extreme

__all__ = [
    "Check",
    "Cycle",
    "Decision",
    "Extreme",
    "GridEquilibria",
    "Search",
    "check",
    "decide",
    "enumerate_grid",
    "export_nfg",
    "first_come",
    "has_equilibrium",
    "search",
]
