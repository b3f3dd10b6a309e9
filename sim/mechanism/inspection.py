"""What a page needs to explain an auction, and the public classes keep to themselves."""

from __future__ import annotations

from collections.abc import Mapping

from sim.market.market import Market
from sim.mechanism.auction import Auction
from sim.mechanism.loop import Ledger
from sim.mechanism.outcome import Outcome
from sim.mechanism.settle import open_auction
from sim.mechanism.terms import Booking, Terms


def terms_of(outcome: Outcome) -> Terms:
    """The mechanism that set the payments, with the parameters that it takes from the market."""
    return outcome._fates.terms


def booking_of(outcome: Outcome, row: int) -> Booking:
    """An accepted bid, as the mechanism's methods saw it."""
    return outcome._booked(row)


def written_parameters(terms: Terms) -> dict[str, str]:
    """All of a mechanism's parameters, as its label would write them."""
    mechanism = terms.mechanism
    return {key: mechanism._written(getattr(mechanism, key)) for key in mechanism.defaults()}


def later_bids(market: Market) -> tuple[int, ...]:
    """The rows in which an advertiser bids its value again, as only a played log has them."""
    return market._repeats


def open_to_watch(market: Market) -> tuple[Auction, Ledger]:
    """An empty auction and its ledger. It stays in Python, where ``homes`` can read its seating."""
    auction = open_auction(market)
    auction._may_compile = False
    return auction, auction._core_ledger


def homes(ledger: Ledger) -> Mapping[int, str]:
    """Each holder's slot now, by row. Bundles and other matroids have none."""
    return getattr(getattr(ledger.seating, "_inner", ledger.seating), "_home", {})
