"""The mechanism for slots, compiled. Other code imports this module and ``searches`` alone.

``ranking`` turns amounts into integers that compare alike. ``state`` holds the seating,
``rivals`` finds a newcomer's cheapest rival, ``arrivals`` applies the rules and ``prices`` finds
the survivors' thresholds. ``thresholds`` finds anyone's. On those stand ``engine``, which settles a
whole market, and ``seating`` for an open auction. ``probe`` follows one bid where others withdraw.

For bundles ``nights`` holds the seating, ``pressures`` is the auction and ``stays`` its engine.
``flow`` finds OPT for stays. ``legs`` is the dynamic programme behind a seller's prices.
"""

from sim.mechanism.kernel.engine import KERNEL, RankedAuction, lone_names
from sim.mechanism.kernel.flow import RoomFlow
from sim.mechanism.kernel.legs import Requests, solve_legs
from sim.mechanism.kernel.ranking import rank
from sim.mechanism.kernel.seating import KernelSeating
from sim.mechanism.kernel.stays import Rates, StayAuction, StayEngine

__all__ = [
    "KERNEL",
    "KernelSeating",
    "RankedAuction",
    "Rates",
    "Requests",
    "RoomFlow",
    "StayAuction",
    "StayEngine",
    "lone_names",
    "rank",
    "solve_legs",
]
