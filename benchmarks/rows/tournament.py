"""The default tournament on two cores, as a whole process."""

from __future__ import annotations

from benchmarks.harness import BUMPSIM, Row, check, process


def measure(small: bool) -> list[Row]:
    less = ["generated:bidders=5:slots=2", "--reps=1", "--strategies=myopic,one-bid"]
    command = [BUMPSIM, "tournament", *(less if small else []), "--json"]
    alone = process([*command, "--jobs=1"], 1)  # this also compiles the kernel
    shared = process([*command, "--jobs=2"], 1 if small else 3)
    check(shared.output == alone.output, "two processes gave another result than one")
    return [Row("`bumpsim tournament --jobs 2`", shared.seconds)]
