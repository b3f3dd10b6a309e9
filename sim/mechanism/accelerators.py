"""Which shortcuts apply to a market. Other modules ask here, and do not look for themselves.

The loop and tracing give outcomes and curves for any rule and any inventory. Each shortcut gives
the same answers sooner in a special case, and a property test holds it to that.
"""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from sim.errors import InputError, NeedsPaperError
from sim.market.amounts import ZERO
from sim.market.matroids import Matroid, Partition, Uniform
from sim.market.rules import Rules
from sim.market.slots import Slots
from sim.market.stays import stays_of
from sim.mechanism.catalogue import built_in, mechanism_of

if TYPE_CHECKING:
    from sim.market.generator import MarketGenerator
    from sim.market.market import Market

_WORTH_COMPILING = 200
_MOST_SCATTERED = 6
"""The kernel visits every subset of a scattered bundle's full slots, and the loop only some."""


def pays_as_paper(rules: Rules) -> bool:
    """Whether it is the paper's mechanism, whether or not bids withdraw."""
    return rules.mechanism == "paper"


def has_paper_rule(given: Rules | Market | MarketGenerator) -> bool:
    """Whether it is the paper's mechanism, nobody withdraws and, of a market, no seat is lost."""
    if isinstance(given, Rules):
        return pays_as_paper(given) and given.withdrawals != "honour"
    return has_paper_rule(given.rules) and not given.lost_seats


def is_paper(given: Rules | Market | MarketGenerator) -> bool:
    """Whether the paper's mathematics applies: its guarantees, ladders and formula for z3."""
    return (
        has_paper_rule(given) and not (given if isinstance(given, Rules) else given.rules).bundles
    )


def has_capacities(source: Market | MarketGenerator) -> bool:
    """Whether the inventory is slots with capacities, for choice sets or for bundles."""
    return getattr(source, "matroid", None) is None


def has_slots(source: Market | MarketGenerator) -> bool:
    """Whether each bid takes one seat of a slot, as the kernel's searches need."""
    return has_capacities(source) and not source.rules.bundles


def seats_in_kernel(matroid: Matroid, bids: int) -> bool:
    """Whether an open auction that has had so many bids finds rivals in compiled code."""
    return bids >= _WORTH_COMPILING and type(matroid) is Slots


def in_kernel(market: Market) -> bool:
    """Whether the kernel can settle it, since its inventory is slots or can be written as slots."""
    in_slots = has_slots(market) or type(market.matroid) in (Partition, Uniform)
    return in_slots and not (market._traced or market.rules.bundles)


def bundles_in_kernel(market: Market) -> bool:
    """Whether it is of bundles that the kernel can settle: stays, or small ones."""
    if not market.rules.bundles or market._traced:
        return False
    return bool(0 < market.choices.sizes.max(initial=0) <= _MOST_SCATTERED or stays_of(market))


def is_policy(rules: Rules) -> bool:
    """Whether it is one of the seller's built-in policies."""
    mechanism = mechanism_of(rules)
    return bool(mechanism._charges_bids and type(mechanism) is built_in().get(mechanism.name))


def prices_in_kernel(market: Market) -> bool:
    """Whether the kernel can settle it under a seller's policy."""
    rules = market.rules
    plain = is_policy(rules) and not (rules.reserve or mechanism_of(rules)._prices.held)
    return plain and bundles_in_kernel(market) and not market.lost_seats


def flat_fee(rules: Rules) -> Fraction | None:
    """What a plain bid pays beyond the paper's payments; None if more than that differs."""
    mechanism = mechanism_of(rules)
    if type(mechanism) is not built_in().get(mechanism.name):
        return None
    if mechanism.name == "fee":
        return Fraction(mechanism.amount)
    return ZERO if mechanism.name in ("paper", "protection", "withdrawal") else None


def in_columns(market: Market) -> bool:
    """Whether all that its bidders face follows from the kernel's thresholds."""
    rules, compiled = market.rules, has_slots(market) or bundles_in_kernel(market)
    compiled &= not market.lost_seats
    return isinstance(rules.reserve, Fraction) and compiled and flat_fee(rules) is not None


