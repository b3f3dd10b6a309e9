"""Read a study file. It is data: nothing in it is imported or run."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from experiments.markets import open_source
from experiments.settings import CONDITIONS, RULES, Conditions
from experiments.studies.document import Document
from experiments.studies.schema import SCHEMAS
from experiments.studies.study import STUDIES, Study
from experiments.sweep import axis_values, check_axis, checked_cap, checked_objective
from sim import InputError, Rules
from sim.errors import unknown
from sim.files import user_path

MAX_BYTES = 100_000

_NO_CODE = "a study file is data and cannot load code. Give --plugin on the command line"
_FLAGS_ONLY = {"plugin": _NO_CODE, "plugins": _NO_CODE} | {
    name: f"it is no part of a study. Give --{name.replace('_', '-')} on the command line"
    for name in ("jobs", "scheduler", "task_seconds", "out")
}


def read_study(file: str | Path, command: str | None = None) -> Study:
    """The study in a TOML file, or the one of ``STUDIES`` with this name.

    Args:
        file: A path, or the name of a built-in study.
        command: What the study must be, and what it is where the file does not say.
    """
    path = (
        STUDIES[str(file)] if str(file) in STUDIES and not os.path.isfile(file) else user_path(file)
    )
    document = Document(_contents(path), str(file))
    command = _command(document, command)
    settings = _typed(document, command)
    market, description = settings.pop("market", "generated"), settings.pop("description", "")
    # What a run would refuse is refused now, while the place in the file is known.
    keys: tuple[str, ...] = ("market",)
    try:
        market = _market(market, path.parent)
        for key, value in settings.items():
            keys = (key,)
            _check(key, value)
        for key, values in settings.get("vary", {}).items():
            keys = ("vary", key)
            _check_axis(key, values)
    except InputError as error:
        raise document.error(error, *keys) from None
    return Study(command, market, settings, description)


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. The built-in studies are {', '.join(STUDIES)}."
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} has more than {MAX_BYTES:,} bytes, so it is no study file.")
    return data


def _command(document: Document, expected: str | None) -> str:
    if not document.table:
        raise document.error('it is empty. A study starts like this: command = "sweep"')
    command = str(document.table.pop("command", expected)).strip().lower()
    if command not in SCHEMAS:
        raise document.error('say command = "tournament" or command = "sweep".', "command")
    if expected not in (None, command):
        raise document.error(f"this study is a {command}. Run it with `bumpsim {command}`.")
    return command


def _typed(document: Document, command: str) -> dict[str, Any]:
    known = SCHEMAS[command].model_fields
    for key in document.table:
        if key in _FLAGS_ONLY:
            raise document.error(f'"{key}" is not allowed: {_FLAGS_ONLY[key]}.', key)
        if key not in known:
            raise document.error(unknown(f"{command} key", key, known), key)
    try:
        model = SCHEMAS[command].model_validate(document.table)
    except ValidationError as error:
        key, *within = map(str, error.errors()[0]["loc"])
        cause = f"{key} must be {known[key].description}."
        raise document.error(cause, key, *within[:1]) from None
    return {key: getattr(model, key) for key in document.table}


def _check(key: str, value: Any) -> None:
    if key in ("alpha", "gamma", "reserve") and isinstance(value, list):
        axis_values(key, value)
    elif key == "max_bumped":
        checked_cap(value)
    elif key == "objective":
        checked_objective(value)
    elif key in RULES:
        Rules(**{key: value})
    elif key in CONDITIONS.keys() - {"warmup"}:
        Conditions.of({key: value})


def _check_axis(key: str, values: list[str]) -> None:
    for value in check_axis(key, values, SCHEMAS["sweep"].model_fields):
        _check(key, value)


def _market(name: str, folder: Path) -> str:
    """A log is found from the study's folder. As on the command line, a file comes first."""
    if not name.strip() or "\0" in name:
        raise InputError('market must be a path, or a name such as "generated".')
    paths = [folder / user_path(spelling) for spelling in (name, name.replace("\\", "/"))]
    found = next((path for path in paths if os.path.isfile(path)), None)
    if found is not None:
        return os.path.abspath(found) if str(found) == "-" else str(found)
    if re.match(r"generated(:|$)", name):
        open_source(name)
    elif not re.match(r"example-\w+(:|$)", name):
        return os.path.abspath(paths[-1])
    return name
