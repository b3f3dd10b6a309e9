"""Find mechanisms by name, and hold each to the rules of a sale."""

from __future__ import annotations

import math
import traceback
from collections.abc import Iterable
from numbers import Real
from operator import index
from pathlib import Path
from typing import TypeAlias

import numpy as np

from experiments.rivals.bumping import AlwaysDiscount, Paper, SurvivalRefund
from experiments.rivals.mechanism import Mechanism, Sale
from experiments.rivals.randomised import Randomised
from experiments.rivals.standard import VCG, PostedPrice, first_served
from sim import InputError, Market, StrategyError
from sim.errors import unknown
from sim.specs import built, parse_spec

Rival: TypeAlias = str | Mechanism | type[Mechanism]

BUILT_IN: tuple[type[Mechanism], ...] = (
    Paper,
    VCG,
    PostedPrice,
    Randomised,
    SurvivalRefund,
    AlwaysDiscount,
)


def entered(rivals: Iterable[Rival] | None, plugged: Iterable[type[Mechanism]]) -> list[Mechanism]:
    """The paper's rule and its rivals, or nothing if there are no rivals.

    ``all`` stands for every mechanism. So does None, if a plugin defines one.
    """
    classes = {kind.name: kind for kind in BUILT_IN}
    for kind in plugged:
        if classes.setdefault(kind.name, kind) is not kind:
            raise InputError(f'the mechanism name "{kind.name}" is taken. Rename {kind.__name__}.')
    if rivals is None:
        rivals = ["all"] if len(classes) > len(BUILT_IN) else []
    elif isinstance(rivals, str):
        rivals = [name.strip() for name in rivals.split(",") if name.strip() not in ("", "none")]
    named = [one for rival in rivals for one in (classes.values() if rival == "all" else [rival])]
    by_label: dict[str, Mechanism] = {}
    for mechanism in [_build(one, classes) for one in [Paper, *named]] if named else []:
        if by_label.setdefault(mechanism.label, mechanism) != mechanism:
            raise InputError(f'two mechanisms are called "{mechanism.label}". Rename one.')
    return list(by_label.values())


def _build(rival: Rival, classes: dict[str, type[Mechanism]]) -> Mechanism:
    if isinstance(rival, Mechanism):
        return rival
    given: dict[str, str] = {}
    if isinstance(rival, str):
        name, given = parse_spec(rival)
        if name not in classes:
            raise unknown("mechanism", name, classes)
        rival = classes[name]
    elif not (isinstance(rival, type) and issubclass(rival, Mechanism)):
        raise InputError(f"{rival!r} is no mechanism. Subclass Mechanism, with a method sell.")
    return built(rival, given, "mechanism")


def checked_sale(mechanism: Mechanism, market: Market, seed: int) -> Sale:
    """The mechanism's sale, if it is one that a seller could make."""
    try:
        sale = mechanism.sell(market, np.random.default_rng(seed))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename == frames[:2][-1].filename][-1]
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        raise StrategyError(
            f'mechanism "{mechanism.label}" failed: {cause} '
            f"({Path(own.filename).name}, line {own.lineno})"
        ) from error
    try:
        return _checked(sale, market)
    except (TypeError, ValueError) as error:
        raise StrategyError(f'mechanism "{mechanism.label}" failed: {error}.') from None


def _checked(sale: object, market: Market) -> Sale:
    if not isinstance(sale, Sale):
        raise TypeError(f"it returned a {type(sale).__name__} where a Sale belongs")
    try:
        survivors, bumped = list(map(index, sale.survivors)), list(map(index, sale.bumped))
    except TypeError:
        raise TypeError(
            "a Sale gives bidders by their positions, which are whole numbers"
        ) from None
    accepted = survivors + bumped
    if not all(0 <= row < len(market) for row in accepted):
        raise ValueError(f"it named a position outside 0 to {len(market) - 1}")
    if len(set(accepted)) < len(accepted):
        raise ValueError("it named a bidder twice")
    served = np.zeros(len(market), np.bool_)
    served[survivors] = True
    if len(first_served(market, served)) < len(survivors):
        raise ValueError("its survivors cannot all be seated")
    revenue = sale.revenue
    if revenue is not None and not (isinstance(revenue, Real) and math.isfinite(revenue)):
        raise ValueError(f"its revenue is {revenue!r}. Give a number, or None if it sets no prices")
    return Sale(survivors, bumped, revenue)
