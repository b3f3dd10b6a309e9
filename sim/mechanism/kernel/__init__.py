"""The mechanism for slots, compiled. The rest of the code imports from this module alone.

``ranking`` turns amounts into integers that compare alike. ``state`` holds the seating,
``search`` finds a newcomer's cheapest rival, ``arrivals`` applies the rules and ``prices`` finds
the survivors' thresholds. ``thresholds`` finds anyone's. On those stand ``engine``, which settles a
whole market, ``seating`` for an open auction, ``ladders`` for the speculators' search, ``grid`` for
grid games and ``annealing`` for profiles of low regret.
"""

from sim.mechanism.kernel.annealing import Annealing
from sim.mechanism.kernel.engine import KERNEL, allocate_ranked, pressures_ranked
from sim.mechanism.kernel.grid import GridSearch, Tally
from sim.mechanism.kernel.grid_curves import GridTables
from sim.mechanism.kernel.ladders import LadderAuctions, floor_changes
from sim.mechanism.kernel.ranking import rank
from sim.mechanism.kernel.seating import SlotSeating
from sim.mechanism.kernel.stacks import Faced, QuotePolicy, answer_quotes, stacked_thresholds

__all__ = [
    "KERNEL",
    "Annealing",
    "Faced",
    "GridSearch",
    "GridTables",
    "LadderAuctions",
    "QuotePolicy",
    "SlotSeating",
    "Tally",
    "allocate_ranked",
    "answer_quotes",
    "floor_changes",
    "pressures_ranked",
    "rank",
    "stacked_thresholds",
]
