"""Check the paper's claims, a task for each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from experiments.hunt import fixed_rules
from experiments.paper.bench import Bench
from experiments.paper.checks import CHECKS
from experiments.paper.deterministic import Decide, OnlineRule
from experiments.paper.result import Review
from experiments.paper.verdict import CheckedClaim, Part
from experiments.runner import Runner
from sim import Engine, InputError, Rules
from sim.errors import check_whole, unknown
from sim.mechanism.accelerators import require_paper
from sim.specs import classes_in
from strategies.plugins import load_plugin

DEFAULT_TRIES = 1_500
_MOST_TRIES = 10_000_000


def check_paper(
    claims: str | Iterable[str] = (),
    *,
    rules: Rules | Mapping[str, Any] | None = None,
    seed: int = 0,
    tries: int = DEFAULT_TRIES,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
    engine: Engine | None = None,
) -> Review:
    """Compute a verdict on each of these claims, or on all.

    Args:
        claims: Their ids, such as ``lemma-6``.
        rules: The rules to fix. A hunt searches the others, and an example takes the defaults.
        seed: Fixes the hunts.
        tries: The markets in one hunt.
        plugins: Files that hold ``OnlineRule`` classes, for Theorem 3's adversary.
        runner: Where the checks run; by default in this process.
        engine: Another implementation of the mechanism, to check in place of the product's.

    Returns:
        The verdicts, with their evidence.
    """
    ids = list(dict.fromkeys([claims] if isinstance(claims, str) else claims)) or list(CHECKS)
    for id in ids:
        if id not in CHECKS:
            raise unknown("claim", id, CHECKS)
    check_whole("seed", seed, least=0)
    check_whole("tries", tries, most=_MOST_TRIES)
    fixed = fixed_rules(rules)
    require_paper(Rules(**fixed), "paper")
    del fixed["mechanism"]
    if fixed["discount"] == Rules().discount:
        del fixed["discount"]
    bench = Bench(fixed, seed, tries, engine, _online_rules(plugins))
    identity = {"claims": ids, **vars(bench)}
    work = partial(_check, bench, ids)
    checks = (runner or Runner()).map(work, len(ids), label="claims", identity=identity)
    return Review(tuple(checks), fixed, seed, tries)


def _check(bench: Bench, ids: list[str], number: int) -> CheckedClaim:
    check = CHECKS[ids[number]]
    claimed, parts = " ".join(str(check.__doc__).split()), []
    try:
        for part in check(bench) if bench.rules.guaranteed else ():
            parts.append(part)
    except InputError as error:
        too_large = f"These rules call for a market that is too large: {error}"
        parts.append(Part("conclusion", claimed, None, too_large))
    return CheckedClaim(ids[number], claimed, tuple(parts))


def _online_rules(plugins: Iterable[str | Path]) -> dict[str, Decide]:
    rules: dict[str, Decide] = {}
    for path in plugins:
        classes = classes_in(load_plugin(path), OnlineRule)  # type: ignore[type-abstract]
        if not classes:
            raise InputError(f"{path} holds no online rule. Subclass OnlineRule, with __call__().")
        for rule in classes:
            try:
                rules[rule.__name__] = rule()
            except TypeError as error:
                raise InputError(f"{path}: {rule.__name__} cannot be built: {error}") from None
    return rules
