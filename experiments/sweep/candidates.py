"""The settings among which each mechanism is tuned. Amounts and periods follow the market."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from experiments.markets import Source
from experiments.rivals import VCG, Mechanism, PostedPrice
from sim import Market
from sim.market.amounts import ZERO, exact_text
from sim.market.reserves import Reserve
from sim.mechanism.variants.fee import Fee
from sim.mechanism.variants.paid_alpha import PaidAlpha
from sim.mechanism.variants.protection import Protection
from sim.mechanism.variants.vesting import Vesting
from sim.mechanism.variants.withdrawal import Withdrawal

_QUANTILES = (0.1, 0.25, 0.4, 0.5, 0.6, 0.67, 0.73, 0.78, 0.83, 0.87, 0.91, 0.95, 0.98)
_DRAWS = 20


class Family(NamedTuple):
    """One mechanism's candidates: every combination of the three. γ is None where it is unused."""

    mechanisms: Sequence[Mechanism]
    gammas: Sequence[Fraction | None]
    reserves: Sequence[Reserve]


class Scale(NamedTuple):
    """Round amounts that span a market's values, its median value, and how long it is open.

    ``prices`` span the values for each seat that a bid takes.
    """

    levels: list[Fraction]
    prices: list[Fraction]
    median: float
    duration: float

    @classmethod
    def of(cls, source: Source) -> Scale:
        markets = [source] if isinstance(source, Market) else list(map(source.draw, range(_DRAWS)))
        values = np.concatenate([draw.values.floats()[draw.values.positive] for draw in markets])
        sizes = np.concatenate([draw.choices.sizes[draw.values.positive] for draw in markets])
        levels, prices = (
            [ZERO, *sorted({*map(_round, np.quantile(amounts, _QUANTILES, method="lower"))})]
            for amounts in (values, values / sizes if source.rules.bundles else values)
        )
        times = markets[0].arrival_times
        return cls(levels, prices, float(np.median(values)), float(times[-1] - times[0]))


def families(
    entered: Iterable[tuple[Mechanism, bool]],
    scale: Scale,
    gammas: Sequence[Fraction],
    reserves: Sequence[Reserve] | None,
) -> list[Family]:
    """A family for each name.

    Args:
        entered: Each mechanism, and whether its own parameters are left to be tuned.
        scale: The market's scale.
        gammas: The values of γ.
        reserves: The reserves, where the user gave any.
    """
    named: dict[str, list[Mechanism]] = {}
    for mechanism, free in entered:
        named.setdefault(mechanism.name, []).extend(
            _settings(mechanism, scale) if free else [mechanism]
        )
    found = []
    for line in named.values():
        posted = isinstance(line[0], PostedPrice)  # its price is its reserve
        found.append(
            Family(
                list(dict.fromkeys(line)),
                [None] if posted or isinstance(line[0], VCG) else gammas,
                reserves or ([ZERO] if posted else scale.levels),
            )
        )
    return found


def each_period_apart(lines: Iterable[Family]) -> list[Family]:
    """Revenue would choose the period of vesting that pays least, and not the best for the take."""
    apart = []
    for family in lines:
        vests = isinstance(family.mechanisms[0], Vesting)
        groups = [[one] for one in family.mechanisms] if vests else [family.mechanisms]
        apart += [family._replace(mechanisms=group) for group in groups]
    return apart


def _settings(mechanism: Any, scale: Scale) -> list[Mechanism]:
    periods = [scale.duration * share for share in (0.1, 0.25, 0.5) if scale.duration]
    lines: dict[type, tuple[str, list[Any]]] = {
        PostedPrice: ("price", list(map(exact_text, scale.prices))),
        Fee: ("amount", [_round(scale.median * share) for share in (0.01, 0.03, 0.1, 0.3)]),
        Vesting: ("period", [*map(_round, periods), "whole"]),
        Protection: ("premium", ["0.02", "0.05", "0.1", "0.2", "0.5"]),
        PaidAlpha: ("premium", ["0.1", "0.25", "0.5", "0.75"]),
        Withdrawal: ("penalty", ["0.1", "0.25", "0.5", "1"]),
    }
    if type(mechanism) not in lines:
        return [mechanism]
    parameter, values = lines[type(mechanism)]
    return [replace(mechanism, **{parameter: value}) for value in values]


def _round(number: float) -> Fraction:
    return Fraction(f"{number:.2g}")
