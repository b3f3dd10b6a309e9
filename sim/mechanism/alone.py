"""One bid's utility in a traced market, with as few comparisons as may be.

Each comparison narrows the region for which a traced run answers. So the auction stops when the
bid is rejected or bumped, and nobody else is priced.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from sim.market.market import Market
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.outcome import Outcome
from sim.mechanism.replays import Replays, _Fate, _fate_in
from sim.mechanism.settle import outcome_of, replays_of


class _Alone(Replays):
    """It is asked only about bids as they are."""

    def _fate(self, row: int, bid: Fraction) -> _Fate:
        auction = self._opened()
        for later, entry in enumerate(self._bids):
            auction._hand_in(entry)
            if later >= row and row not in auction._core_ledger.held:
                break
        return _fate_in(auction, row)


def utility_alone(market: Market, row: int) -> Fraction:
    """What a row earns with its bid, which is above 0."""
    mechanism = mechanism_of(market.rules)
    if type(mechanism)._fates is not Mechanism._fates:
        return outcome_of(market).utility(row)
    unsettled: Any = None
    outcome = Outcome(market, unsettled, unsettled)
    replays = replays_of(mechanism, market)
    outcome._fates, outcome._priced = _Alone(replays.market, replays.terms, replays._open), False
    return outcome._try(row, market.bids[row])[1]
