import os
import subprocess
import sys

INNER = "from sim.compiled import inlined\n@inlined\ndef number():\n    return {}\n"
OUTER = """
from part import number
from sim.compiled import compiled
@compiled
def answer():
    return number()
print(answer(), len(answer.stats.cache_hits))
"""


def answer_and_cache_hits(folder, **environment):
    command = [sys.executable, "-B", "whole.py"]
    (folder / "whole.py").write_text(OUTER)
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    return subprocess.check_output(command, cwd=folder, env=inherited | environment).split()


def test_compiled_code_is_kept_until_a_function_that_it_calls_changes(tmp_path):
    runs = []
    for number in (1, 1, 2):
        (tmp_path / "part.py").write_text(INNER.format(number))
        runs.append(answer_and_cache_hits(tmp_path))
    assert runs == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]


def test_it_compiles_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "part.py").write_text(INNER.format(3))
    blocked = tmp_path / "__pycache__"
    blocked.write_text("a file, so no folder can be made here or below")
    found = answer_and_cache_hits(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert found == [b"3", b"0"]
    assert not list(tmp_path.rglob("*.nbi"))
