import gc
import json
import signal
from collections import Counter
from dataclasses import dataclass

import pytest

from experiments.cli.main import main
from sim.compiled import interpreted

# Otherwise the first small tests of a process would never meet the machine code.
interpreted.steps_left = 0
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the slow cases of ``mostly_slow`` tests, before ``-m`` chooses among them."""
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("mostly_slow"):
            if seen[item.function] % mark.kwargs["but_every"]:
                item.add_marker("slow")
            seen[item.function] += 1


def pytest_collection_finish():
    """As the command does. Otherwise the collector keeps walking every library's objects."""
    gc.set_threshold(100_000)
    gc.freeze()


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def assert_refused(self, *words):
        """Bad input: status 2, and one line that holds all these words."""
        assert (self.status, self.out) == (2, "")
        (line,) = [line for line in self.err.splitlines() if not line.startswith("warning")]
        assert all(word in line for word in words), line


@pytest.fixture
def cli(capsys):
    """Run a command in this process, as in ``cli("run", path, "--json").json``."""

    def run(*words):
        status = main([str(word) for word in words])
        return Ran(status, *capsys.readouterr())

    return run
