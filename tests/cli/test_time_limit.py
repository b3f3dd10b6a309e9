"""A command's time limit runs from its start."""

import pytest

from experiments import deadline
from experiments.deadline import Deadline, counting_start_up


@pytest.mark.parametrize(("start_up", "left"), [(3, 7), (8, 5)])
def test_starting_up_counts_once_and_leaves_the_search_half(monkeypatch, start_up, left):
    monkeypatch.setattr(deadline, "now", lambda: 100)
    with counting_start_up():
        monkeypatch.setattr(deadline, "now", lambda: 100 + start_up)
        assert [Deadline(None).passed(), Deadline(10).left, Deadline(10).left] == [False, left, 10]
    with counting_start_up():
        monkeypatch.setattr(deadline, "now", lambda: 200)
    assert Deadline(10).left == 10
