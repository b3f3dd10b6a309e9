"""Does a pure equilibrium exist? Example 2 says not always."""

from __future__ import annotations

from experiments.hunt.claim import Claim
from sim import Outcome


class PureEquilibrium(Claim, name="pure-equilibrium"):
    """Every market has a pure equilibrium, over all real bids at or above value."""

    bidding = "truthful"
    most_bids = 4
    most_slots = 2
    patience = 4
    caveat = (
        "A solver decides each market exactly. "
        '"bumpsim nash" on the log gives the least ε for which an ε-equilibrium exists.'
    )

    def holds(self, outcome: Outcome) -> bool | tuple[()]:
        from experiments.equilibria import has_equilibrium

        exists = has_equilibrium(outcome.market, seconds=None)  # a clock would not repeat
        return () if exists is None else exists
