"""A command's first run, with nothing compiled, beside its second. Whole processes are timed."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import ROOT, Row, check, process, run_from

_FIVE = "generated:bidders=5:slots=2"
_COMMANDS = [f"{name} {_FIVE}" for name in ("run", "nash", "dynamics", "speculate")]


def _row(words: str, repeats: int) -> Row:
    """Each side is the quickest of several, taken in turns."""
    first, second = map(min, zip(*(_first_and_second(words) for _ in range(repeats)), strict=True))
    return Row(f"the first `bumpsim {words}`", first, "the second", second)


def _first_and_second(words: str) -> tuple[float, float]:
    """A copy of the source stands for a new installation, which has byte code only."""
    with TemporaryDirectory() as folder:
        for package in ("sim", "strategies", "experiments"):
            fresh = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / package, Path(folder) / package, ignore=fresh)
        shutil.copy(ROOT / "_bumpsim.py", folder)
        process([sys.executable, "-m", "compileall", "-q", folder], 1)
        command = [*run_from(folder), *words.split()]
        first, second = process(command, 1), process(command, 1)
    check(first.output == second.output, f"two runs of {words} differ")
    return first.seconds, second.seconds


def measure(small: bool) -> Iterable[Row]:
    return (_row(words, 1 if small else 3) for words in _COMMANDS[: 1 if small else None])
