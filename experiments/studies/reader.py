"""Read a study file. It is data: nothing in it is imported or run."""

from __future__ import annotations

import os
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from experiments.studies.schema import SCHEMAS, Written
from experiments.studies.study import RULE_KEYS, STUDIES, Study
from experiments.tournament import Conditions
from sim import InputError, Rules
from sim.errors import printable, unknown
from sim.logs.text import decode

MAX_BYTES = 1_000_000

_FLAGS_ONLY = {
    "plugin": "a study file is data and cannot load code. Give --plugin on the command line",
    "plugins": "a study file is data and cannot load code. Give --plugin on the command line",
    "jobs": "it is no part of a study. Give --jobs on the command line",
    "scheduler": "it is no part of a study. Give --scheduler on the command line",
    "out": "it is no part of a study. Give --out on the command line",
}
_SLIPS = (
    ("[“”„‘’]", 'Use straight quotes, as in "text"'),
    (r'"[^"]*\\', "Write a path with / or in 'single quotes'"),
    (r"=\s*\d+,\d", "Write numbers like 0.25 or 1000, and a list like [1, 2]"),
    ("", 'Write each line as key = 1, key = "text" or key = [1, 2]'),
)


def read_study(file: str | Path, command: str | None = None) -> Study:
    """The study in a TOML file, or the one of ``STUDIES`` with this name.

    ``command`` is what the study must be, and what it is where the file does not say.
    """
    path = STUDIES[str(file)] if str(file) in STUDIES and not os.path.isfile(file) else Path(file)
    lines = re.split(r"\r*\n|\r", _text(path))
    try:
        settings = _validated(_table(lines), command)
        _check_values(settings)
        return Study(
            settings.pop("command"),
            _market(settings.pop("market", "generated"), path.parent),
            description=settings.pop("description", ""),
            settings=settings,
        )
    except InputError as error:
        line = _line(error, lines)
        raise InputError(printable(f"{file}{f', line {line}' if line else ''}: {error}")) from None


class _Placed(InputError):
    """An error at a line, given by its number or by the key that it sets."""

    def __init__(self, place: int | str, message: object) -> None:
        super().__init__(str(message))
        self.place = place


def _line(error: InputError, lines: list[str]) -> int | None:
    place = error.place if isinstance(error, _Placed) else None
    if not isinstance(place, str):
        return place
    keys = (_plain(line.partition("=")[0].strip(" \t[]\"'")) for line in lines)
    return next((number for number, key in enumerate(keys, 1) if key == place), None)


def _text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. The built-in studies are {', '.join(STUDIES)}."
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} has more than {MAX_BYTES:,} bytes, so it is no study file.")
    return decode(data, str(path))


def _table(lines: list[str]) -> dict[str, Any]:
    try:
        table = tomllib.loads("\n".join(lines), parse_float=lambda x: Written(x.replace("_", "")))
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
        remedy = next(remedy for slip, remedy in _SLIPS if re.search(slip, lines[number - 1]))
        if "overwrite" in cause or "twice" in cause:
            cause, remedy = "a key is given twice", "Keep one"
        raise _Placed(number, f"this is not TOML ({cause}). {remedy}.") from None
    except (RecursionError, ValueError):
        raise InputError("a number is too long, or lists are nested too deeply.") from None
    if not table:
        raise InputError('it is empty. A study starts like this: command = "sweep"')
    table = _plain_keys(table)
    for key in ("vary", "columns"):
        if isinstance(table.get(key), dict):
            table[key] = _plain_keys(table[key])
    return table


def _plain(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def _plain_keys(table: dict[str, Any]) -> dict[str, Any]:
    """Letter case, and a hyphen or a space for an underscore, make no difference."""
    plain = {}
    for key, value in table.items():
        if _plain(key) in plain:
            raise _Placed(_plain(key), f'"{key}" is given twice. Keep one.')
        plain[_plain(key)] = value
    return plain


def _validated(table: dict[str, Any], expected: str | None) -> dict[str, Any]:
    command = table.setdefault("command", expected)
    if not isinstance(command, str) or command not in SCHEMAS:
        raise _Placed("command", 'say command = "tournament" or command = "sweep".')
    if expected not in (None, command):
        raise InputError(f"this study is a {command}. Run it with `bumpsim {command}`.")
    known = SCHEMAS[command].model_fields
    for key in table:
        if key in _FLAGS_ONLY:
            raise _Placed(key, f'"{key}" is not allowed: {_FLAGS_ONLY[key]}.')
        if key not in known:
            raise _Placed(key, unknown(f"{command} key", key, known))
    try:
        model = SCHEMAS[command].model_validate(table)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        raise _Placed(key, f"{key} must be {known[key].description}.") from None
    return {key: getattr(model, key) for key in table}


def _check_values(settings: dict[str, Any]) -> None:
    """Refuse now what a run would refuse, while the place in the file is known."""
    played = {field.name for field in fields(Conditions)}
    for key, value in [*settings.items(), *settings.get("vary", {}).items()]:
        try:
            if isinstance(value, list) and key in ("alpha", "gamma", *settings.get("vary", ())):
                from experiments.sweep.axes import axis_name, axis_values

                axis_values(axis_name(key), value)
            elif key == "objective":
                from experiments.sweep.run import checked_objective

                checked_objective(value)
            elif key in RULE_KEYS:
                Rules(**{key: value})
            elif key in played - {"warmup"}:
                Conditions.of({key: value})
        except InputError as error:
            raise _Placed(key, error) from None


def _market(name: str, folder: Path) -> str:
    """A log is found from the study's folder. As on the command line, a file comes first."""
    if not name.strip() or "\0" in name:
        raise _Placed("market", 'market must be a path, or a name such as "generated".')
    paths = [folder / os.path.expanduser(one) for one in (name, name.replace("\\", "/"))]
    found = next((path for path in paths if os.path.isfile(path)), None)
    if found is not None:
        return os.path.abspath(found) if str(found) == "-" else str(found)
    if re.match(r"generated(:|$)|example-\w+(:|$)", name):
        return name
    return os.path.abspath(paths[-1])
