"""A tournament of one repetition as the market grows tenfold. Whole processes are measured."""

from __future__ import annotations

import json

from benchmarks.harness import BUMPSIM, Process, Row, check, process

_SEALED = "truthful,myopic,underbidder,overbidder,geometric,coalition,one-bid"


def _played(bidders: int) -> Process:
    market = f"generated:bidders={bidders}:slots={bidders // 5}"
    flags = [f"--strategies={_SEALED}", "--reps=1", "--jobs=1", "--json"]
    done = process([BUMPSIM, "tournament", market, *flags], 1)
    check(len(json.loads(done.output)["ranking"]) == 7, "a strategy was not ranked")
    return done


def measure(small: bool) -> list[Row]:
    few = 5 if small else 1_000
    if not small:
        _played(few)  # compiles the kernel
    less, more = _played(few), _played(few * (2 if small else 10))
    work, beside = "a tournament of ten times the bidders", f"{few:,} bidders"
    return [
        Row(work, more.seconds, beside, less.seconds),
        Row(f"{work}: peak memory", more.megabytes, beside, less.megabytes, unit="MB"),
    ]
