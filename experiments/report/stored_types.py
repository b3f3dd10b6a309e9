"""The types that an output folder may hold, under names that never change.

A name is also the type's public import path, so moving its source file breaks no folder. Loading
builds these types and no others, and so runs no stored code.
"""

from __future__ import annotations

import importlib
from functools import cache
from typing import Any

NAMES = (
    "experiments.bayes.BayesNash",
    "experiments.dynamics.Dynamics",
    "experiments.dynamics.ResponseGraph",
    "experiments.equilibria.Check",
    "experiments.equilibria.Cycle",
    "experiments.equilibria.Decision",
    "experiments.equilibria.ExistenceRates",
    "experiments.equilibria.Extreme",
    "experiments.equilibria.GridEquilibria",
    "experiments.equilibria.MixedEquilibrium",
    "experiments.equilibria.Search",
    "experiments.equilibria.SubgamePerfect",
    "experiments.evolution.Evolution",
    "experiments.evolution.FreeEntry",
    "experiments.evolution.RoleGame",
    "experiments.hunt.Comparison",
    "experiments.hunt.Hunt",
    "experiments.hunt.Proof",
    "experiments.paper.CheckedClaim",
    "experiments.paper.Duel",
    "experiments.paper.Part",
    "experiments.paper.Review",
    "experiments.replay.Replay",
    "experiments.report.Figure",
    "experiments.report.Table",
    "experiments.rivals.AlwaysDiscount",
    "experiments.rivals.Paper",
    "experiments.rivals.PostedPrice",
    "experiments.rivals.Randomised",
    "experiments.rivals.Sale",
    "experiments.rivals.SurvivalRefund",
    "experiments.rivals.VCG",
    "experiments.speculation.Decay",
    "experiments.speculation.Speculation",
    "experiments.seller.Worth",
    "experiments.studies.Study",
    "experiments.sweep.Sweep",
    "experiments.tournament.Conditions",
    "experiments.tournament.Tournament",
    "sim.Allocation",
    "sim.Amounts",
    "sim.Bid",
    "sim.BidResult",
    "sim.Curve",
    "sim.Graphic",
    "sim.Guarantee",
    "sim.LostSeats",
    "sim.Market",
    "sim.MarketGenerator",
    "sim.Offer",
    "sim.Optimum",
    "sim.Receipt",
    "sim.Rules",
    "sim.Seat",
    "sim.Status",
    "sim.Team",
    "sim.Uniform",
)

_USERS: dict[str, type] = {}
"""Users' results, by the name in their class statements."""


class UnknownTypeError(TypeError):
    """A folder holds a user's result, whose class this program has not defined."""


def register(kind: type, name: str) -> None:
    """Store a user's result under this name. A later class of that name replaces it."""
    kind._stored_as = name  # type: ignore[attr-defined]  # noqa: SLF001
    _USERS[name] = kind


def stored_name(kind: type) -> str | None:
    """The name under which a type is stored; None if it cannot be."""
    if "_stored_as" in vars(kind):
        return f"user.{vars(kind)['_stored_as']}"
    return _own_name(kind)


@cache
def _own_name(kind: type) -> str | None:
    alike = (name for name in NAMES if name.endswith(f".{kind.__name__}"))
    return next((name for name in alike if stored_type(name) is kind), None)


def stored_type(name: str) -> Any:
    """The type that is stored under a name."""
    if name.startswith("user."):
        if (short := name.removeprefix("user.")) not in _USERS:
            raise UnknownTypeError(short)
        return _USERS[short]
    if name not in NAMES:
        raise TypeError(f"{name} is not a public type that a folder may hold")
    package, _, short = name.rpartition(".")
    return getattr(importlib.import_module(package), short)
