"""The workers of a Dask scheduler."""

from __future__ import annotations

import sys
import time
from concurrent.futures import Future
from typing import Any

from experiments.report.manifest import product_version
from experiments.runner.batch import Batch, run_pickled
from experiments.runner.workers import Workers
from sim import InputError

CONNECT_SECONDS = 10.0
EMPTY_SECONDS = 120.0
"""How long a scheduler may have no workers, as while a batch queue starts or replaces them."""


class ClusterWorkers(Workers):
    """Dask itself moves the tasks of a dead worker to another."""

    def __init__(self, pickled: bytes, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'a scheduler needs Dask, an extra. Install it: pip install "bumpsim[cluster]"'
            ) from None
        self._address = address
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({_one_line(error)}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        # The result of a task, unlike scattered data, comes back if the worker holding it dies.
        self._work = self._client.submit(bytes, pickled, pure=False)
        self._threads, self._asked, self._manned = 0, -float("inf"), time.monotonic()

    def size(self) -> int:
        now = time.monotonic()
        if now - self._asked > 1:
            if self._client.status != "running":
                raise self._failure("the scheduler has gone")
            try:
                self._threads, self._asked = sum(self._client.nthreads().values()), now
            except Exception as error:
                raise self._failure(_one_line(error)) from error
            if self._threads:
                self._manned = now
            elif now - self._manned > EMPTY_SECONDS:
                raise self._failure(
                    f"it has had no workers for {EMPTY_SECONDS:g} s. "
                    f"Start some with `dask worker {self._address}`"
                )
        return max(1, self._threads)

    def submit(self, tasks: range) -> Future[Batch]:
        try:
            future: Future[Batch] = self._executor.submit(
                _run, self._work, tasks.start, tasks.stop, _versions()
            )
        except Exception as error:
            raise self._failure(_one_line(error)) from error
        return future

    def result(self, future: Future[Batch]) -> Batch | None:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._failure("the scheduler has gone")
        try:
            return future.result()
        except KilledWorker:
            raise self._failure("one task has killed several workers in turn") from None
        except Exception as error:
            raise self._failure(
                f"{_one_line(error)}. The scheduler and every worker need {_versions()}"
            ) from error

    def close(self) -> None:
        self._client.close()

    def _failure(self, cause: str) -> ConnectionError:
        return ConnectionError(f"the cluster at {self._address} failed: {cause}.")


def _versions() -> str:
    """Users' code travels compiled, and another Python could crash on it."""
    return (
        f"Python {sys.version_info.major}.{sys.version_info.minor} and bumpsim {product_version()}"
    )


def _run(pickled: bytes, start: int, stop: int, versions: str) -> Batch:
    if versions != _versions():
        raise RuntimeError(f"a worker has {_versions()}")
    return run_pickled(pickled, range(start, stop))


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__