def in_stacks(market: Market) -> bool:
    """Whether the kernel can find all thresholds of many markets of a prior at once."""
    return has_slots(market) and in_columns(market)


def never_bumps(label: str) -> bool:
    """Whether the rule with this label is a built-in one that pays no bidder."""
    return label.partition(":")[0] in ("posted-price", "vcg", "first-come", "bid-prices")


def most_taken(rules: Rules) -> Fraction | None:
    """The share of OPT that speculators are proved not to exceed under a built-in variant."""
    mechanism, vested = mechanism_of(rules), rules.alpha / (1 + rules.gamma)
    if type(mechanism) is not built_in().get(mechanism.name):
        return None
    if never_bumps(mechanism.name):
        return ZERO
    if mechanism._charges_bids and not (mechanism.max_bumped and rules.alpha):
        return ZERO
    whole = mechanism.label == "vesting" and not (honours_withdrawals(rules) or rules.bundles)
    return vested if whole and vested <= 1 - rules.alpha else None


class Accelerators:
    """The shortcuts for one market's thresholds and curves.

    Attributes:
        leaving: Whether some bid will withdraw. Few shortcuts allow for that.
        as_paper: Whether bids are accepted and bumped as in the paper, so an ``Engine`` can do it.
        stays: Whether it is of bundles that the kernel can settle.
        strengths: Whether the kernel can run it on each bid's strength.
        closed_form: Whether ``Curve`` describes each bidder.
        stand_ins: Whether an ``Engine`` can play its lost seats as bids. No other shortcut can.
    """

    def __init__(self, market: Market) -> None:
        mechanism = mechanism_of(market.rules)
        self.leaving = bool(market.withdrawals) and honours_withdrawals(market.rules)
        self.as_paper: bool = mechanism._bumps_as_paper(market)
        self.as_paper &= not (market._traced and self.leaving)
        self.stays = bundles_in_kernel(market)
        self.strengths = "open" not in mechanism._changes and (self.stays or in_kernel(market))
        self.strengths = self.strengths or prices_in_kernel(market)
        self.closed_form: bool = mechanism._exact and not (self.leaving or market._traced)
        plain = self.as_paper and not (self.leaving or market._traced)
        self.stand_ins = plain and market.lost_seats and isinstance(market.rules.reserve, Fraction)
        if market.lost_seats:
            self.as_paper = self.stays = self.strengths = self.closed_form = False


def in_parts(market: Market) -> bool:
    """Whether bidders affect each other only through shared slots. A user's auction may not."""
    return has_capacities(market) and "open" not in mechanism_of(market.rules)._changes


def honours_withdrawals(rules: Rules) -> bool:
    """Whether a bid with a time to withdraw leaves then."""
    return rules.withdrawals == "honour" or "withdrawal_payment" in mechanism_of(rules)._changes


def require_fixed_seats(source: Market | MarketGenerator, what: str) -> None:
    """Refuse lost seats, for a command or function that would overlook them."""
    if source.lost_seats:
        raise InputError(
            f"{what} needs slots that keep their seats, and this market loses some. Use run, "
            'tournament, dynamics or speculate, or leave them out with --lost-seats "".'
        )


def require_paper(rules: Rules, what: str, takes: tuple[str, ...] = ()) -> None:
    """Refuse any mechanism but the paper's, and any rule that the paper does not have.

    Args:
        rules: The rules that were given.
        what: The command or function that needs the paper's mathematics, such as ``nash``.
        takes: Which of ``reserve`` and ``loss`` it handles.
    """
    if not pays_as_paper(rules):
        raise NeedsPaperError(
            f'{what} rests on the paper\'s mathematics, which "{rules.mechanism}" does not share. '
            "Use --mechanism paper, or try it in run, tournament, dynamics or hunt."
        )
    for name, given in (
        ("reserve", rules.reserve),
        ("loss", rules.loss not in (None, rules.alpha)),
        ("withdrawals", not has_paper_rule(rules)),
        ("bundles", rules.bundles),
    ):
        if given and name not in takes:
            raise NeedsPaperError(
                f"{what} rests on the paper's mathematics, which has no {name} of its own. "
                f"Leave out --{name}."
            )
