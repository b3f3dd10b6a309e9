"""An output folder: a result's files, and the record from which it loads again."""

from __future__ import annotations

import json
from pathlib import Path

from experiments.report.result import Result
from experiments.report.values import flat, jsonable
from sim import InputError

FORMAT = 1
RECORD = "result.json"


def save(result: Result, folder: Path, command: str | None, exact: bool) -> Path:
    from importlib.metadata import version

    from experiments.report.codec import encode
    from experiments.report.html import page
    from experiments.report.style import render
    from sim.logs import write_log

    folder.mkdir(parents=True, exist_ok=True)
    for table in result.tables():
        flat(table.frame).to_csv(folder / f"{table.name}.csv", index=False)
    for name, market in result.logs().items():
        write_log(market, folder / f"{name}.csv")
    pictures = {}
    for figure in result.figures():
        pictures[figure.name], pdf = render(figure, "png", "pdf")
        (folder / f"{figure.name}.png").write_bytes(pictures[figure.name])
        (folder / f"{figure.name}.pdf").write_bytes(pdf)
    (folder / "report.html").write_text(page(result, pictures, command, exact), encoding="utf-8")
    record = {
        "format": FORMAT,
        "bumpsim": version("bumpsim"),
        "command": command,
        "settings": jsonable(result.settings(), exact=True),
        "result": encode(result),
    }
    (folder / RECORD).write_text(json.dumps(record), encoding="utf-8")
    return folder


def load(folder: str | Path) -> Result:
    """The result that was saved in an output folder."""
    from experiments.report.codec import decode

    result = decode(json.loads((Path(folder) / RECORD).read_text(encoding="utf-8"))["result"])
    if not isinstance(result, Result):
        raise InputError(f"{folder} holds no result.")
    return result
