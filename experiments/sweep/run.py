"""Try every point of the grid on every repetition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from experiments.markets import Source, checked_source, describe, plugged_mechanisms
from experiments.rivals import Mechanism
from experiments.runner import Runner
from experiments.settings import Conditions
from experiments.sweep.axes import DEFAULT_GAMMAS, POPULATION, axis_name, axis_values, grid
from experiments.sweep.measures import OBJECTIVES
from experiments.sweep.result import Sweep
from experiments.sweep.rivals import Rival, entered
from experiments.sweep.tally import Tally
from experiments.sweep.trials import Cell, Trials
from sim import InputError, Market, Rules
from sim.errors import unknown
from sim.mechanism.catalogue import find_mechanism, has_exact_curves, is_complete
from strategies import Catalogue

GENERATED_REPS, LOG_REPS = 100, 40
"""Samples of one log differ less than generated markets do."""


def sweep(
    market: Source | None = None,
    *,
    alpha: Any = None,
    gamma: Any = None,
    vary: Mapping[str, Any] | None = None,
    objective: str = "revenue",
    advertiser: Any = "truthful",
    speculator: Any = "coalition",
    mechanisms: Iterable[Rival] | None = None,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
    **conditions: Any,
) -> Sweep:
    """Measure the auction over a grid of parameters, and recommend γ.

    Args:
        market: A ``Market`` to sample from, or a ``MarketGenerator``; by default a small one.
        alpha: One value or several; by default the market's. ``"0:1:0.25"`` is a range.
        gamma: Likewise; by default ten from 0 to 4. With one value nothing is recommended.
        vary: Values for any other rule, generator setting or condition, by its name.
        objective: ``revenue``, ``efficiency`` or ``effective_efficiency``.
        advertiser: The strategy that all advertisers play under attack.
        speculator: The strategy of the team of speculators, or None for no team.
        mechanisms: Rivals to run on the same markets: names, classes, objects, or ``"all"``.
        plugins: Files with more strategies and mechanisms.
        runner: Where the repetitions run; by default in this process.
        conditions: Any field of ``Conditions``, such as ``reps``, ``seed`` or ``noise``.
    """
    plugins = list(plugins)
    source = checked_source(market, plugins)
    sampled = isinstance(source, Market)
    played = Conditions.of(conditions, reps=LOG_REPS if sampled else GENERATED_REPS).on(source)
    objective = checked_objective(objective)
    given = {
        "alpha": source.rules.alpha if alpha is None else alpha,
        "gamma": DEFAULT_GAMMAS if gamma is None else gamma,
        "advertiser": advertiser,
        "speculator": speculator,
    } | {axis_name(name): values for name, values in (vary or {}).items()}
    axes = {name: axis_values(name, values) for name, values in given.items()}
    catalogue, plugged = Catalogue(plugins), _mechanisms_in(plugins)
    if "mechanism" in axes:
        found = (find_mechanism(one, plugged) for one in axes["mechanism"])
        axes["mechanism"] = [Rules(mechanism=one).mechanism for one in found]
    # Unasked, a plugin's mechanisms are rivals, unless one of them is being swept itself.
    swept = "mechanism" in axes or source.rules.mechanism != "paper"
    rivals = entered([] if swept and mechanisms is None else mechanisms, plugged)
    groups = [[Cell.at(at, source, played, catalogue.build) for at in one] for one in grid(axes)]
    cells = [cell for group in groups for cell in group]
    work = Trials(cells, rivals, attacked=any(cell.strategic for cell in cells))
    tally = Tally(groups, work, objective)

    identity: dict[str, object] = {
        "market": source,
        "conditions": played,
        "mechanisms": rivals,
        "grid": axes,
    }
    identity |= {"strategies": [(group[0].advertiser, group[0].speculator) for group in groups]}
    tasks = played.reps * len(cells)
    with closing((runner or Runner()).map(work, tasks, label="sweep", identity=identity)) as done:
        for _ in range(played.reps):
            tally.add(*map(np.array, zip(*islice(done, len(cells)), strict=True)))

    labels = {name: tuple(dict.fromkeys(cell.labels[name] for cell in cells)) for name in axes}
    labels["gamma"] = tuple(axes["gamma"])
    columns = [
        name for name in axes if name == "alpha" or (len(axes[name]) > 1 and name != "gamma")
    ]
    return Sweep(
        market=describe(source),
        sampled=sampled,
        rules=source.rules,
        conditions=played,
        axes=labels,
        objective=objective,
        mechanisms=tuple(one.label for one in rivals),
        cells=tally.cell_table([*columns, "gamma"]),
        recommendations=tally.recommendation_table(columns),
        rivals=tally.rival_table(
            [name for name in [*columns, "gamma"] if name not in (*POPULATION, "mechanism")]
        ),
        examples=tally.examples(),
        exact_curves=all(
            has_exact_curves(cell.source.rules) or cell.advertiser.information != "history"
            for cell in cells
        ),
    )


def checked_objective(objective: str) -> str:
    if objective.replace("-", "_") not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    return objective.replace("-", "_")


def _mechanisms_in(plugins: Sequence[str | Path]) -> list[type[Mechanism]]:
    plugged: list[type[Mechanism]] = []
    for path in plugins:
        found = plugged_mechanisms([path])
        if not any(map(is_complete, found)) and not Catalogue([path]).plugged:
            raise InputError(
                f"{path} defines no complete mechanism or strategy. Subclass Mechanism with a "
                "method such as survivor_price, or Speculator with a method offers."
            )
        plugged += found
    return plugged
