import contextlib
import io
import json
import subprocess

import psutil
import pytest

from experiments.cli.main import main
from tests.runner import trap


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(trap.furnish(tmp_path))
    return tmp_path


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """What the trap's command prints when it runs in one process, with no output folder."""
    folder, printed = trap.furnish(tmp_path_factory.mktemp("serial")), io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        assert main([*map(str, trap.COMMAND), "--jobs", "1"]) == 0
    assert len(trap.visits(folder)) == trap.REPS
    return json.loads(printed.getvalue())


@pytest.fixture
def start(home):
    """Start a program in a process group of its own, as a shell does. None outlives the test."""
    started = []

    def launch(name, *words):
        log = home / f"{name}-{len(started)}"
        with open(f"{log}.out", "w") as out, open(f"{log}.err", "w") as err:
            command = [trap.program(name), *map(str, words)]
            process = psutil.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, process_group=0
            )
        process.out, process.err = log.with_suffix(".out"), log.with_suffix(".err")
        started.append(process)
        return process

    yield launch
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                member.kill()
        process.wait()
