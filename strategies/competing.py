"""Live speculators, who see one another's bids in the quotes.

All aim at the safe top of ``geometric``, from a forecast of the same quality. Quotes never fall,
so they do their bidding before the first advertiser arrives, dearest slot first.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from bisect import bisect_left
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from statistics import NormalDist

from sim import Coalition, Offer, Rules, Speculator, View
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.market.reserves import OTHERS
from sim.mechanism import payments
from strategies.ladders import caution, meeting, rungs_under, safe_targets


@dataclass
class _Ladder:
    """A speculator's plan for one slot.

    Attributes:
        slots: The slot, as a choice set.
        target: The forecast of the bid that would bump a ladder there.
        rungs: The tallest safe ladder.
        jump: The best single bid, if that reaches the minimum bid.
        seats: How many bids the slot holds.
        placed: Its bids there so far.
    """

    slots: ChoiceSet
    target: Fraction
    rungs: tuple[Fraction, ...]
    jump: tuple[Fraction, ...]
    seats: int
    placed: list[Fraction] = field(default_factory=list)


class _Competing(Speculator, information="forecast", live=True):
    def turn(self, view: View) -> Offer | None:
        if view.moment:
            return None
        memory = view.notes
        if not memory:
            memory.update(ladders=self._ladders(view), contested=False)
        ladders = memory["ladders"]
        while ladders:
            ladder = ladders[-1]
            # The count ends the bidding under a mechanism whose quotes do not rise.
            if len(ladder.placed) < len(ladder.rungs) * ladder.seats:
                quote = view.quote(ladder.slots)
                bid = self._next_bid(ladder, quote, view) if quote < math.inf else None
                if bid is not None:
                    ladder.placed.append(bid)
                    return Offer(bid, ladder.slots)
            ladders.pop()
        return None

    @staticmethod
    def _ladders(view: View) -> list[_Ladder]:
        """The dearest comes last."""
        share, rules, least = caution(view.noise, view.rules), view.rules, view.min_bid
        aims = sorted(safe_targets(view.forecast).items(), key=lambda aim: aim[1][0])
        single = caution(view.noise, rules, False)
        rungs = _rungs(tuple(aim[1][0] for aim in aims), share, single, rules, least)
        return [
            _Ladder(slots, target, whole, jump, seats)
            for (slots, (target, seats)), (whole, jump) in zip(aims, rungs, strict=True)
        ]

    @abstractmethod
    def _next_bid(self, ladder: _Ladder, quote: Fraction, view: View) -> Fraction | None:
        """Its next bid on a slot; None leaves the slot for good."""


@lru_cache(maxsize=64)
def _rungs(
    targets: tuple[Fraction, ...], share: Fraction, single: Fraction, rules: Rules, least: Fraction
) -> list[tuple[tuple[Fraction, ...], tuple[Fraction, ...]]]:
    """For each target, the ladder under ``share`` of it, and the top alone under ``single``."""
    return [
        (rungs_under(aim * share, rules, least), rungs_under(aim * single, rules, least)[-1:])
        for aim in targets
    ]


def _jump(ladder: _Ladder, quote: Fraction, view: View) -> Fraction | None:
    if not ladder.jump:
        return None
    (top,) = ladder.jump
    room = ladder.placed[-ladder.seats :].count(top) < ladder.seats
    return top if room and meeting(quote, view.rules) <= top else None


@dataclass(frozen=True)
class Climber(_Competing, name="climber", steady=True):
    """Meets the quote on each slot, again and again, for as long as that is safe."""

    def _next_bid(self, ladder: _Ladder, quote: Fraction, view: View) -> Fraction | None:
        bid = max(meeting(quote, view.rules), view.min_bid)
        return bid if bid <= ladder.rungs[-1] else None


@dataclass(frozen=True)
class Jumper(_Competing, name="jumper", steady=True):
    """Takes each slot with one bid at the safe top, which leaves a rival nothing to gain."""

    def _next_bid(self, ladder: _Ladder, quote: Fraction, view: View) -> Fraction | None:
        return _jump(ladder, quote, view)


@dataclass(frozen=True)
class Outbidder(_Competing, name="outbidder", steady=True):
    """Builds whole ladders until it meets a rival. Then it jumps, or outbids where that pays."""

    def _next_bid(self, ladder: _Ladder, quote: Fraction, view: View) -> Fraction | None:
        placed, rules = ladder.placed, view.rules
        if not view.notes["contested"]:
            own = placed[-ladder.seats] if len(placed) >= ladder.seats else 0
            reserve = rules.reserve
            if not isinstance(reserve, Fraction):
                reserve = reserve.get(ladder.slots[0], reserve.get(OTHERS, ZERO))
            if quote <= max((1 + rules.gamma) * own, reserve):  # the seller is no rival
                rungs = ladder.rungs[bisect_left(ladder.rungs, meeting(reserve, rules)) :]
                return next(iter(rungs[len(placed) // ladder.seats :]), None)
            view.notes["contested"] = True
        top = _jump(ladder, quote, view)
        # A rival's top tells its forecast. Ignoring that would be the winner's curse.
        theirs, spread = quote / caution(view.noise, rules), view.noise * math.sqrt(2)
        if not view.noise or theirs < ladder.target * Fraction(math.exp(-3 * spread)):
            return top
        if placed and quote <= (1 + rules.gamma) * placed[-1]:
            return None

        def expected(bid: Fraction) -> float:
            """A bid that is bumped earns its bump payment, and one that survives pays itself."""
            margin = math.log(ladder.target * theirs / (bid * (1 + rules.gamma)) ** 2) / 2
            # Profit counts as a share of the true bid, which shifts the mean by the variance.
            bumped = NormalDist((spread / 2) ** 2, spread / 2).cdf(margin)
            return float(bid / ladder.target) * (bumped * paid - (1 - bumped))

        paid = float(payments.bump_payment(rules, 1))
        best = max(filter(None, (top, meeting(quote, rules))), key=expected)
        return best if expected(best) > 0 else None


@dataclass(frozen=True)
class Ring(Outbidder, Coalition, name="ring", steady=True):
    """Outbidders who agree not to compete. They know no more than one of them does."""

    pools_forecasts = False
