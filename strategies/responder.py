"""The speculators' responder: at each turn, the bids that add most over draws round its forecast.

It replays the seller's own rule, with the rivals' bids that the quotes betray. How far to trust the
forecast, and whether lower rungs are worth their turns, is fitted in real matches.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from sim import Coalition, Market, Offer, Speculator, View, settle
from sim.errors import check_whole
from sim.market.amounts import ZERO, Amounts, positive_amount
from sim.market.bid import ChoiceSet
from sim.market.choices import ChoiceSets
from sim.mechanism.accelerators import in_stacks
from sim.model.lineup import checked_offers, line_up
from strategies.ladders import meeting, rungs_under, safe_targets

_HEIGHTS = [Fraction(percent, 100) for percent in (70, 80, 90, 100, 112, 125, 140, 160, 185)]
"""The tops that it tries, as shares of a slot's safe top."""
_EXPECTED = Fraction(4, 5)
"""It expects that somebody will bid this share of the safe top on each slot that is still open."""
_FALLEN = Fraction(4, 5)
"""It tries no higher top once the gain has fallen to this share of the best."""
_GRAIN, _BIDS_STACKED, _FEW_DRAWS = 1_000, 15_000, 4


@dataclass(frozen=True)
class Responder(Speculator, name="responder", information="forecast", live=True, steady=True):
    """Reads the quotes, and places the bids that add most in replays of draws round its forecast.

    Attributes:
        trust: What its forecast is multiplied by.
        rungs: The most bids on a seat, each 1 + γ times the one before.
        breadth: How many of the dearest open slots it compares at a turn.
        draws: The most draws. A large market, or a rule that is slow to replay, gets fewer.
    """

    trust: Fraction = Fraction(19, 20)
    rungs: int = 1
    breadth: int = 1
    draws: int = 100

    def __post_init__(self) -> None:
        object.__setattr__(self, "trust", positive_amount(self.trust, "trust of responder"))
        for name in ("rungs", "breadth", "draws"):
            check_whole(f"{name} of responder", getattr(self, name), most=10_000)

    def _neighbours(self) -> list[Responder]:
        step = Fraction(1, 20)
        trusts = [trust for trust in (self.trust - step, self.trust + step) if trust > 0]
        return [
            replace(self, breadth=min(self.breadth + 2, 5)),
            *(replace(self, trust=trust) for trust in trusts),
            replace(self, rungs=2 if self.rungs == 1 else max(1, self.rungs // 2)),
        ]

    def turn(self, view: View) -> Offer | None:
        if "offers" not in view.notes:
            view.notes["offers"] = self._offers(view)
        return next(view.notes["offers"], None)

    def _offers(self, view: View) -> Iterator[Offer]:
        """Its bids, one a turn. Each slot is decided once, when its turn has come."""
        rules, draws = view.rules, _draws(view, self.trust, self.draws)
        targets, step = safe_targets(draws.forecast), 1 + rules.gamma
        placed: list[Offer] = []

        def ladders(places: Sequence[ChoiceSet], height: Fraction) -> Iterator[Offer]:
            for place in places:
                target, seats = targets[place]
                top = target * height / step // view.increment * view.increment
                least = max(view.min_bid, meeting(quotes[place], rules), top / step**self.rungs)
                for rung in rungs_under(top * step, rules, least)[-self.rungs :]:
                    yield from [Offer(rung, place)] * seats

        def gains(places: Sequence[ChoiceSet]) -> Iterator[tuple[Fraction, list[Offer]]]:
            others = tuple(
                Offer(max(quotes[place], target * _EXPECTED * expected) / step, place)
                for place, (target, seats) in targets.items()
                for expected in [place in waiting and place not in places] * seats
                if quotes[place] < math.inf
            )
            options = [*filter(None, (list(ladders(places, height)) for height in _HEIGHTS))]
            before, most = draws.profit((*placed,), others) if options and placed else 0, ZERO
            for option in options:
                gain = draws.profit((*placed, *option), others) - before
                if most and gain < most * _FALLEN:
                    return
                most = max(most, gain)
                yield gain, option

        waiting, size = list(targets), math.ceil(len(targets) / draws.decisions)
        while waiting:
            quotes = {place: view.quote(place) for place in targets}
            waiting = [place for place in waiting if quotes[place] < math.inf]
            waiting.sort(key=lambda place: quotes[place] - targets[place][0])
            compared = waiting[: size * self.breadth]
            groups = [compared[at : at + size] for at in range(0, len(compared), size)]
            found = [(*gain, group) for group in groups for gain in gains(group) if gain[0] > 0]
            _, best, done = max(found, key=lambda gain: gain[0], default=(0, [], compared))
            waiting = [place for place in waiting if place not in done]
            for offer in best:
                if meeting(view.quote(offer.slots or ()), rules) <= Fraction(offer.amount):
                    placed.append(offer)
                    yield offer


@dataclass(frozen=True)
class JointResponder(Responder, Coalition, name="joint-responder", steady=True):
    """Responders who pool their forecasts, and take their turns as one."""


_RECENT: deque[tuple[object, _Draws]] = deque(maxlen=16)


def _draws(view: View, trust: Fraction, most: int) -> _Draws:
    """Matches on one market often share a forecast, and so their replays."""
    market = view.forecast
    key = view.noise, trust, most, market.bids, market.slots, market.arrival_times, market
    for known, draws in list(_RECENT):
        if known == key:
            return draws
    _RECENT.append((key, draws := _Draws(market, view.noise, trust, most)))
    return draws


class _Draws:
    """Markets that could lie behind a forecast.

    Attributes:
        forecast: The forecast, times the trust in it.
        decisions: In how many groups the slots are decided, which bounds the work.
    """

    def __init__(self, market: Market, noise: float, trust: Fraction, most: int) -> None:
        self.profit = lru_cache(maxsize=2_000)(self._profit)
        bids = Amounts.of(bid * trust for bid in market.bids)
        self.forecast = replace(market, values=bids, bids=bids)
        self._stacked = in_stacks(market) and not market.withdrawals and not market.protections
        self.decisions = 12 if self._stacked else 3
        affordable = max(_FEW_DRAWS, self._stacked * _BIDS_STACKED // (len(market) or 1))
        self._count = min(most, affordable) if noise else 1
        # The seed is fixed, since a steady strategy gives the same answer to the same forecast.
        errors = np.random.default_rng(0).lognormal(0, noise, (self._count, len(market)))
        drawn = bids.numerators.astype(object) * np.frompyfunc(round, 1, 1)(errors * _GRAIN)
        self._bids = Amounts.over_common(drawn.ravel().tolist(), bids.denominator * _GRAIN)

    def _profit(self, own: Sequence[Offer], others: Sequence[Offer]) -> Fraction:
        """What ``own`` earns in all draws together. These bids come first, the lowest first."""
        offers, market = [*own, *others], self.forecast
        order = sorted(range(len(offers)), key=lambda at: float(offers[at].amount))
        log = line_up(market, [checked_offers((offers[at] for at in order), market, "own")]).market
        mine = np.r_[np.less(order, len(own)), np.zeros(len(market), np.bool_)]
        rows = np.tile(np.arange(len(log)), (self._count, 1))
        rows[:, len(offers) :] = len(log) + np.arange(len(self._bids)).reshape(self._count, -1)
        values, bids = log.values.joined(self._bids), log.bids.joined(self._bids)
        if self._stacked:
            log, mine = _side_by_side(log, self._count), np.tile(mine, self._count)
            rows = rows.reshape(1, -1)
        drawn = (replace(log, values=values.take(row), bids=bids.take(row)) for row in rows)
        return sum((settle(draw).totals.utility_of(mine) for draw in drawn), Fraction(0))


def _side_by_side(market: Market, copies: int) -> Market:
    """Copies of a market on slots of their own, which the kernel settles in one call."""
    sets, count = market.choices, len(market.slots)
    slots = (sets.slots + count * np.arange(copies)[:, None]).ravel()
    choices = ChoiceSets.from_sizes(np.tile(sets.sizes, copies), slots)
    names, capacities = tuple(map(str, range(count * copies))), market.capacities * copies
    return Market(market.values, market.bids, choices, names, capacities, market.rules)
