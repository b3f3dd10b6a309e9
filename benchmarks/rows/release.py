"""A tournament on Snapchat beside the same one in release 0.1.0. Whole processes, on one core."""

from __future__ import annotations

import io
import json
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import DATA, ROOT, Process, Row, check, process, real_log, run_from
from benchmarks.rows.tournament import SEALED

_RELEASE, _LOG = "2946e38", "snapchat-2018.csv"


def _played(source: Path, reps: int) -> Process:
    flags = [f"--strategies={SEALED}", f"--reps={reps}", "--jobs=1", "--json"]
    return process([*run_from(source), "tournament", str(DATA / _LOG), *flags], 1)


def measure(small: bool) -> list[Row]:
    archive = subprocess.run(["git", "archive", _RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print("Skipped release 0.1.0: it needs a clone with its history.", file=sys.stderr)
    if archive.returncode or real_log(_LOG) is None:
        return []
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        sources = ROOT, Path(folder)
        # The first turn compiles. Later ones alternate, so that a slow spell falls on both sides.
        turns = [[_played(one, reps) for one in sources] for reps in (1, *[1 if small else 20] * 2)]
    ours, theirs = map(min, zip(*turns[1:], strict=True))
    gains = [[row["gain"] for row in json.loads(one.output)["gains"]] for one in (ours, theirs)]
    check(gains[0] == gains[1], "the release has other gains")
    return [Row(f"a tournament on {_LOG}", ours.seconds, "release 0.1.0", theirs.seconds, 1 / 3)]
