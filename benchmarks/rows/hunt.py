"""Hunts from random starts over many seeds, bounded proofs, and the whole check of the paper."""

from __future__ import annotations

import json
from functools import partial

from benchmarks.harness import BUMPSIM, Row, check, process, timed
from experiments.hunt import hunt

_FALSE = ("lemma-1-response", "proposition-1", "conjecture", "lemma-6")
_TIGHT = ("lemma-4", "proposition-2")
_PROVED = ("no-deficit", "lemma-4")


def measure(small: bool) -> list[Row]:
    hunt("lemma-3", tries=10)  # compiling is no part of a hunt
    return [
        *(_refutation(claim, 1 if small else 20) for claim in _FALSE),
        *(_tightness(claim, *((1, 100) if small else (5, 10_000))) for claim in _TIGHT),
        *(_proof(claim, bids) for claim in _PROVED for bids in ((2,) if small else (4, 5))),
        _paper(small),
    ]


def _refutation(claim: str, seeds: int) -> Row:
    slowest = 0.0
    for seed in range(seeds):
        seconds, result = timed(partial(hunt, claim, seed=seed, tries=50_000), repeats=1)
        check(result.found, f"seed {seed} does not refute {claim}")
        slowest = max(slowest, seconds)
    work = f"refute and shrink {claim} on one core, the slowest of {seeds} seeds"
    return Row(work, slowest)


def _tightness(claim: str, seeds: int, tries: int) -> Row:
    """With α and γ fixed, since a large γ makes these bounds much easier to approach."""
    widest = 0.0
    for seed in range(seeds):
        result = hunt(claim, rules={"alpha": "1/4", "gamma": 1}, seed=seed, tries=tries)
        check(not result.found, f"seed {seed} refutes {claim}")
        widest = max(widest, float(max(result.tightness["slack"])))
    work = f"slack left in {claim} at α = 1/4, γ = 1 by {tries:,} tries, the worst of {seeds} seeds"
    return Row(work, 100 * widest, unit="% of the bound")


def _proof(claim: str, bids: int) -> Row:
    command = [BUMPSIM, "hunt", claim, "--prove", "--most-bids", str(bids), "--json", "--jobs", "2"]
    run = process(command, repeats=1)
    size = json.loads(run.output)["proved_up_to"]
    check(size == {"bids": bids, "slots": 2}, f"{claim} is proved up to {size}")
    work = f"prove {claim} up to {bids} bids on two slots, on two cores"
    return Row(work, run.seconds)


def _paper(small: bool) -> Row:
    command = [BUMPSIM, "paper", "--json", "--jobs", "1", *(["--tries", "50"] if small else [])]
    run = process(command, repeats=1)
    verdicts = [claim["verdict"] for claim in json.loads(run.output)["claims"]]
    counts = [verdicts.count(verdict) for verdict in ("holds", "corrected", "refuted")]
    check(counts == [12, 4, 5], f"the verdicts are {verdicts}")
    return Row("`bumpsim paper` on one core", run.seconds)
