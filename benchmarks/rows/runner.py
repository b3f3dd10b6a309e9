"""The runner: memory as repetitions grow, and two cores beside one. Whole commands are measured."""

from __future__ import annotations

import json
from tempfile import TemporaryDirectory

from benchmarks.harness import BUMPSIM, Process, Row, check, process

_BRIEF = (
    "tournament generated:bidders=6:slots=1 --strategies truthful,coalition "
    "--rounds 1 --team-size 1 --min-bid 2"
)
_LONG = "sweep choose-gamma"


def _study(words: str, reps: int, jobs: int, *more: str) -> Process:
    command = [BUMPSIM, *words.split(), f"--reps={reps}", f"--jobs={jobs}", "--json", *more]
    done = process(command, repeats=1)
    check(json.loads(done.output)["settings"]["reps"] == reps, f"{words} ran other repetitions")
    return done


def _saved_tournament(reps: int) -> Process:
    with TemporaryDirectory() as folder:
        return _study(_BRIEF, reps, 1, f"--out={folder}")


def measure(small: bool) -> list[Row]:
    few, many, long = (2, 20, 1) if small else (1_000, 10_000, 150)
    if not small:
        _study(_LONG, 1, 1)  # compiles the kernel
    short_run, long_run = _saved_tournament(few), _saved_tournament(many)
    # In turns, so that a slow spell of the machine does not fall on one side.
    turns = [[_study(_LONG, long, jobs) for jobs in (1, 2)] for _ in range(1 if small else 3)]
    one, two = map(min, zip(*turns, strict=True))
    check(one.output == two.output, "two processes gave another result than one")
    return [
        Row(
            f"peak memory of a saved tournament of {many:,} repetitions",
            long_run.megabytes,
            f"{few:,} repetitions",
            short_run.megabytes,
            unit="MB",
        ),
        Row(f"`bumpsim {_LONG} --reps {long} --jobs 2`", two.seconds, "`--jobs 1`", one.seconds),
    ]
