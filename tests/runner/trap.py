"""A user's folder with a plugin that tells which process runs it, and the means to watch it."""

import sys
import time
from pathlib import Path

import psutil

PLUGIN = """
import os, time
from dataclasses import dataclass
from pathlib import Path
from sim import Advertiser

HERE = Path(__file__).parent

@dataclass(frozen=True)
class Jitter(Advertiser, steady=True):
    def bid(self, seat, view):
        if seat.position == 0:
            print("chatter")
            with open(HERE / "visits", "a") as visits:
                print(os.getpid(), file=visits)
            while (HERE / "endless").exists():
                pass
            if (HERE / "slow").exists():
                # Ever slower, so that tasks are left however long workers take to start.
                time.sleep(0.05 * len((HERE / "visits").read_text().split()))
        return round(float(seat.value) * (1 + view.rng.random()), 2)
"""
REPS = 100
COMMAND = [
    *("sweep", "generated:bidders=5:slots=2", "--gamma", 1, "--rounds", 1, "--reps", REPS),
    *("--speculator", "none", "--advertiser", "jitter", "--plugin", "strategies.py", "--json"),
]


def program(name):
    return str(Path(sys.executable).with_name(name))


def furnish(folder):
    """The folder's own modules have the names of bumpsim's, and must not be taken for them."""
    (folder / "strategies.py").write_text(PLUGIN)
    (folder / "experiments").mkdir()
    (folder / "experiments" / "__init__.py").write_text("raise ImportError('the wrong one')")
    (folder / "visits").touch()
    return folder


def visits(folder):
    """The process that ran each task, since the last ``forget``."""
    return [int(line) for line in (folder / "visits").read_text().split("\n")[:-1]]


def forget(folder):
    (folder / "visits").write_text("")


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
