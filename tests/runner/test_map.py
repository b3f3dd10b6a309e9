"""The runner in one process: order, failures, and work that is saved and taken up again."""

import gc
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from experiments.runner import Runner, task_seed
from experiments.runner.batch import load_work
from sim import InputError


class Work:
    """Thirds, with a note of every task that ran."""

    def __init__(self, failing=None, error=ZeroDivisionError):
        self.ran, self.failing, self.error = [], failing, error

    def __call__(self, task):
        if task == self.failing:
            raise self.error(f"task {task}")
        self.ran.append(task)
        return Fraction(task, 3)


def thirds(count):
    return [Fraction(task, 3) for task in range(count)]


def run(work, count, folder=None, identity=None, **options):
    runner = Runner(folder=folder, **options)
    return list(runner.map(work, count, label="thirds", identity=identity or {}))


def stopped(folder, at=40, count=60):
    with pytest.raises(KeyboardInterrupt):
        run(Work(at, KeyboardInterrupt), count, folder)
    (file,) = (folder / "checkpoints").iterdir()
    return file


@pytest.mark.parametrize("count", [0, 1, 2, 1_000])
def test_every_task_runs_once_and_answers_come_in_order(count):
    work = Work()
    assert run(work, count) == thirds(count)
    assert work.ran == list(range(count))


def test_answers_before_a_failure_are_given():
    given = []
    with pytest.raises(ZeroDivisionError, match="task 9"):
        given.extend(Runner().map(Work(9), 20, label="thirds", identity={}))
    assert given == thirds(9)


def test_a_task_that_exits_is_a_failure():
    with pytest.raises(ChildProcessError, match="task 3 called exit"):
        run(Work(3, SystemExit), 5)


def test_what_a_task_prints_stays_off_standard_output(capsys):
    run(lambda task: print("chatter"), 2)
    assert capsys.readouterr() == ("", "chatter\n" * 2)


def test_an_endless_run_works_only_a_little_ahead():
    work = Work()
    answers = Runner().map(work, 10**12, label="thirds", identity={})
    assert [next(answers) for _ in range(2_000)] == thirds(2_000)
    answers.close()
    assert len(work.ran) < 2_300


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_finished_work_is_not_done_again(tmp_path, capsys, error):
    with pytest.raises(error):
        run(Work(37, error), 60, tmp_path, progress=True)
    assert "37 finished tasks are kept" in capsys.readouterr().err
    work = Work()
    assert run(work, 60, tmp_path, progress=True) == thirds(60)
    assert work.ran == list(range(37, 60))
    assert capsys.readouterr().err == f"Resuming in {tmp_path}: 37 tasks are done (thirds).\n"


def test_a_checkpoint_file_may_end_anywhere(tmp_path):
    file = stopped(tmp_path, 8, 12)
    whole = file.read_bytes()
    redone = []
    for size in range(0, len(whole) + 1, 7):
        file.write_bytes(whole[:size])
        work, again = Work(), Work()
        assert run(work, 12, tmp_path) == run(again, 12, tmp_path) == thirds(12)
        assert again.ran == []
        redone.append(len(work.ran))
    assert redone == sorted(redone, reverse=True)
    assert redone[0] == 12 > redone[-1]


def test_a_changed_digit_costs_one_batch(tmp_path):
    file = stopped(tmp_path)
    file.write_bytes(file.read_bytes().replace(b'"10/3"', b'"11/3"', 1))
    work = Work()
    assert run(work, 60, tmp_path) == thirds(60)
    assert 10 in work.ran
    assert not {0, 39} & set(work.ran)


@pytest.mark.parametrize(("count", "identity"), [(61, {}), (60, {"seed": 1})])
def test_another_study_is_refused_and_nothing_changes(tmp_path, count, identity):
    file = stopped(tmp_path)
    before, work = file.read_bytes(), Work()
    with pytest.raises(InputError, match="holds another study"):
        run(work, count, tmp_path, identity)
    assert (work.ran, file.read_bytes()) == ([], before)


def test_a_failure_before_any_work_leaves_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(Work(0), 5, tmp_path / "new" / "out")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_memory_does_not_grow_with_the_tasks(tmp_path):
    def peak(count):
        gc.collect()
        tracemalloc.start()
        runner = Runner(folder=tmp_path / str(count))
        for _ in runner.map(lambda task: "x" * (2_000 + task % 2), count, label="x", identity={}):
            pass
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    peak(1)
    assert peak(10_000) < 1.3 * peak(1_000)


def test_work_that_cannot_travel_stays_here_or_is_refused(tmp_path):
    with (tmp_path / "notes").open("w") as notes:

        def work(task):
            return notes.write("x")

        with pytest.warns(RuntimeWarning, match="runs in this one"):
            assert run(work, 2, jobs=2) == [1, 1]
        with pytest.raises(InputError, match="cannot be sent to other processes"):
            run(work, 2, jobs=2, eager=True)


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    run(Work(), 7, progress=True)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    run(Work(), 7, progress=True)
    out, err = capsys.readouterr()
    assert (out, "thirds" in err, "7/7" in err) == ("", True, True)


def test_work_that_a_worker_cannot_load_is_explained():
    with pytest.raises(ChildProcessError, match=r"cannot load the work.*no_such_module"):
        load_work(b"cno_such_module\nwork\n.")


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": 1.5}, {"scheduler": " "}, {"task_seconds": 0}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Runner(**options)


def test_seeds_never_change():
    # printf '[0, "market", 1]' | sha256sum
    assert (
        task_seed(0, "market", 1) == task_seed(np.int64(0), "market", np.int32(1)) == 0x10CBCC7FAD3D
    )


def test_seeds_differ_with_every_part():
    tasks = [
        (seed, kind, n) for seed in range(12) for kind in ("a", "b") for n in (*range(12), "1")
    ]
    assert len({task_seed(*task) for task in tasks}) == len(tasks)
