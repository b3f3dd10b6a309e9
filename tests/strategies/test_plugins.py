"""A plugin with modules and data files of its own."""

import sys
from fractions import Fraction

import pytest

from experiments.runner import Runner
from sim import InputError
from strategies.plugins import load_plugin

FILES = {
    "mine.py": """
from dataclasses import dataclass
from pathlib import Path
from margins import MARGIN
from sim import Advertiser

def extra(task=0):
    import late
    here = Path(__file__).parent
    with open(here / "diary.txt", "a") as diary:
        diary.write("asked")
    (here / "diary.txt").read_text()
    return MARGIN + late.EXTRA + int((here / ("tab" + "le.txt")).read_text())

@dataclass(frozen=True)
class Mine(Advertiser):
    def bid(self, seat, view):
        return seat.value + extra()
""",
    "margins.py": """
from pathlib import Path
from deep.base import BASE
MARGIN = BASE + int(Path(__file__).with_name("early.txt").read_text())
""",
    "deep/base.py": "BASE = 1",
    "early.txt": "10",
    "late.py": "EXTRA = 100",
    "table.txt": "1000",
}
STUDY = "generated:bidders=3:slots=1 --strategies truthful,mine --reps 2 --rounds 1 --jobs 1"


@pytest.fixture(autouse=True)
def import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


def project(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "mine.py"


def edit(file):
    file.write_text(file.read_text().replace("1", "2"))


def test_each_plugin_gets_its_own_neighbours_and_takes_them_to_a_worker(tmp_path):
    one, two = project(tmp_path / "one"), project(tmp_path / "two")
    edit(two.parent / "deep/base.py")
    first, second = load_plugin(one), load_plugin(two)
    assert (first.extra(), second.extra()) == (1111, 1112)

    def both(task):
        return [first.extra(), second.extra()]

    runner = Runner(eager=True, folder=tmp_path / "out")
    assert list(runner.map(both, 1, label="x", identity={})) == [[1111, 1112]]
    edit(one.parent / "table.txt")
    with pytest.raises(InputError, match=r"table\.txt, which has changed"):
        list(Runner(folder=tmp_path / "out").map(both, 1, label="x", identity={}))


@pytest.mark.parametrize("changed", ["deep/base.py", "early.txt", "late.py", "table.txt"])
def test_a_run_resumes_only_while_its_files_are_the_same(cli, tmp_path, monkeypatch, changed):
    def stopped(*_, **__):
        raise KeyboardInterrupt

    words = ["tournament", *STUDY.split(), "--plugin", project(tmp_path), "--out", tmp_path / "out"]
    monkeypatch.setattr("experiments.report.Result.save", stopped)
    assert cli(*words).status == 130
    assert "Resuming" in cli(*words).err
    edit(tmp_path / changed)
    cli(*words).assert_refused("Choose another folder")


def test_a_neighbour_never_hides_an_installed_module(tmp_path):
    (tmp_path / "fractions.py").write_text("raise ImportError")
    (tmp_path / "colorsys.py").write_text("raise ImportError")
    (tmp_path / "mine.py").write_text("import colorsys\nfrom fractions import Fraction")
    assert load_plugin(tmp_path / "mine.py").Fraction is Fraction


@pytest.mark.parametrize(("text", "kind"), [("\n1 / 0", "ZeroDivision"), ("\n1 +", "Syntax")])
def test_an_error_in_a_neighbour_names_both_places(tmp_path, text, kind):
    plugin = project(tmp_path)
    (tmp_path / "margins.py").write_text(text)
    with pytest.raises(InputError, match=rf"mine.py, line 4: {kind}Error.*\(margins.py, line 2\)"):
        load_plugin(plugin)
