"""Find claims by name. Nothing is registered: every claim under ``claims`` is found."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from experiments.hunt import claims as built_in
from experiments.hunt.claim import Claim
from experiments.markets import plugged_mechanisms
from sim import InputError
from sim.errors import unknown
from sim.specs import classes_in
from strategies.plugins import load_plugin

OTHER_NAMES = {
    "efficiency": "lemma-4-optimum",
    "revenue": "theorem-4",
    "profit": "proposition-2",
    "example-2": "near-equilibrium",
}
"""The ratios, and the example, that a claim is also known by."""


def known_claims(plugins: Iterable[str | Path] = ()) -> dict[str, type[Claim]]:
    """The built-in claims and those of any plugin files, by name.

    Args:
        plugins: Files that hold your own claims.
    """
    known: dict[str, type[Claim]] = {}
    for entry in pkgutil.iter_modules(built_in.__path__, f"{built_in.__name__}."):
        for claim in _claims_in(importlib.import_module(entry.name)):
            known[claim.name] = claim
    for path in plugins:
        own = _claims_in(load_plugin(path))
        if not own and not plugged_mechanisms([path]):
            raise InputError(f"{path} holds no claim. Subclass Claim and give it a holds() method.")
        for claim in own:
            if claim.name in known or claim.name in OTHER_NAMES:
                raise InputError(
                    f'{path}: the claim name "{claim.name}" is taken. '
                    f'Give {claim.__name__} another, as in name="my-{claim.name}".'
                )
            known[claim.name] = claim
    return dict(sorted(known.items()))


def _claims_in(module: ModuleType) -> list[type[Claim]]:
    return classes_in(module, Claim)  # type: ignore[type-abstract]


def find_claim(claim: str | Claim | type[Claim], plugins: Iterable[str | Path] = ()) -> Claim:
    """A claim from its name, its class or itself."""
    if isinstance(claim, Claim):
        return claim
    if isinstance(claim, str):
        known, name = known_claims(plugins), OTHER_NAMES.get(claim, claim)
        if name not in known:
            if name.startswith(("example-", "definition-")) or name == "theorem-3":
                raise InputError(
                    f'there is no hunt for "{name}". "bumpsim hunt" lists the hunts, and '
                    '"bumpsim paper" checks the rest of the paper.'
                )
            raise unknown("claim", name, [*known, *OTHER_NAMES])
        claim = known[name]
    if not (isinstance(claim, type) and issubclass(claim, Claim)):
        raise InputError(f"{claim!r} is no claim. Subclass Claim and give it a holds() method.")
    try:
        return claim()
    except TypeError as error:
        raise InputError(f'claim "{claim.name}" cannot be built: {error}') from None
