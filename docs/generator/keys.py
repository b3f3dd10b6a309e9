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


def _inner_keys(value: Any) -> dict[str, None]:
    """The keys of an object or of a list's rows, without the ends of intervals."""
    rows = value if isinstance(value, list) else [value]
    keys = {key: None for row in rows if isinstance(row, dict) for key in row}
    return {key: None for key in keys if not re.fullmatch(r".+_(low|high)", key)}


def _key_table(kind: type, keys: dict[str, dict[str, None]]) -> str:
    rows = [(f"`{key}`", _meaning(kind, key), code(inner)) for key, inner in keys.items()]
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
        " `x_low` and `x_high`, the ends of its 95% interval. A meaning is that of the attribute of"
        " the same name in Python, whose None is null here. The command's page explains the rest.",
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
