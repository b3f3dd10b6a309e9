"""One bid's utility in a traced market, with as few comparisons as may be.

Each comparison narrows the region for which a traced run answers. So the auction stops when the
bid is rejected or bumped, and nobody else is priced.
"""

from __future__ import annotations

from fractions import Fraction

from sim.market.market import Market
from sim.mechanism.auction import Auction
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.mechanism import Mechanism
from sim.mechanism.outcome import Outcome
from sim.mechanism.replays import Replays, _Fate, _fate_in, _played, _with_amount
from sim.mechanism.settle import outcome_of, replays_of


class _Alone(Replays):
    """It leaves the doubts about a mechanism to a run on fractions."""

    _copies: list[Auction] = []  # noqa: RUF012

    def _check(self, replay: Auction) -> None:
        return None

    def _opened(self) -> Auction:
        auction = super()._opened()
        if type(auction) is Auction:  # to it a bid of 0 is like any other that is below the quote
            vars(auction)["_hand_in"] = auction._take
        return auction

    def _fate(self, row: int, bid: Fraction) -> _Fate:
        bids = self._bids
        auction = _played(self._opened(), [*bids[:row], _with_amount(bids[row], bid)])
        for entry in bids[row + 1 :]:
            if row in auction._core_ledger.held:
                auction._hand_in(entry)
        return _fate_in(auction, row)


def utility_alone(market: Market, row: int) -> Fraction:
    """What a row earns with its bid."""
    mechanism = mechanism_of(market.rules)
    if type(mechanism)._fates is not Mechanism._fates:
        return outcome_of(market).utility(row)
    replays = replays_of(mechanism, market)
    outcome = Outcome(market, None, None)  # type: ignore[arg-type]
    outcome._fates = _Alone(replays.market.with_bid(row, 0), replays.terms, replays._open)
    outcome._priced = False
    return outcome._try(row, market.bids[row])[1]
