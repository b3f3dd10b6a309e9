"""Run a market under its rules: all at once, or as an open auction."""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import Any

from sim.errors import InputError, StrategyError, described
from sim.limits import MAX_BUNDLE
from sim.market.check import check_market
from sim.market.columns import check_rows
from sim.market.market import Market
from sim.market.rules import Rules
from sim.mechanism.accelerators import Accelerators, has_paper_rule, in_kernel
from sim.mechanism.auction import Auction
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.closed_form import PaperOutcome
from sim.mechanism.departures import DepartureEngine, departures_of
from sim.mechanism.engine import BUMPED, REJECTED, WITHDRAWN, Engine
from sim.mechanism.fates import ByEngine, Fates
from sim.mechanism.kernel import KERNEL, StayEngine
from sim.mechanism.outcome import Outcome
from sim.mechanism.plain import PLAIN
from sim.mechanism.replays import Replays
from sim.mechanism.reserve import WithReserve
from sim.mechanism.stand_ins import ByStandIns
from sim.mechanism.strengths import ByStrength
from sim.mechanism.terms import Terms


def settle(market: Market, engine: Engine | None = None) -> Outcome:
    """Run the auction on all of a market's bids, in arrival order.

    Args:
        market: The bids, the slots and the seller's rules, which name the mechanism.
        engine: Another implementation of the paper's auction. By default, the fastest that fits.

    Returns:
        Each bid's status, thresholds and payment, and the auction's totals.

    Examples:
        >>> from sim import Bid, Market, settle
        >>> outcome = settle(Market.of([Bid("acme", 10, "front"), Bid("zenith", 25, "front")]))
        >>> print(outcome["acme"].payment, outcome["zenith"].payment, outcome.totals.revenue)
        -5/2 20 35/2
    """
    check_market(market)
    outcome = outcome_of(market, engine)
    if market._repeats:
        _check_one_slot_each(outcome)
    return outcome


def outcome_of(market: Market, engine: Engine | None = None, fates: Fates | None = None) -> Outcome:
    """As ``settle``, without its checks on owners. ``fates`` may stand in for the shortcuts."""
    if market.matroid is not None:
        market.matroid._check_rank(market.choice_sets)
    if market.rules.bundles:
        too_long = (market.choices.sizes > MAX_BUNDLE).nonzero()[0].tolist()
        check_rows([market[row] for row in too_long], market.inventory)
    paper = WithReserve(engine or paper_engine(market))
    if has_paper_rule(market) and fates is None and not market._traced:
        outcome: Outcome = PaperOutcome(market, paper.allocate(market), paper)
    else:
        fates = fates or mechanism_of(market.rules)._fates(market, engine)
        outcome = Outcome(market, fates.allocation, paper)
        outcome._fates, outcome._priced = fates, fates.prices_survivors
    outcome._given = engine
    return outcome


def replays_of(mechanism: Any, market: Market) -> Replays:
    """The general method for a market, with no shortcut."""
    terms = Terms(mechanism._for(market), mechanism._rules(market.rules), _close(market))
    if terms.allows_withdrawal:
        market._require("withdraw")
        for row, time in enumerate(market.withdrawals or ()):
            if time is not None:
                terms.check_withdrawal(market.bidders[row], market.arrival_times[row], time)
    opened = partial(_opened, terms.mechanism, market.rules)
    return Replays(market.with_rules(terms.rules), terms, opened)


def fates_of(mechanism: Any, market: Market, engine: Engine | None) -> Fates:
    """The general method, behind each shortcut that applies."""
    fates: Fates = replays_of(mechanism, market)
    shortcuts = Accelerators(market)
    if shortcuts.strengths and engine is None:
        fates = ByStrength(fates, shortcuts.leaving)
    paper = engine or paper_engine(market)
    if not shortcuts.as_paper:
        return ByStandIns(fates, WithReserve(paper)) if shortcuts.stand_ins else fates
    if shortcuts.leaving and shortcuts.stays and engine is None:
        return ByEngine(fates, WithReserve(StayEngine(PLAIN, departures_of(market))))
    if shortcuts.leaving:
        return ByEngine(fates, WithReserve(DepartureEngine(paper)), thresholds=False)
    return ByEngine(fates, WithReserve(paper), thresholds=not market._traced)


def paper_engine(market: Market) -> Engine:
    """The fastest implementation of the paper's auction for a market's inventory."""
    if market.rules.bundles:
        return StayEngine(PLAIN)
    return KERNEL if in_kernel(market) else PLAIN


def open_auction(market: Market) -> Auction:
    """An empty auction of the market's slots, under its mechanism."""
    return _opened(mechanism_of(market.rules), market.rules, market)


def _opened(mechanism: Any, rules: Rules, market: Market) -> Auction:
    """The auction that the mechanism's ``open`` gives, checked, and told when it will close."""
    try:
        auction = mechanism.open(market.with_rules(rules, mechanism=mechanism))
        if not isinstance(auction, Auction) or auction._core_ledger.bids:
            raise InputError(f"its method open must return an empty Auction, not {auction!r}.")
    except StrategyError:
        raise
    except Exception as error:
        if isinstance(error, InputError) and "open" not in mechanism._changes:
            raise
        raise Terms(mechanism, rules).failure(described(error)) from error
    if market.lost_seats:
        auction._expect(market.lost_seats)
    auction._terms.close = _close(market)
    auction._terms.allows_withdrawal |= Terms(mechanism, rules).allows_withdrawal
    return auction


def _close(market: Market) -> Fraction | None:
    if market.times is None:
        return Fraction(len(market) - 1) if len(market) else None
    return market.times[-1] if len(market) else None


def _check_one_slot_each(outcome: Outcome) -> None:
    """An advertiser may bid its value again only once it has lost."""
    market, fates = outcome.market, outcome._decided
    latest: dict[str, int] = {}
    for row in (market.values.positive & (fates.status != REJECTED)).nonzero()[0].tolist():
        owner = (market.owners or ())[row]
        earlier, latest[owner] = latest.get(owner), row
        if earlier is None:
            continue
        if fates.status[earlier] == WITHDRAWN:
            gone = (market[earlier].withdraw or 0) < market.arrival_times[row]
        elif earlier in outcome._unseated:
            gone = outcome._bump_time(earlier) < market.arrival_times[row]
        else:
            gone = fates.status[earlier] == BUMPED and fates.bumped_by[earlier] <= row
        if not gone:
            raise InputError(
                f'owner "{owner}" wants one slot, but its bids "{market.bidders[earlier]}" and '
                f'"{market.bidders[row]}" both carry its value and are accepted at once. '
                "Give one a value of 0, or leave the owners out with --columns owner="
            )
