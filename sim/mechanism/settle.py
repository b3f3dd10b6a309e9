"""Run a market under its rules: all at once, or as an open auction."""

from collections.abc import Mapping
from typing import Any

from sim.errors import InputError
from sim.market.check import check_market
from sim.market.market import Market
from sim.mechanism.auction import Auction
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.engine import BUMPED, REJECTED, WITHDRAWN, Engine
from sim.mechanism.mechanism import paper_engine
from sim.mechanism.outcome import Outcome, stored_allocation
from sim.mechanism.priced import PricedOutcome, Seller
from sim.mechanism.reserve import WithReserve


def settle(market: Market, engine: Engine | None = None) -> Outcome:
    """Run the auction on all of a market's bids, in arrival order.

    Args:
        market: The bids, the slots and the seller's rules, which name the mechanism.
        engine: Another implementation of the paper's auction. By default, the fastest that fits.

    Returns:
        Each bid's status, thresholds and payment, and the auction's totals.
    """
    check_market(market)
    outcome: Outcome
    if market.rules.mechanism == "paper":
        engine = WithReserve(engine or paper_engine(market))
        outcome = Outcome(market, engine.allocate(market), engine)
    else:
        outcome = mechanism_of(market.rules)._settle(market, engine)
    if market._repeats:
        _check_one_slot_each(outcome)
    return outcome


def open_auction(market: Market) -> Auction:
    """An empty auction of the market's slots, under its mechanism."""
    if market.rules.mechanism == "paper":
        auction = Auction(market.inventory, market.rules)
        auction._use_kernel()
    else:
        auction = mechanism_of(market.rules)._opened(market.rules, True, market)
    return auction


def computed(outcome: Outcome) -> dict[str, Any]:
    """All that running an auction has shown so far, as plain data for an output folder."""
    return outcome._computed()


def restored(market: Market, stored: Mapping[str, Any]) -> Outcome:
    """An outcome from what ``computed`` gave. Only new questions run the auction."""
    allocation, engine = stored_allocation(len(market), stored), WithReserve(paper_engine(market))
    if market.rules.mechanism == "paper":
        outcome = Outcome(market, allocation, engine)
    else:
        outcome = PricedOutcome(market, allocation, engine, _seller)
    outcome._restore(stored)
    return outcome


def _seller(market: Market) -> Seller:
    seller: Seller = mechanism_of(market.rules)._seller(None, market)
    return seller


def _check_one_slot_each(outcome: Outcome) -> None:
    """An advertiser may bid its value again only once it has lost."""
    market, fates = outcome.market, outcome._fates
    latest: dict[str, int] = {}
    for row in (market.values.positive & (fates.status != REJECTED)).nonzero()[0].tolist():
        owner = (market.owners or ())[row]
        earlier, latest[owner] = latest.get(owner), row
        if earlier is None:
            continue
        if fates.status[earlier] == WITHDRAWN:
            gone = (market[earlier].withdraw or 0) < market.arrival_times[row]
        else:
            gone = fates.status[earlier] == BUMPED and fates.bumped_by[earlier] <= row
        if not gone:
            raise InputError(
                f'owner "{owner}" wants one slot, but its bids "{market.bidders[earlier]}" and '
                f'"{market.bidders[row]}" both carry its value and are accepted at once. '
                "Give one a value of 0, or leave the owners out with --columns owner="
            )
