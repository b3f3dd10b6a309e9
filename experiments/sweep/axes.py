"""What can be swept, and the points of the grid."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import fields
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from experiments.settings import Conditions
from sim import InputError, MarketGenerator, Rules
from sim.errors import unknown
from sim.market.amounts import amount, exact_text, positive_amount
from sim.market.reserves import read_reserve
from sim.market.tick import CENT
from sim.mechanism.guarantees import best_gamma
from sim.specs import Named, typed_parameters

Point: TypeAlias = dict[str, Any]

DEFAULT_GAMMAS = ("0", "0.1", "0.2", "0.35", "0.5", "0.75", "1", "1.5", "2", "4")
MAX_POINTS = 10_000

RULES = vars(Rules()) | {"reserve": Fraction(0), "loss": Fraction(0)}
MARKET = {field.name: field.default for field in fields(MarketGenerator) if field.name != "rules"}
STRATEGIES = {"advertiser": "truthful", "speculator": "attacker"}
PLAY = {name: getattr(Conditions, name) for name in ("sample", "team_size", "noise")} | {
    "min_bid": CENT,
    "increment": CENT,
}
AXES: dict[str, Any] = RULES | MARKET | STRATEGIES | PLAY | {"head_start": Fraction(0)}
"""Each parameter's default, which gives its type."""
POPULATION = (*STRATEGIES, "team_size", "noise", "min_bid", "increment")
"""The axes that make no difference to truthful bidding."""


def axis_name(name: str) -> str:
    plain = name.strip().replace("-", "_")
    if plain not in AXES:
        raise unknown("parameter to vary", name, AXES)
    return plain


def axis_values(name: str, given: Any) -> list[Any]:
    """One value or several, each perhaps a range ``first:last:step``. Numbers are sorted."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values: list[Any] = []
    for entry in given if several else [given]:
        if name == "reserve" and (isinstance(entry, Mapping) or "=" in str(entry)):
            if several and len(given) > 1:
                raise InputError("a reserve by slot cannot be swept. Give it alone.")
            return [read_reserve(entry)]
        if name in (*STRATEGIES, "mechanism"):
            values.append("none" if entry is None else entry)
        else:
            texts = _range(name, entry) if isinstance(entry, str) and ":" in entry else [str(entry)]
            values += [_typed(name, text) for text in texts]
    if not values:
        raise InputError(f"{name} has no values. Give at least one.")
    if isinstance(AXES[name], str):
        return list({_key(value): value for value in values}.values())
    return sorted(set(values))


def check_axis(name: str, given: Any, settings: Container[str]) -> list[Any]:
    """The values of a study file's ``vary`` key. ``settings`` are the file's other keys."""
    if name in settings and name not in AXES:
        raise InputError(f"{name} cannot vary. To set it, move its line above [vary].")
    values = axis_values(axis_name(name), given)
    for value in values if name in MARKET else ():
        MarketGenerator(**{name: value})
    return values


def _typed(name: str, text: str) -> Any:
    if isinstance(AXES[name], Fraction):
        return amount(text, name)
    return typed_parameters({name: text}, AXES, "the sweep")[name]


def _key(value: object) -> object:
    return value.label if isinstance(value, Named) else value


def _range(name: str, text: str) -> list[str]:
    parts = text.split(":")
    if len(parts) != 3 or isinstance(AXES[name], str):
        raise InputError(f'{name} is "{text}". Write a range as first:last:step, as in 0:2:0.25.')
    first, last = (amount(part, f"an end of {name}'s range") for part in parts[:2])
    step = positive_amount(parts[2], f"the step of {name}'s range")
    count = (last - first) // step + 1
    if not 1 <= count <= MAX_POINTS:
        raise InputError(
            f'{name} is "{text}". Give a rising range of at most {MAX_POINTS:,} values.'
        )
    return [exact_text(first + step * place) for place in range(count)]


def paper_gamma(alpha: Fraction, objective: str) -> Fraction | None:
    """The γ under which the paper guarantees most of the objective, rounded up to three digits.

    That is Theorem 4 for revenue, Theorem 2 for efficiency and Section 5.1 for effective
    efficiency. The last can lie on the edge of the guarantees' region, and is then moved inside.
    """
    if not 0 < alpha < 1:
        return None if alpha else Fraction(0)
    share = float(alpha)
    best = {
        "revenue": math.sqrt(share) / (1 - math.sqrt(share)),
        "efficiency": (share + math.sqrt(share / (2 - share))) / (1 - share),
        "effective_efficiency": best_gamma(alpha),
    }[objective]
    unit = Fraction(10) ** (math.floor(math.log10(best)) - 2)
    gamma = math.ceil(Fraction(f"{best:.12g}") / unit) * unit
    return gamma if Rules(alpha, gamma).guaranteed else gamma + unit


def grid(axes: Mapping[str, list[Any]], objective: str) -> list[list[Point]]:
    """The points, in groups that differ only in γ. Where γ varies, the paper's choice is added."""
    count = math.prod(map(len, axes.values()))
    if count > MAX_POINTS:
        raise InputError(f"the sweep has {count:,} points. Keep it to {MAX_POINTS:,}.")
    others = [name for name in axes if name != "gamma"]
    groups = []
    for values in product(*(axes[name] for name in others)):
        point, gammas = dict(zip(others, values, strict=True)), set(axes["gamma"])
        if len(gammas) > 1 and (paper := paper_gamma(point["alpha"], objective)) is not None:
            gammas.add(paper)
        groups.append([point | {"gamma": gamma} for gamma in sorted(gammas)])
    return groups
