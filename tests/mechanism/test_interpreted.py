"""The kernel gives the same answers as plain Python, and a small job never loads the compiler."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from experiments.equilibria import enumerate_grid
from experiments.speculation import speculate
from sim import Bid, Market, MarketGenerator, settle
from sim.compiled import _EntryPoint, compiled, inlined, interpreted
from tests.support import ROOT, cases, rules_of, tied_market


@pytest.fixture
def interpret(monkeypatch):
    """From its call on, a function that cannot be interpreted fails the test."""

    def start():
        monkeypatch.setattr(interpreted, "steps_left", 10**9)
        monkeypatch.setattr(_EntryPoint, "__call__", lambda one, *all: interpreted.call(one, all))

    return start


def test_shared_auctions(interpret):
    interpret()
    for case in cases("auctions.jsonl"):
        rows = [Bid(str(row), bid["bid"], bid["slots"]) for row, bid in enumerate(case["bids"])]
        outcome = settle(Market.of(rows, rules_of(case)))
        for bid, result, curve in zip(case["bids"], outcome, outcome.curves(), strict=True):
            assert (result.status, result.payment) == (bid["status"], Fraction(bid["payment"]))
            assert curve.survival == Fraction(bid["survival"])


def test_shared_games(interpret):
    interpret()
    for case in cases("games.jsonl")[:20]:
        rows = [Bid(str(n), one["value"], one["slots"]) for n, one in enumerate(case["bidders"])]
        found = enumerate_grid(Market.of(rows, rules_of(case)), case["grid"])
        assert found.count == case["grid_equilibria"]


@pytest.mark.slow
def test_attacks_and_long_searches_are_those_of_the_machine_code(interpret):
    def answers():
        markets = [tied_market(seed, guaranteed=True) for seed in range(8)]
        wide = MarketGenerator(150, 60, choices="random", popularity=0).draw(1)
        frame = settle(wide).to_frame(exact=True)
        return [speculate(one).to_json(exact=True) for one in markets], frame.to_csv()

    expected = answers()
    interpret()
    assert answers() == expected


@inlined
def _add(numbers, index):
    numbers[index] += 1


@compiled
def _add_to_all(numbers):
    for index in range(len(numbers)):
        _add(numbers, index)


def test_a_call_that_runs_out_of_steps_is_undone(monkeypatch):
    monkeypatch.setattr(interpreted, "steps_left", 100)
    numbers = np.arange(200)
    with pytest.raises(interpreted.NeedsCompiling) as stopped:
        interpreted.call(_add_to_all, [numbers])
    assert stopped.value.__cause__ is not None, "it never began"
    assert numbers.tolist() == list(range(200))


@pytest.mark.parametrize("argument", [np.zeros(2), 0.5, np.random.default_rng(0)])
def test_floats_and_random_numbers_are_never_interpreted(monkeypatch, argument):
    monkeypatch.setattr(interpreted, "steps_left", 100)
    with pytest.raises(interpreted.NeedsCompiling):
        interpreted.call(compiled(lambda anything: 1), [argument])


@pytest.mark.slow
def test_commands_on_five_bids_load_no_compiler(tmp_path):
    (log := tmp_path / "five.csv").write_text("value,slots\n3,x|y\n5,x\n9,y\n14,x|y\n22,x\n")
    script = (
        "import sys; from experiments.cli.main import main\n"
        "for command in ('run', 'nash', 'dynamics', 'speculate'):\n"
        "    assert main([command, sys.argv[1]]) == 0 and 'numba' not in sys.modules, command"
    )
    subprocess.run([sys.executable, "-c", script, log], cwd=ROOT, check=True, capture_output=True)
