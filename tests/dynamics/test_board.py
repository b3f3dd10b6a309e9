"""The dashboard without a browser: its model, and what the command refuses."""

import socket
import sys
from collections import Counter

import pytest
from matplotlib.figure import Figure

from experiments.dashboard import board
from experiments.dashboard.board import Board
from experiments.dashboard.choices import Choices
from experiments.dynamics import dynamics
from sim import example

CHOICES = Choices()


def started(choices=CHOICES, **settings):
    return Board(choices=choices, **choices.defaults() | settings)


def test_every_market_on_offer_plays_as_the_library_does():
    for name in CHOICES.controls()["market"]["values"]:
        model = started(market=name, gamma=0.1 + 0.2, update="random", seed=3, increment="1/8")
        model.step()
        market = (
            example(name, {"gamma": 0.3})
            if "example" in name
            else CHOICES.market(name, 0.25, 0.3, 3)
        )
        run = dynamics(market, update="random", seed=3, increment="1/8", rounds=1, graph=0)
        assert model.snapshot.outcome.market == run.played[-1]
        assert model.running == (run.verdict != "converged")


def test_the_mix_is_dealt_out_and_drawn():
    snapshot = started(share=25, others="overbidder", speculators=2, speculator="one-bid").snapshot
    assert Counter(snapshot.agents["strategy"]) == {"myopic": 4, "overbidder": 12, "one-bid": 2}
    bars = [
        bar
        for one in snapshot.plot_utilities(Figure().gca()).collections
        for bar in one.get_segments()
    ]
    heights = [top[1] for _, top in sorted(bars, key=lambda bar: bar[0][0])]
    assert heights == [float(result.utility) for result in snapshot.outcome]


def test_an_impossible_setting_or_a_failing_strategy_gets_a_message(tmp_path, monkeypatch):
    model = started(market="example-1", gamma=0, increment="0")
    model.step()
    assert (model.snapshot, model.running) == (None, False)
    assert "the increment" in model.problem

    (tmp_path / "mine.py").write_text(
        "from sim import Advertiser\n"
        "class Brittle(Advertiser):\n"
        "    def bid(self, seat, view): return 1 / (2 - view.round)\n"
    )
    model = started(Choices(plugins=[tmp_path / "mine.py"]), strategy="brittle")
    model.step()
    assert (model.snapshot.status, model.running) == ("Round 0", False)
    assert "ZeroDivisionError" in model.problem

    monkeypatch.setattr(board, "MOST_ROUNDS", 2)
    model = started(market="example-2")
    for _ in range(3):
        model.step()
    assert (model.snapshot.status, "stops at 2 rounds" in model.problem) == ("Round 2", True)


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    cli("dashboard").assert_refused('pip install ".[dashboard]"')


def test_bad_input_is_refused_before_anything_is_served(cli):
    pytest.importorskip("solara", reason="the dashboard extra is not installed")
    cli("dashboard", "missing.csv").assert_refused("missing.csv")
    cli("dashboard", "--port", 70_000).assert_refused("the port is 70000")
    cli("dashboard", "--host", "").assert_refused("the host is empty")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        cli("dashboard", "--port", port).assert_refused(f"127.0.0.1, port {port}", "in use")
