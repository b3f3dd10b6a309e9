"""Advertisers without foresight. They know the odds, or learn them, but never the market."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from operator import is_not
from typing import Any

import numpy as np

from sim import Advertiser, Curve, Offer, Seat, View
from sim.errors import check_whole
from strategies.beliefs.functions import BidFunctions
from strategies.beliefs.prospects import Prospects, described
from strategies.beliefs.solver import solved

_BIDDERS_A_PASS = 120_000
_LATEST: dict[object, tuple[tuple[object, ...], BidFunctions]] = {}


def _functions(view: View, *effort: Any) -> BidFunctions:
    """``solved`` for this agent. Hashing its arguments would cost more than the bid."""
    asked = view.prior, view.rules, view.increment
    latest = _LATEST.get(effort)
    if latest is None or any(map(is_not, latest[0], asked)):
        latest = _LATEST[effort] = asked, solved(*asked, *effort)
    return latest[1]


def bid_by(functions: BidFunctions, seat: Seat, view: View) -> Fraction | list[Offer]:
    """The bid that these functions give a bidder, on its true choice set."""
    quote = [view.quote(seat.wants)] if functions.by_quote else []
    bid = functions.bid(seat, view, *quote)
    return bid if seat.wants == seat.slots else [Offer(bid, seat.wants)]


@dataclass(frozen=True)
class PriorReply(Advertiser, name="prior", information="prior", steady=True):
    """Makes the bid that does best on average over the prior, if the others are truthful."""

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        return bid_by(_functions(view, _BIDDERS_A_PASS, self.live, 1), seat, view)


@dataclass(frozen=True)
class QuoteReply(PriorReply, name="prior-quote", live=True, steady=True):
    """Asks for the quote, and makes the best bid over the markets of the prior with such a one."""


@dataclass(frozen=True)
class Bayesian(Advertiser, name="bayes", information="prior", steady=True):
    """Plays an approximate Bayes–Nash equilibrium of the prior, found by fictitious play.

    Attributes:
        passes: Rounds of best replies.
    """

    passes: int = 20

    def __post_init__(self) -> None:
        check_whole("passes of bayes", self.passes, most=10_000)

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        return bid_by(_functions(view, _BIDDERS_A_PASS // 4, False, self.passes), seat, view)


@dataclass(frozen=True)
class Empirical(Advertiser, name="empirical", information="history"):
    """Makes the bid that, at its present value, would have earned most over its past rounds.

    Attributes:
        memory: How many past rounds it keeps.
    """

    memory: int = 200

    def __post_init__(self) -> None:
        check_whole("memory of empirical", self.memory, most=2_000)

    def bid(self, seat: Seat, view: View) -> Fraction:
        past, unit = view.memory.setdefault("past", []), view.increment
        past += [described(curve, unit) for curve in view.last_curves[:1]]
        del past[: -self.memory]
        if not past:
            return seat.value
        faced, value = Prospects.of(past), float(seat.value / unit)
        as_paper = all(type(curve) is Curve for curve in view.last_curves)
        steps = faced.survives if as_paper else np.ceil([piece.start for piece in faced.pieces])
        steps = steps[np.isfinite(steps)]
        bids = np.r_[value, np.unique([steps - 1, steps])]
        bids = bids[np.argsort(np.abs(bids - value), kind="stable")]
        totals = faced.utility(np.array(value), bids[:, None]).sum(axis=1)
        best = int(totals.argmax())
        return int(bids[best]) * unit if totals[best] > totals[0] else seat.value


@dataclass(frozen=True)
class _Fitted(Advertiser, name="equilibrium", information="prior", steady=True):
    """Plays the bid functions that ``bayes`` found."""

    data: str = field(default="", repr=False)

    @property
    def label(self) -> str:
        return self.name

    def bid(self, seat: Seat, view: View) -> Fraction | list[Offer]:
        return bid_by(_parsed(self.data), seat, view)


@dataclass(frozen=True)
class _FittedToQuotes(_Fitted, name="equilibrium", live=True, steady=True):
    """Asks for the quote, and plays the bid functions that ``bayes`` found."""


@lru_cache(maxsize=16)
def _parsed(data: str) -> BidFunctions:
    return BidFunctions.from_data(json.loads(data))


def playing(data: str) -> Advertiser:
    """The strategy ``equilibrium``, which plays the bid functions of a ``bayes`` run.

    Args:
        data: The functions as JSON, as an exported strategy holds them.
    """
    return (_FittedToQuotes if _parsed(data).by_quote else _Fitted)(data)
