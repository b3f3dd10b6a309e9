"""The keys of ``--json``. They come from small real runs, and their meanings from docstrings."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any
from unittest.mock import patch

import sim
from docs.generator.tables import code, table
from experiments.cli.main import main
from experiments.report import Result
from tests.promises.surface import JSON_RUNS, QUICK, TINY

RUNS = [
    *(run for run in JSON_RUNS if run != "strategies"),
    # These fill the tables that the runs above leave empty.
    f"tournament {QUICK} --seats 1 --strategies jumper,ring --responder-effort 0",
    f"evolve {QUICK} --seats 1 --strategies underbidder --generations 1 --discover 1",
    f"sweep {QUICK} --gamma 1 --speculator coalition --mechanisms fee --against-alpha 0",
    f"nash {TINY} --check --deviations slots,later",
]
EVERYWHERE = ("finding", "settings", "notes")
PARTS = {("run", "totals"): sim.Totals, ("run", "curve"): sim.Curve}
"""The objects whose own keys are explained too."""
MEANINGS = {
    "partial": "Whether the answer leaves something out: a limit was met, or the search is local.",
    "guarantees": "The shares that the paper promises if nobody underbids; empty if none applies.",
    "Dynamics.log": "The last round's bids.",
    "met_assumptions": "How many of those tried met the claim's assumptions.",
    "Proof.proved_up_to": "The size up to which the claim is proved; None if there is none.",
    "Hunt.value": "What the claim measures, in the counterexample.",
    "Hunt.bound": "What the claim promised of that.",
    "Search.nearest": "The best profile found, if that is no equilibrium; otherwise None.",
    "Search.starts": "The largest regret after each start.",
    "SubgamePerfect.bids": "The bids along `path`.",
    "SubgamePerfect.tie_rule": "In words, which of its best bids a player chooses.",
    "Replay.curve": "The thresholds and the best utility of the bidder that `--bidder` names.",
    "Curve.bidder": "The bidder's name.",
    "Curve.regret": "How much more its best bid would have earned, the other bids being fixed.",
}
"""Of the keys that no attribute documents."""


def _result(run: str) -> Result:
    """What the command would have printed."""
    with patch.object(Result, "write_json", autospec=True) as write:
        if main([*run.split(), "--json"]):
            raise RuntimeError(f"bumpsim {run} failed")
    result: Result = write.call_args.args[0]
    return result


def _meaning(kind: type, key: str) -> str:
    """The entry under ``Attributes:``, or else the property's docstring."""
    for base in kind.__mro__:
        text = inspect.cleandoc(base.__doc__ or "")
        if entry := re.search(rf"^ {{4}}{re.escape(key)}: (.*(?:\n {{8}}.*)*)", text, re.M):
            return entry[1]
    member = inspect.getattr_static(kind, key, None)
    documented = isinstance(member, property | cached_property)
    return (member.__doc__ or "").partition("\n\n")[0] if documented else ""


def _explained(kind: type, key: str) -> str:
    """A counterexample brings the keys of its rules along."""
    own = MEANINGS.get(f"{kind.__name__}.{key}") or _meaning(kind, key) or MEANINGS.get(key)
    if not (meaning := own or _meaning(sim.Rules, key)):
        raise LookupError(f"the JSON key {key} of {kind.__name__} has no documented meaning")
    return meaning


def _inner_keys(value: Any) -> dict[str, None]:
    """The keys of an object or of a list's rows, without the ends of intervals."""
    rows = value if isinstance(value, list) else [value]
    keys = {key: None for row in rows if isinstance(row, dict) for key in row}
    return {key: None for key in keys if not re.fullmatch(r".+_(low|high)", key)}


def _key_table(kind: type, keys: dict[str, dict[str, None]]) -> str:
    rows = [(f"`{key}`", _explained(kind, key), code(inner)) for key, inner in keys.items()]
    width = 3 if any(keys.values()) else 2
    return table(["key", "meaning", "holds"][:width], [row[:width] for row in rows])


def keys_page(runs: Iterable[str] = RUNS) -> str:
    found: dict[str, dict[type, dict[str, dict[str, None]]]] = defaultdict(dict)
    for run in runs:
        result = _result(run)
        keys = found[run.split()[0]].setdefault(type(result), {})
        for key, value in result.to_json().items():
            if key not in EVERYWHERE:
                keys.setdefault(key, {}).update(_inner_keys(value))
    parts = [
        "# JSON keys",
        f"Every answer also has {code(EVERYWHERE)}. A column `x` that is an estimate may come with"
        " `x_low` and `x_high`, the ends of its 95% interval. Most keys are attributes in Python"
        " too, whose None is null here. The command's page explains the columns.",
    ]
    for command, kinds in sorted(found.items()):
        parts.append(f"## {command}")
        for kind, keys in kinds.items():
            summary = (inspect.getdoc(kind) or "").partition("\n")[0]
            parts += [f"**`{kind.__name__}`.** {summary}", _key_table(kind, keys)]
            for key, inner in keys.items():
                if part := PARTS.get((command, key)):
                    parts += [f"In `{key}`:", _key_table(part, {name: {} for name in inner})]
    return "\n\n".join(parts)
