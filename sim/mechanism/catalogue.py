"""Find mechanisms by name. Nothing is registered: every class under ``variants`` is found."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from sim.errors import InputError, unknown
from sim.market.market import Market
from sim.market.rules import Rules
from sim.specs import Named, Spec, built, classes_in, parse_spec

_FIRST = ("paper", "vcg", "posted-price", "randomised", "survival-refund", "always-discount")
"""The order in which results list them. Any others follow, and a plugin may take their names."""


@cache
def built_in() -> dict[str, Any]:
    """The built-in mechanisms' classes, by name."""
    folder = str(Path(__file__).with_name("variants"))
    found = {
        kind.name: kind
        for entry in pkgutil.iter_modules([folder], f"{__package__}.variants.")
        for kind in classes_in(importlib.import_module(entry.name), Named)
    }
    return {name: found[name] for name in (*_FIRST, *found)}


def known_mechanisms(plugged: Iterable[Any] = ()) -> dict[str, Any]:
    """The built-in classes and a user's own, by name."""
    classes = dict(built_in())
    for kind in plugged:
        taken = kind.name in _FIRST or classes.get(kind.name) is not built_in().get(kind.name)
        if taken and classes[kind.name] is not kind:
            raise InputError(f'the mechanism name "{kind.name}" is taken. Rename {kind.__name__}.')
        classes[kind.name] = kind
    return classes


def find_mechanism(given: object, plugged: Iterable[Any] = ()) -> Any:
    """A ``Mechanism`` from ``name:key=value``, from its class or from itself.

    Args:
        given: What names it.
        plugged: A user's classes, which are known beside the built-in ones.
    """
    if isinstance(given, Spec):
        given = given.instance
    parameters: dict[str, str] = {}
    if isinstance(given, str):
        (name, parameters), classes = parse_spec(given), known_mechanisms(plugged)
        if name not in classes:
            error = unknown("mechanism", name, classes)
            raise InputError(f"{error} Load one of your own with --plugin FILE.py.")
        given = classes[name]
    if not hasattr(given, "_changes"):
        raise InputError(f"{given!r} is no mechanism. Subclass Mechanism.")
    mechanism: Any = built(given, parameters, "mechanism") if isinstance(given, type) else given
    if not is_complete(mechanism):
        raise InputError(
            f'mechanism "{mechanism.name}" has no method that changes anything. Give it '
            "survivor_price, bump_payment, opening_price, bump_threshold or open."
        )
    return mechanism


_named = lru_cache(maxsize=64)(find_mechanism)


def mechanism_of(rules: Rules) -> Any:
    """The ``Mechanism`` that the rules name. It must be able to open an auction."""
    spec = rules.mechanism
    mechanism = find_mechanism(spec) if isinstance(spec, Spec) else _named(spec)
    if not opens(mechanism):
        raise InputError(
            f'mechanism "{mechanism.label}" only has a method sell, and so sets no price for each '
            f"bid. Compare it with: bumpsim sweep --mechanisms {mechanism.name}"
        )
    return mechanism


def mechanism_for(market: Market) -> Any:
    """The market's ``Mechanism``, with any parameter filled in that it takes from the bidders."""
    return mechanism_of(market.rules)._for(market)


def pays_without_limit(rules: Rules) -> bool:
    """Whether speculators can take any amount under these rules, by bumping their own bids."""
    return bool(mechanism_of(rules)._pays_without_limit(rules))


def changed_methods(rules: Rules) -> frozenset[str]:
    """The methods of the open auction in which the rules' mechanism differs from the paper's."""
    return frozenset(mechanism_of(rules)._changes)


def opens(kind: Any) -> bool:
    """Whether a mechanism or its class can open an auction."""
    return bool(kind._opens)


def is_complete(kind: Any) -> bool:
    """Whether a mechanism or its class can open an auction or, at least, ``sell``."""
    return bool(kind._opens or kind._sells)
