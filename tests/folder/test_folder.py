"""An output folder: whole after any failure, and never at the cost of other files."""

import io
import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import pytest

from experiments import load
from experiments.report.codec import encode
from experiments.runner import Runner
from experiments.sweep import sweep
from sim import InputError, MarketGenerator
from tests.runner.trap import program

SMALL = MarketGenerator(bidders=5, slots=2)
COMMAND = [
    "sweep",
    "generated:bidders=5:slots=2",
    "--gamma",
    1,
    "--speculator",
    "none",
    "--jobs",
    1,
]


def contents(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def swept(**options):
    return sweep(SMALL, gamma=1, speculator=None, **{"reps": 2} | options)


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path("out")


@pytest.fixture
def run(cli, out):
    return lambda *words, reps=3: cli(*COMMAND, "--reps", reps, "--out", out, *words)


def test_it_records_its_origin_and_loads_as_it_was(out, run):
    printed = run("--seed", 8, "--json").json
    record = json.loads((out / "result.json").read_text())
    assert (record["format"], record["bumpsim"]) == (1, version("bumpsim"))
    assert record["command"].endswith("--reps 3 --out out --seed 8 --json")
    assert record["settings"].items() >= {"seed": 8, "reps": 3, "alpha": "1/4"}.items()
    assert load(out).to_json() == printed
    assert encode(load(out)) == encode(swept(reps=3, seed=8))
    files = {"cells.csv", "points.tex", "truthful.tex"}
    files |= {"manifest.json", "report.html", "result.json"}
    assert contents(out).keys() - {".bumpsim-lock"} == files


def test_the_same_study_may_be_run_again_in_another_way(out, run):
    run()
    before = contents(out)
    assert run("--json", "--jobs", 2).status == run().status == 0
    assert contents(out) == before


def test_another_study_is_refused(out, run):
    run()
    before = contents(out)
    run("--seed", 1).assert_refused("holds another study", "--reps 3")
    with pytest.raises(InputError, match="holds another study"):
        swept().save(out)
    assert contents(out) == before


@pytest.mark.parametrize("log", ["log.csv", "-"])
def test_the_same_words_on_another_log_are_another_study(out, cli, monkeypatch, log):
    def replayed(value):
        text = f"bidder,value,slots\na,{value},s\n"
        Path("log.csv").write_text(text)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return cli("run", log, "--out", out)

    monkeypatch.setattr("experiments.replay.Replay.figures", lambda _: ())  # they are slow
    assert replayed(1).status == replayed(1).status == 0
    before, refused = contents(out), replayed(2)
    assert (refused.status, "another study" in refused.err) == (2, True)
    assert contents(out) == before


def test_a_result_does_not_bury_an_unfinished_study(out):
    with pytest.raises(ZeroDivisionError):
        list(Runner(folder=out).map(lambda task: 1 / (task - 3), 9, label="x", identity={}))
    with pytest.raises(InputError, match="holds another study"):
        swept().save(out)
    with pytest.raises(InputError, match="unfinished study"):
        load(out)


def test_the_library_saves_where_its_runner_worked(out):
    result = swept(runner=Runner(folder=out))
    assert encode(load(result.save(out))) == encode(result)
    assert not (out / "checkpoints").exists()


@pytest.mark.parametrize("name", ["notes.txt", "cells.csv", "manifest.json", "checkpoints/a.jsonl"])
def test_a_folder_of_the_users_is_left_alone(out, run, name):
    (out / name).parent.mkdir(parents=True)
    (out / name).write_text('{"mine": true}')
    run().assert_refused("out", Path(name).parts[0])
    assert contents(out) == {str(Path(name)): b'{"mine": true}'}


def test_files_added_or_edited_later_are_kept(out, run):
    run()
    (out / "notes.txt").write_text("mine")
    assert run().status == 0
    (out / "cells.csv").write_text("edited")
    run().assert_refused("cells.csv", "would be overwritten")
    with pytest.raises(InputError, match="would be overwritten"):
        load(out).save(out)
    assert [(out / name).read_text() for name in ("notes.txt", "cells.csv")] == ["mine", "edited"]


def test_a_manifest_cannot_point_outside_its_folder(out, run):
    run()
    Path("thesis.txt").write_bytes((out / "cells.csv").read_bytes())
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["files"]["../thesis.txt"] = manifest["files"]["cells.csv"]
    (out / "manifest.json").write_text(json.dumps(manifest))
    run().assert_refused("damaged")
    assert Path("thesis.txt").exists()


def test_it_is_saved_though_nobody_reads_the_output(out):
    """As in `bumpsim sweep --out out | head -1`."""
    reader, writer = os.pipe()
    os.close(reader)
    words = [program("bumpsim"), *map(str, COMMAND), "--reps", "2", "--out", out]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE, timeout=600, check=False)
    os.close(writer)
    assert b"Traceback" not in done.stderr
    assert encode(load(out)) == encode(swept())


def test_bad_input_leaves_no_folder(out, run):
    run("--objective", "profit").assert_refused("objective")
    assert not out.exists()


@pytest.mark.parametrize("replacing", [False, True])
@pytest.mark.slow
def test_a_process_may_be_killed_between_any_two_writes(out, run, monkeypatch, replacing):
    """A copy of the folder is what kill -9 would leave at that moment."""
    copies = []
    if replacing:
        run("--exact")

    def copying(step):
        def copy_first(*arguments, **options):
            copies.append(shutil.copytree(out, f"copy-{len(copies)}"))
            return step(*arguments, **options)

        return copy_first

    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        run()
    whole = contents(out)
    assert len(copies) > 10
    for copy in copies:
        shutil.rmtree(out)
        Path(copy).rename(out)
        if (out / "result.json").exists() and not replacing:
            assert contents(out)["report.html"] == whole["report.html"]
        assert run().status == 0
        assert contents(out) == whole


@contextmanager
def room_for(size):
    """The kernel writes what fits in a file and then refuses, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_loses_nothing(out, run):
    assert run(reps=15).status == 0
    whole = contents(out)
    shutil.rmtree(out)
    kept = []
    for size in (0, 1_200, 2_400, len(whole["report.html"]) - 1):
        with room_for(size):
            failed = run(reps=15)
        assert failed.status == 1
        assert "error: out: File too large. Mend that and run the same command" in failed.err
        kept.append(sum(len(text) for name, text in contents(out).items() if "jsonl" in name))
    assert kept[0] < kept[1] < kept[2] < kept[3]
    assert "Mean revenue" in failed.out
    assert "15 tasks are done" in run(reps=15).err
    assert contents(out) == whole
