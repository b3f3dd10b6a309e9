"""How long ``bumpsim --help`` takes, as a whole process."""

from __future__ import annotations

import sys

from benchmarks.harness import BUMPSIM, Row, check, process


def measure(small: bool) -> list[Row]:
    repeats = 1 if small else 7
    ours = process([BUMPSIM, "--help"], repeats)
    check("tournament" in ours.output, "the help lists no commands")
    theirs = process([sys.executable, "-c", "import mesa"], repeats)
    return [Row("bumpsim --help", ours.seconds, "importing Mesa", theirs.seconds)]
