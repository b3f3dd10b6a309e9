"""An output folder: a result's files, and the record from which it loads again."""

from __future__ import annotations

import hashlib
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.report.manifest import (
    MANIFEST,
    damaged,
    product_version,
    read_record,
    stamp,
    write_durably,
    writing_to,
)
from experiments.report.result import Result
from experiments.report.values import jsonable
from sim import InputError

RECORD = "result.json"


def save(result: Result, path: Path, command: str | None, exact: bool) -> Path:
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


def load(folder: str | Path) -> Result:
    """The result that was saved in an output folder, by this release or an earlier one."""
    from experiments.report.codec import DAMAGE, decode

    path = Path(folder) / RECORD
    if not path.exists():
        if (Path(folder) / MANIFEST).exists():
            raise InputError(f"{folder} holds an unfinished study. Run it again to finish it.")
        raise InputError(f"{folder} holds no {RECORD}. Give a folder that --out or save() wrote.")
    record = read_record(path)
    if record.get("checksum") != _checksum(record.get("result")):
        raise damaged(path, "its checksum does not match")
    try:
        result = decode(record["result"])
    except DAMAGE as error:
        if record.get("bumpsim") != product_version():
            raise InputError(
                f"{path} is from bumpsim {record.get('bumpsim')}, and holds something that "
                f"bumpsim {product_version()} does not know ({error}). Upgrade it."
            ) from None
        raise damaged(path, f"{type(error).__name__}: {error}") from None
    if not isinstance(result, Result):
        raise damaged(path, "it holds no result")
    return result


def _record(result: Result, path: Path, command: str | None) -> dict[str, Any]:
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


def _files(result: Result, record: dict[str, Any], exact: bool) -> Iterator[tuple[str, bytes]]:
    from experiments.report.html import page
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
    pictures = {}
    for figure in result.figures():
        pictures[figure.name], pdf = render(figure, "png", "pdf")
        yield named(figure.name, "png"), pictures[figure.name]
        yield named(figure.name, "pdf"), pdf
    report = page(result, pictures, record["command"], exact)
    yield "report.html", report.encode(errors="backslashreplace")
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    yield RECORD, ("{\n" + ",\n".join(entries) + "\n}\n").encode()
