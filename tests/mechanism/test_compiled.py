"""Saved machine code is used while it is sound and current, and never otherwise."""

import errno
import os
import subprocess
import sys
from types import ModuleType

import numba
import pytest

from sim.compiled import events, machine

INNER = "from sim.compiled import inlined\n@inlined\ndef number():\n    return {}\n"
OUTER = """
from part import number
from sim.compiled import compiled
@compiled
def answer():
    return number()
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import two modules afresh, as a new process would. Give the answer, and if it was loaded."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def imported(name, source):
        (file := tmp_path / f"{name}.py").write_text(source)
        monkeypatch.setitem(sys.modules, name, module := ModuleType(name))
        exec(compile(source, file, "exec"), vars(module))
        return module

    def run(number, meanwhile=lambda: None):
        imported("part", INNER.format(number))
        answer = imported("whole", OUTER).answer
        meanwhile()
        return answer(), bool(machine.entry_point(answer, None).stats.cache_hits)

    return run


def saved(folder):
    return list(folder.glob("__pycache__/*"))


def test_code_is_kept_until_a_function_that_it_calls_changes(run, tmp_path):
    assert [run(1), run(1), run(2), run(2)] == [(1, False), (1, True), (2, False), (2, True)]
    assert len(saved(tmp_path)) == 1


def test_loading_saved_code_counts_as_compiling(run, monkeypatch):
    def noting(method):
        def noted(*arguments):
            seen.append(events.is_compiling())
            return method(*arguments)

        return noted

    seen, dispatcher = [], numba.core.dispatcher._FunctionCompiler
    monkeypatch.setattr(machine._SavedCode, "load", noting(machine._SavedCode.load))
    monkeypatch.setattr(dispatcher, "compile", noting(dispatcher.compile))
    run(1)
    assert (seen[0], seen[-1]) == (True, True)
    assert not events.is_compiling()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:],
    ],
    ids=["empty", "cut", "one bit"],
)
def test_damaged_code_is_rebuilt(run, tmp_path, damage):
    run(1)
    (file,) = saved(tmp_path)
    file.write_bytes(damage(file.read_bytes()))
    assert [run(1), run(1)] == [(1, False), (1, True)]


def test_old_code_under_a_new_name_is_not_trusted(run, tmp_path):
    run(1)
    old = saved(tmp_path)[0].read_bytes()
    run(2)
    saved(tmp_path)[0].write_bytes(old)
    assert run(2) == (2, False)


def test_a_failed_save_stops_nothing_and_old_code_never_runs(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run(1)
    monkeypatch.setattr(os, "fsync", full)
    assert [run(2), run(2)] == [(2, False), (2, False)]


def test_an_upgrade_after_the_import_does_not_get_the_old_code(run, tmp_path):
    assert run(1, lambda: (tmp_path / "part.py").write_text(INNER.format(2))) == (1, False)
    assert run(2) == (2, False)


def test_other_libraries_get_their_own_code(run, monkeypatch):
    run(1)
    monkeypatch.setattr(machine, "_VERSIONS", ("newer",))
    assert run(1) == (1, False)


def test_the_files_of_numbas_own_cache_are_never_opened(run, tmp_path):
    (tmp_path / "__pycache__").mkdir()
    index = "whole.answer-4.py{}{}.nbi".format(*sys.version_info)
    (tmp_path / "__pycache__" / index).touch()
    assert [run(1), run(1)] == [(1, False), (1, True)]


def test_it_compiles_where_no_cache_can_be_written(run, tmp_path, monkeypatch):
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file, so no folder can be made here or below")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert [run(3), run(3)] == [(3, False), (3, False)]


INTERRUPTED = """
import signal
from numba.core.codegen import CPUCodeLibrary

def interrupt(library, module, code):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.raise_signal(signal.SIGINT)

CPUCodeLibrary._object_compiled_hook = classmethod(interrupt)

from sim.compiled import compiled

@compiled
def half(number):
    return number / 2

try:
    half(1.0)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_is_not_lost_while_llvm_hands_its_code_over(tmp_path):
    (script := tmp_path / "script.py").write_text(INTERRUPTED)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("interrupted\n", "")
