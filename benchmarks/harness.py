"""What the benchmarks share: timing, and the row that each reports."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from sim import Market, read_log

Answer = TypeVar("Answer")

BUMPSIM = str(Path(sys.executable).with_name("bumpsim"))
ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BUMPSIM_DATA") or ROOT.parent / "shared" / "data")
"""The folder of the real bid logs, for tests and benchmarks alike."""


@dataclass(frozen=True)
class Row:
    """One measurement and, if it has a peer, that peer's in the same unit."""

    work: str
    ours: float
    beside: str = ""
    theirs: float | None = None
    unit: str = "s"

    @property
    def ratio(self) -> float | None:
        return None if self.theirs is None else self.ours / self.theirs


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The shortest of several runs, in seconds, and the answer."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    cpu: float


# A child's peak starts from its parent's size, so a small process launches and measures it.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
cpu = usage.ru_utime + usage.ru_stime
print(time.perf_counter() - start, usage.ru_maxrss, cpu, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def process(command: Sequence[str], repeats: int = 3) -> Process:
    """The quickest of several runs of a whole process, with its peak resident memory."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    runs = []
    for _ in range(repeats):
        launch = [sys.executable, "-S", "-c", _LAUNCHER, *command]
        done = subprocess.run(launch, capture_output=True, text=True, env=environment, check=False)
        check(done.returncode == 0, f"{command} failed: {done.stderr}")
        seconds, peak, cpu = map(float, done.stderr.splitlines()[-1].split())
        runs.append(Process(seconds, peak / per_megabyte, done.stdout, cpu))
    return min(runs)


def run_from(source: Path | str) -> list[str]:
    """The start of a command line that runs the ``bumpsim`` in this folder."""
    main = "from experiments.cli.main import main; sys.exit(main())"
    return [sys.executable, "-c", f"import sys; sys.path[0] = {str(source)!r}; {main}"]


def real_log(name: str, capacity: int = 1) -> Market | None:
    """A log from the folder that ``BUMPSIM_DATA`` names; without it, None and a notice."""
    path = DATA / name
    if not path.is_file():
        print(f"Skipped {name}: set BUMPSIM_DATA to the folder that holds it.", file=sys.stderr)
        return None
    return read_log(path, capacity=capacity)


def check(agrees: bool, complaint: str) -> None:
    """A time counts only if the answer is right."""
    if not agrees:
        raise SystemExit(f"wrong answer: {complaint}")
