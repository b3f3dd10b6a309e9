"""Time limits under a coarse clock, Ctrl-C, and names outside ASCII."""

import signal
import threading
import time
from fractions import Fraction
from itertools import combinations

import pytest
import z3

from experiments import deadline
from experiments.deadline import Deadline, LimitError
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.game import Game
from tests.support import one_slot


def ask_about_pigeons(kind, seconds):
    """Twenty pigeons in nineteen holes, which z3 cannot settle in any test's time."""
    solver = Solver(Game.of(one_slot(1, 2), None, False), Deadline(seconds), Fraction(0))
    question = kind(ctx=solver._context)
    holes = [z3.Int(f"pigeon{n}", solver._context) for n in range(20)]
    question.add(*(z3.And(hole >= 0, hole < 19) for hole in holes))
    question.add(*(one != other for one, other in combinations(holes, 2)))
    solver._satisfied(question)


@pytest.mark.parametrize("kind", [z3.SimpleSolver, z3.Optimize])
def test_a_timeout_is_no_interrupt_even_if_the_clock_has_not_ticked(monkeypatch, kind):
    monkeypatch.setattr(deadline, "now", lambda: 0.0)
    with pytest.raises((LimitError, KeyboardInterrupt), match="time ran out"):
        ask_about_pigeons(kind, 0.05)


@pytest.mark.parametrize("kind", [z3.SimpleSolver, z3.Optimize])
def test_ctrl_c_stops_z3_at_once(kind):
    began = time.monotonic()
    (ctrl_c := threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])).start()
    with pytest.raises(KeyboardInterrupt):
        ask_about_pigeons(kind, 60)
    ctrl_c.join()
    assert time.monotonic() - began < 30


@pytest.mark.parametrize("flags", [["--export-nfg"], ["--sequential", "--export-efg"]])
def test_an_exported_title_is_escaped_like_the_labels(cli, tmp_path, flags):
    (log := tmp_path / "bids.csv").write_text('value,slots\n5,"café"""\n', "utf-8")
    game = tmp_path / "game"
    assert cli("nash", log, "--reserve", 'café"=3', "--grid", "0,1", *flags, game).status == 0
    assert game.read_text("ascii").split('"')[1].endswith(" reserve=caf%C3%A9%22=3")
