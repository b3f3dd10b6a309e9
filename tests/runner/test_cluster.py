"""A real Dask scheduler and two workers, with every port on 127.0.0.1."""

import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import psutil
import pytest

from experiments.runner import Runner, cluster
from experiments.tournament import tournament
from sim import Advertiser, InputError, MarketGenerator, StrategyError
from tests.runner.trap import COMMAND, REPS, alive, forget, until, visits

pytest.importorskip("distributed", reason="the cluster extra is not installed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX process groups")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SMALL = MarketGenerator(bidders=5, slots=2)


def address_in(file):
    try:
        return json.loads(file.read_text())["address"]
    except (OSError, ValueError):
        return None


def listening(process):
    return {one.laddr.ip for one in process.net_connections() if one.status == psutil.CONN_LISTEN}


@pytest.mark.slow
def test_a_cluster_from_start_to_failure(home, start, cli, uninterrupted, monkeypatch, caplog):
    """One test, since a cluster is slow to start."""
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(home))
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED", "False")
    scheduler = start("dask", "scheduler", *LOCAL, "--port", 0, "--scheduler-file", "where.json")
    address = until(lambda: address_in(home / "where.json"))
    monkeypatch.setattr(cluster, "NOTICE_SECONDS", 0)
    with monkeypatch.context() as impatient:
        impatient.setattr(cluster, "EMPTY_SECONDS", 0.5)
        waited = cli(*COMMAND, "--scheduler", address)
    notice, error = waited.err.splitlines()
    assert notice.startswith(f"Waiting for a worker of {address}: it has none")
    assert (waited.status, "has had no workers" in error) == (1, True)

    workers = [
        start("dask", "worker", address, *LOCAL, "--no-nanny", "--nthreads", 1) for _ in range(2)
    ]
    until(lambda: all("Registered to" in worker.err.read_text() for worker in workers))
    assert [listening(one) for one in (scheduler, *workers)] == [{"127.0.0.1"}] * 3

    def children(worker):
        return {child.pid for child in worker.children()}

    def once_both_have_worked(act):
        until(lambda: all(children(worker) & set(visits(home)) for worker in workers))
        act()
        (home / "slow").unlink()

    # A plugin gives the serial results, though a worker dies on the way.
    (home / "slow").touch()
    with ThreadPoolExecutor() as aside:
        done = aside.submit(once_both_have_worked, workers[0].kill)
        assert cli(*COMMAND, "--scheduler", address).json == uninterrupted
        done.result()
    assert os.getpid() not in visits(home)

    # So does an object from a module that only this process can import.
    (home / "elsewhere").mkdir()
    (home / "elsewhere" / "private_margins.py").write_text("def pad(value): return value + 1")
    monkeypatch.syspath_prepend(home / "elsewhere")
    import private_margins

    @dataclass(frozen=True)
    class Padder(Advertiser):
        limit: int = 10**6

        def bid(self, seat, view):
            return private_margins.pad(seat.value) if seat.value < self.limit else float("nan")

    def played(strategy, **where):
        return tournament(SMALL, [strategy, "coalition"], reps=8, rounds=1, runner=Runner(**where))

    assert played(Padder(), scheduler=address).to_json() == played(Padder()).to_json()
    with pytest.raises(StrategyError, match=r'of --seed 0: strategy "padder:limit=20"'):
        played(Padder(20), scheduler=address)

    # Ctrl-C ends an endless strategy on the cluster too, which is then free for the next study.
    forget(home)
    (home / "endless").touch()
    with ThreadPoolExecutor() as aside:
        aside.submit(lambda: until(lambda: visits(home)) and os.kill(os.getpid(), signal.SIGINT))
        assert cli(*COMMAND, "--scheduler", address).status == 130
    until(lambda: not psutil.pid_exists(visits(home)[0]))
    assert alive(workers[1])
    (home / "endless").unlink()

    # The loss of the scheduler ends the command, and a laptop finishes what is left.
    forget(home)
    (home / "slow").touch()
    with ThreadPoolExecutor() as aside:
        done = aside.submit(
            lambda: until(lambda: list(home.glob("out/*/*.jsonl"))) and scheduler.kill()
        )
        failed = cli(*COMMAND, "--scheduler", address, "--out", "out")
        done.result()
    assert failed.status == 1
    assert failed.err.endswith(f"error: the cluster at {address} failed: the scheduler has gone.\n")
    assert [record for record in caplog.records if record.name.startswith("distributed")] == []
    workers[1].kill()
    workers[1].wait()
    (home / "slow").unlink()
    forget(home)
    assert cli(*COMMAND, "--jobs", 1, "--out", "out").json == uninterrupted
    assert 0 < len(visits(home)) < REPS


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            tournament(SMALL, runner=Runner(scheduler=address))


def test_without_dask_the_error_says_how_to_get_it(monkeypatch, cli):
    monkeypatch.setitem(sys.modules, "distributed", None)
    cli("sweep", "--scheduler", "tcp://127.0.0.1:1").assert_refused(
        'pip install "dask[distributed]"'
    )
