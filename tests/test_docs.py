"""Run the examples in the README and the manual, each page in an empty folder.

- A block fenced as ``csv file=bids.csv`` (any language) is written to that file.
- ``python`` blocks run in order, in one namespace. A ``text`` block just after one is its output.
- In a ``console`` block each ``$ bumpsim …`` line runs, and the lines below it are its output.

Expected lines must be printed in that order; spacing is free, and ``…`` stands for any text.
Other blocks, such as ``sh``, are not run.
"""

import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
SLOW = [
    "README.md",
    "docs/commands/bayes.md",
    "docs/commands/evolve.md",
    "docs/how-to/choose-gamma.md",
    "docs/how-to/train-agent.md",
    "docs/paper.md",
    "docs/studies.md",
]


def each_page(slow=()):
    names = [page.relative_to(ROOT).as_posix() for page in PAGES]
    cases = [
        pytest.param(ROOT / name, id=name, marks=[pytest.mark.slow] * (name in slow))
        for name in names
    ]
    return pytest.mark.parametrize("page", cases)


def assert_printed(expected, printed):
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    for wanted in filter(str.strip, expected.splitlines()):
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in wanted.split("…"))
        assert any(re.fullmatch(pattern, line) for line in lines), f"{wanted}\nnot in\n{printed}"


@each_page(SLOW)
def test_examples(page, tmp_path, monkeypatch, cli, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    script = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for language, file, body, output in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), vars(script))
            assert_printed(output, capsys.readouterr().out)
        elif language == "console":
            for line, expected in re.findall(r"^\$ bumpsim (.*)\n((?:(?!\$ ).*\n)*)", body, re.M):
                ran = cli(*shlex.split(line))
                assert ran.status == (2 if expected.startswith("error:") else 0), ran.err
                assert_printed(expected, ran.err if ran.status else ran.out)


@each_page()
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
