"""Real worker processes, and what may befall them and their parent."""

import os
import re
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import psutil
import pytest

from experiments import load
from experiments.runner import Runner
from experiments.runner.progress import count_matches, matches_played
from experiments.tournament import tournament
from sim import Advertiser, MarketGenerator, StrategyError
from tests.runner.trap import COMMAND, REPS, alive, forget, until, visits

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")


@pytest.mark.slow
def test_a_study_outlives_a_dead_worker_ctrl_c_and_kill(home, start, cli, uninterrupted):
    def new_workers(parent, known=()):
        return until(lambda: set(visits(home)) - {parent.pid, *known})

    (home / "slow").touch()
    first = start("bumpsim", *COMMAND, "--jobs", 2, "--out", "out")
    worker = min(new_workers(first))
    family = first.children(recursive=True)
    assert worker in [member.pid for member in family]
    cli(*COMMAND, "--out", "out").assert_refused("in use by another")

    os.kill(worker, signal.SIGKILL)
    new_workers(first, [member.pid for member in family])
    family += first.children(recursive=True)
    os.killpg(first.pid, signal.SIGINT)
    assert first.wait(120) == 130
    until(lambda: not any(map(alive, family)))
    said = first.err.read_text().replace("chatter", "").split("\n")
    kept, last = filter(None, said)
    assert ("finished tasks are kept in out" in kept, last) == (True, "error: interrupted.")
    assert first.out.read_text() == ""

    forget(home)
    second = start("bumpsim", *COMMAND, "--jobs", 2, "--out", "out")
    until(lambda: len(visits(home)) > 5 and len(second.children()) >= 4)
    family = second.children(recursive=True)
    second.kill()
    until(lambda: not any(map(alive, family)))

    (home / "slow").unlink()
    forget(home)
    assert cli(*COMMAND, "--jobs", 1, "--out", "out").json == uninterrupted
    assert 0 < len(visits(home)) < REPS - int(kept.split()[0])
    assert load("out").to_json() == uninterrupted


@pytest.mark.slow
def test_a_strategy_object_gives_the_same_results_in_workers(home):
    parent = os.getpid()

    @dataclass(frozen=True)
    class Fickle(Advertiser):
        margin: float

        def bid(self, seat, view):
            assert (os.getpid() == parent) == (home / "serial").exists()
            return round(float(seat.value) * (1 + self.margin * view.rng.random()), 2)

    def played(runner):
        market = MarketGenerator(bidders=5, slots=2)
        return tournament(market, [Fickle(0.5), "geometric"], reps=12, rounds=1, runner=runner)

    parallel = played(Runner(jobs=2, eager=True))
    (home / "serial").touch()
    serial = played(Runner())
    assert parallel.to_json() == serial.to_json()
    assert serial.scores["fickle:margin=0.5"].nunique() > 6


def test_a_failure_in_a_worker_reads_as_it_does_here(tmp_path):
    class Awkward(Exception):
        """Pickle cannot rebuild it."""

        def __init__(self, first, second):
            super().__init__(f"{first} {second}")

    @dataclass(frozen=True)
    class Frail(Advertiser):
        def bid(self, seat, view):
            if seat.value > 40:
                raise Awkward("too", "dear")
            return seat.value

    messages = []
    for runner in (Runner(), Runner(jobs=1, eager=True, folder=tmp_path)):
        with pytest.raises(StrategyError, match=r'--seed 0: strategy "frail".*too dear') as failure:
            tournament(MarketGenerator(4, 2), [Frail], reps=50, rounds=1, runner=runner)
        messages.append(str(failure.value))
    assert messages[0] == messages[1]
    assert len(next(tmp_path.glob("checkpoints/*")).read_text().splitlines()) > 1


def test_an_endless_task_is_killed_at_its_time_limit_even_without_pgrep(home, cli, monkeypatch):
    monkeypatch.setenv("PATH", str(home))
    (home / "endless").touch()
    ran = cli(*COMMAND, "--jobs", 1, "--task-seconds", 3)
    assert ran.status == 1
    assert re.match(
        r"error: task 0 was stopped at its time limit of 3 s, in strategies.py, line 1[67]\. ",
        ran.err.splitlines()[-1],
    )
    (worker,) = visits(home)
    assert not psutil.pid_exists(worker)


def test_a_workers_matches_are_counted_before_its_task_ends(tmp_path):
    def work(task):
        count_matches(7)
        while not (tmp_path / "seen").exists():
            time.sleep(0.02)

    before = matches_played()
    with ThreadPoolExecutor() as aside:
        aside.submit(
            lambda: until(lambda: matches_played() > before) and (tmp_path / "seen").touch()
        )
        list(Runner(task_seconds=60).map(work, 1, label="long", identity={}))
    assert matches_played() == before + 7
