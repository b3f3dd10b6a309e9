"""Good outlines without a search: hold each slot at the level where holding it pays."""

from __future__ import annotations

from bisect import bisect_left
from fractions import Fraction

import numpy as np

from sim import Market, settle
from sim.market.bid import ChoiceSet
from sim.mechanism.accelerators import has_slots
from strategies.ladders import safe_targets
from strategies.planning.layers import Claim, best_layers
from strategies.planning.parts import listed, seats
from strategies.planning.relaxation import rates
from strategies.planning.sketch import GRAIN, Keys, Sketch

_SURCHARGES = (1, Fraction(3, 2), 3)
"""A sacrifice also takes a seat from some lower bidder, so it is tried at more than its loss."""
_LEAST_LOSS = Fraction(1, 20)
"""Of a ladder's gain. Where sacrifices cost less, or pay, the planner still counts on this."""


def starts(market: Market, min_bid: Fraction, sacrifice: bool) -> tuple[Sketch, Keys]:
    """A sketch on the places worth holding, and outlines for it. The first sacrifices nothing."""
    step = 1 + market.rules.gamma
    aims = [{place: target / step for place, (target, _) in safe_targets(market).items()}]
    places = seats(market)
    if has_slots(market):
        if sacrifice:
            aims += _held_levels(market)
        places = {at: size for at, size in places.items() if any(aim.get(at) for aim in aims)}
    sketch = Sketch(market, listed(places), min_bid)
    levels = np.array(
        [[bisect_left(sketch.levels, aim.get(site, 0)) for site in sketch.sites] for aim in aims],
        np.int64,
    )
    return sketch, np.where(levels < sketch.lowest, 0, levels * GRAIN - GRAIN // 2)


def _held_levels(market: Market) -> list[dict[ChoiceSet, Fraction]]:
    """The best level for each slot, if each of OPT's bidders frees a seat and pays its ladder."""
    rate, step = rates(market.rules), 1 + market.rules.gamma
    loss = max(_LEAST_LOSS, rate.loss / rate.gain if rate and rate.gain else _LEAST_LOSS)
    bids = [
        (market.bids.numerators.item(row), market.choices[row].tolist())
        for row in settle(market).totals.optimum.winners
    ]
    found: list[dict[ChoiceSet, Fraction]] = []
    unit = market.bids.denominator * step
    for surcharge in _SURCHARGES:
        cost, gain = (loss * surcharge).as_integer_ratio()
        claims = [Claim(height, gain + cost, slots) for height, slots in bids]
        levels = best_layers(claims, market.capacities, cost).levels
        found.append({(slot,): top / unit for slot, top in zip(market.slots, levels, strict=True)})
    return found
