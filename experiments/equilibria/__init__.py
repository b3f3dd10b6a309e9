"""Nash equilibria of the game in which each player picks one bid.

``check`` judges one profile, ``decide`` settles existence over all real bids, and ``search`` only
tries best responses. ``enumerate_grid`` lists the equilibria of a finite game, and
``backward_induction`` solves it played in turns. ``existence_rates`` decides many random markets.
All those are about pure strategies; ``mixed_equilibrium`` lets a few players draw their bids.
"""

from experiments.equilibria.checking.regret import Check, check
from experiments.equilibria.existence.decide import decide, has_equilibrium
from experiments.equilibria.existence.decision import Decision
from experiments.equilibria.existence.rates import ExistenceRates, existence_rates
from experiments.equilibria.formulas.solver import Extreme
from experiments.equilibria.grid.enumeration import enumerate_grid
from experiments.equilibria.grid.gambit import export_efg, export_nfg
from experiments.equilibria.grid.induction import backward_induction
from experiments.equilibria.grid.result import GridEquilibria
from experiments.equilibria.grid.subgame_perfect import SubgamePerfect
from experiments.equilibria.mixed.refinement import mixed_equilibrium
from experiments.equilibria.mixed.result import MixedEquilibrium
from experiments.equilibria.searching.constructions import first_come
from experiments.equilibria.searching.responses import Cycle
from experiments.equilibria.searching.search import Search, search

__all__ = [
    "Check",
    "Cycle",
    "Decision",
    "ExistenceRates",
    "Extreme",
    "GridEquilibria",
    "MixedEquilibrium",
    "Search",
    "SubgamePerfect",
    "backward_induction",
    "check",
    "decide",
    "enumerate_grid",
    "existence_rates",
    "export_efg",
    "export_nfg",
    "first_come",
    "has_equilibrium",
    "mixed_equilibrium",
    "search",
]
