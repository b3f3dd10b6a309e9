"""Where markets come from: a bid log, one of the paper's examples, or a generator."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from experiments.settings import Conditions, check_sample
from sim import InputError, Market, MarketGenerator, Rules
from sim.errors import counted
from sim.specs import parse_spec, typed_parameters

Source: TypeAlias = Market | MarketGenerator
"""What repetitions draw their markets from."""


def open_source(name: str | Path, rules: Mapping[str, Any] | None = None, **reading: Any) -> Source:
    """A log's path, ``-``, ``example-4:k=5`` or ``generated:bidders=200``. A file comes first.

    ``rules`` override the log's or the example's own. ``reading`` goes to ``read_log``.
    """
    text, changes = str(name), dict(rules or {})
    kind = text.partition(":")[0]
    if (kind == "generated" or kind.startswith("example-")) and not os.path.isfile(text):
        kind, given = parse_spec(text)
        if kind == "generated":
            if isinstance(reading.get("capacity"), int):
                given.setdefault("capacity", str(reading.pop("capacity")))
            _refuse_reading(kind, reading)
            defaults = {f.name: f.default for f in fields(MarketGenerator) if f.name != "rules"}
            parameters = typed_parameters(given, defaults, "a generated market")
            return MarketGenerator(**parameters, rules=Rules(**changes))
        from sim.market.examples import example

        _refuse_reading(kind, reading)
        return example(kind, changes, **given)
    if text.lower().endswith(".py"):
        raise InputError(
            f"{text} is Python code, not a bid log. Load your own classes with --plugin {text}."
        )
    from sim.logs import read_log

    return read_log(name, **reading).with_rules(**changes)


def open_market(
    name: str | Path, rules: Mapping[str, Any] | None = None, *, seed: int = 0, **reading: Any
) -> Market:
    """As ``open_source``, but a generator is drawn from once."""
    source = open_source(name, rules, **reading)
    return source if isinstance(source, Market) else source.draw(seed)


def draw_market(source: Source, seed: int, sample: float = Conditions.sample) -> Market:
    """One repetition's market: a new draw, or a random share of a log's bidders in their order."""
    if isinstance(source, MarketGenerator):
        return source.draw(seed)
    check_sample(sample)
    if sample == 1:
        return source
    count = min(len(source), max(1, round(sample * len(source))))
    return source.take(np.sort(np.random.default_rng(seed).choice(len(source), count, False)))


def with_rules(source: Source, **changes: Any) -> Source:
    """The same source under other rules."""
    return replace(source, rules=replace(source.rules, **changes))


def describe(source: Source) -> str:
    """The market in a few words, for a result's settings."""
    if isinstance(source, MarketGenerator):
        return str(source)
    text = f"{counted(len(source), 'bid')} on {counted(len(source.slots), 'slot')}"
    if source.matroid is not None:
        text = f"{counted(len(source), 'bid')} in a {type(source.matroid).__name__} matroid"
    elif (seats := sum(source.capacities)) != len(source.slots):
        text += f" that seat {seats:,}"
    return f"{text}, {source.provenance}" if source.provenance else text


def _refuse_reading(kind: str, reading: Mapping[str, Any]) -> None:
    for option, given in reading.items():
        if given:
            flag = option.replace("_", "-")
            raise InputError(
                f"--{flag} is for reading a file, and {kind} is built in. Leave it out."
            )
