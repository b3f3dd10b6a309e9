"""The schedule against workers that finish in any order and die at any time."""

import random
from concurrent.futures import Future

import pytest

from experiments.runner import schedule
from experiments.runner.batch import run_batch
from experiments.runner.schedule import Schedule
from experiments.runner.workers import Workers


class Unruly(Workers):
    """Its batches end in a random order, the oldest mostly last, and some are cut short."""

    def __init__(self, work, rng, deadly=lambda tasks: False):
        self.work, self.rng, self.deadly = work, rng, deadly
        self.pending, self.highest, self.closed = [], 0, 0

    def size(self):
        return 3

    def submit(self, tasks):
        self.pending.append((Future(), tasks))
        self.highest = max(self.highest, tasks.stop)
        return self.pending[-1][0]

    def finish_one(self, *_, **__):
        first = self.rng.random() < 0.02 or len(self.pending) == 1
        future, tasks = self.pending.pop(0 if first else self.rng.randrange(1, len(self.pending)))
        share = tasks[: self.rng.choice([len(tasks), len(tasks), 1])]
        future.set_result(None if self.deadly(tasks) else run_batch(self.work, share))

    def result(self, future):
        return future.result()

    def close(self):
        self.pending, self.closed = [], self.closed + 1


@pytest.fixture
def answers(monkeypatch):
    def run(workers, count):
        monkeypatch.setattr(schedule, "wait", workers.finish_one)
        plan = Schedule(
            None,
            count,
            start_workers=lambda _: workers,
            eager=True,
            checkpoints=None,
            report=lambda _: None,
        )
        for batch in plan.batches():
            yield from batch.results

    return run


@pytest.mark.parametrize("seed", range(20))
def test_answers_are_whole_and_in_order(answers, seed):
    rng = random.Random(seed)
    fatal = set(rng.sample(range(300), 2))

    def deadly(tasks):
        hit = fatal.intersection(tasks)
        fatal.difference_update(hit)
        return bool(hit)

    workers = Unruly(lambda task: -task, rng, deadly)
    assert list(answers(workers, 300)) == [-task for task in range(300)]
    assert workers.closed in (1, 2)


@pytest.mark.parametrize("seed", range(20))
def test_the_earliest_failure_is_the_one_reported(answers, seed):
    def work(task):
        if task >= 50 and task % 7 == 0:
            raise ValueError(task)
        return task

    given = []
    with pytest.raises(ValueError, match=r"^56$"):
        given.extend(answers(Unruly(work, random.Random(seed)), 300))
    assert given == list(range(56))


def test_a_task_that_kills_every_worker_ends_the_run(answers):
    workers = Unruly(abs, random.Random(0), lambda tasks: 5 in tasks)
    with pytest.raises(ChildProcessError, match="workers died 3 times"):
        list(answers(workers, 300))


def test_deaths_far_apart_do_not_add_up(answers):
    fatal = []
    workers = Unruly(abs, random.Random(0), lambda tasks: fatal and fatal.pop())
    given = []
    for answer in answers(workers, 5_000):
        given.append(answer)
        if workers.closed < 4 and not fatal:
            fatal.append(True)
    assert (given, workers.closed) == (list(range(5_000)), 4)


@pytest.mark.parametrize("seed", range(5))
def test_the_task_that_all_wait_for_is_never_held_back(answers, monkeypatch, seed):
    """A cluster shrinks, so that finished batches more than fill the room that is left."""
    monkeypatch.setattr(schedule, "MAX_BATCH_TASKS", 4)
    workers = Unruly(abs, random.Random(seed))
    workers.size = lambda: workers.rng.choice([1, 1, 1, 5])
    assert list(answers(workers, 1_000)) == list(range(1_000))


def test_a_slow_batch_holds_the_others_back(answers, monkeypatch):
    monkeypatch.setattr(schedule, "MAX_BATCH_TASKS", 2)
    workers = Unruly(abs, random.Random(0))
    leads = [workers.highest - task for task in answers(workers, 1_000)]
    assert 20 < max(leads) <= 2 * (3 * schedule.MAX_BATCHES_AHEAD + 2)


class Ready(Unruly):
    """Its batches end at once."""

    def submit(self, tasks):
        future = super().submit(tasks)
        self.finish_one()
        return future


@pytest.mark.parametrize(
    ("seconds", "alone"),
    [
        ([0.1] * 20, 20),
        ([1.5] + [0.1] * 19, 20),  # the first task also pays for imports
        ([1] * 20, 2),
        ([30] * 20, 1),
        ([30] * 2, 2),  # one worker would be no quicker
    ],
)
def test_workers_start_only_for_a_long_job(monkeypatch, seconds, alone):
    here, started = [], []

    def work(task):
        here.append(seconds[task])
        return task

    def start(tasks_left):
        started.append(tasks_left)
        return Ready(abs, random.Random(0))

    monkeypatch.setattr("experiments.runner.batch.now", lambda: sum(here))
    count = len(seconds)
    plan = Schedule(work, count, start_workers=start, eager=False, checkpoints=None, report=abs)
    assert [answer for batch in plan.batches() for answer in batch.results] == list(range(count))
    assert len(here) == alone
    assert started == ([] if alone == count else [count - alone])
