"""An output folder: a result's files, and the record from which it loads again."""

from __future__ import annotations

import hashlib
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from experiments.report import outcomes
from experiments.report.manifest import (
    MANIFEST,
    damaged,
    read_record,
    stamp,
    write_durably,
    writing_to,
)
from experiments.report.parts import Shown
from experiments.report.stored_types import UnknownTypeError
from experiments.report.values import jsonable
from sim import InputError, __version__

RECORD = "result.json"

Kind = TypeVar("Kind")


def save(result: Shown, path: Path, command: str | None, exact: bool) -> Path:
    """Write every file aside, and only then move them into place, the record last."""
    from experiments.report.ownership import hold

    record = _record(result, path, command)
    with hold(path) as folder:
        earlier = folder.manifest.result
        folder.admit_result(record["checksum"])
        manifest, written = folder.manifest, {}
        try:
            with writing_to(path):
                folder.stage.mkdir(exist_ok=True)
                for name, content in _files(result, record, exact):
                    write_durably(folder.stage / name, content)
                    written[name] = [hashlib.sha256(content).hexdigest()]
            folder.check_unchanged(*written, *manifest.files)
        except BaseException:
            manifest.result = earlier
            raise
        for name, digest in written.items():
            manifest.files[name] = manifest.files.get(name, []) + digest
        folder.write_manifest()
        with writing_to(path):
            for name in manifest.files.keys() - written.keys():
                (folder.path / name).unlink(missing_ok=True)
            for name in written:
                (folder.stage / name).replace(folder.path / name)
        manifest.files = written
        folder.write_manifest()
        folder.drop_checkpoints()
    return path


def read(folder: Path, kind: type[Kind]) -> Kind:
    """The object of this kind that a folder's record holds."""
    from experiments.report.codec import DAMAGE, decode

    path = folder / RECORD
    if not path.exists():
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder} holds an unfinished study. Run it again to finish it.")
        raise InputError(f"{folder} holds no {RECORD}. Give a folder that --out or save() wrote.")
    record = read_record(path)
    for key, checksum in (("result", "checksum"), ("outcomes", "outcomes_checksum")):
        if (key == "result" or key in record) and record.get(checksum) != _checksum(
            record.get(key)
        ):
            raise damaged(path, "its checksum does not match")
    try:
        result = decode(record["result"])
        if "outcomes" in record:
            outcomes.restore(result, decode(record["outcomes"]))
    except UnknownTypeError as error:
        raise InputError(
            f'{path} holds a result of your own, stored as "{error}". '
            "Define or import its class before you load it."
        ) from None
    except DAMAGE as error:
        if record.get("bumpsim") != __version__:
            raise InputError(
                f"{path} is from bumpsim {record.get('bumpsim')}, and holds something that "
                f"bumpsim {__version__} does not know ({error}). Upgrade it."
            ) from None
        raise damaged(path, f"{type(error).__name__}: {error}") from None
    if not isinstance(result, kind):
        raise damaged(path, "it holds no result")
    return result


def _record(result: Shown, path: Path, command: str | None) -> dict[str, Any]:
    from experiments.report.codec import encode

    try:
        stored = encode(result)
    except TypeError as error:
        raise InputError(
            f"{path}: nothing was saved, because {error}. Use the result's to_json() or tables()."
        ) from None
    return stamp() | {
        "command": command,
        "finding": result.finding(),
        "settings": jsonable(result.settings(), exact=True),
        "checksum": _checksum(stored),
        "result": stored,
    }


def _checksum(stored: object) -> str:
    return hashlib.sha256(json.dumps(stored, sort_keys=True).encode()).hexdigest()


def _files(result: Shown, record: dict[str, Any], exact: bool) -> Iterator[tuple[str, bytes]]:
    from experiments.report.codec import encode
    from experiments.report.html import page
    from experiments.report.latex import table_tex
    from experiments.report.layout import MOST_ROWS, detailed_tables
    from experiments.report.spreadsheet import table_csv
    from experiments.report.style import render
    from sim.logs import write_log

    used: set[str] = set()

    def named(stem: str, ending: str) -> str:
        """A stem may hold users' text, and some file systems ignore letter case."""
        plain = re.sub(r"[^\w.=-]+", "-", stem).strip(".-")[:60] or "unnamed"
        name, copy = f"{plain}.{ending}", 1
        while name.casefold() in used:
            copy += 1
            name = f"{plain}-{copy}.{ending}"
        used.add(name.casefold())
        return name

    for stem, market in result.logs().items():
        stream = io.StringIO()
        write_log(market, stream)
        yield named(stem, "csv"), stream.getvalue().encode()
    for table in result.tables():
        yield named(table.name, "csv"), table_csv(table.frame, exact)
    for table in detailed_tables(result, MOST_ROWS):
        yield named(table.name, "tex"), table_tex(table, MOST_ROWS, exact)
    pictures = {}
    for figure in result.figures():
        pictures[figure.name], pdf = render(figure, "png", "pdf")
        yield named(figure.name, "png"), pictures[figure.name]
        yield named(figure.name, "pdf"), pdf
    report = page(result, pictures, record["command"], exact)
    yield "report.html", report.encode(errors="backslashreplace")
    result.data()  # so that a loaded result has what that computes too
    if computed := outcomes.computed(result):
        record = record | {"outcomes": encode(computed)}
        record["outcomes_checksum"] = _checksum(record["outcomes"])
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    yield RECORD, ("{\n" + ",\n".join(entries) + "\n}\n").encode()
