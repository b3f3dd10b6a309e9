"""A new user's likely mistakes get an error that points to the remedy."""

import io
import subprocess
import sys
from functools import partial

import pytest

from experiments import dynamics, equilibria, evolution, replay, speculation
from experiments.sweep import sweep
from experiments.tournament import tournament
from sim import (
    Advertiser,
    AuctionModel,
    InputError,
    MarketGenerator,
    Speculator,
    StrategyError,
    Team,
    write_log,
)
from strategies import Truthful
from tests.support import one_slot

ON_ONE_MARKET = [
    replay.replay,
    replay.plot_timeline,
    equilibria.check,
    equilibria.decide,
    equilibria.search,
    equilibria.has_equilibrium,
    partial(equilibria.enumerate_grid, grid=[1]),
    partial(equilibria.export_nfg, grid=[1], path="unwritten.nfg"),
    dynamics.dynamics,
    dynamics.response_graph,
    speculation.speculate,
    partial(write_log, target=io.StringIO()),
    partial(AuctionModel, advertisers=Truthful()),
]
REPEATED = [tournament, sweep, evolution.evolve, evolution.free_entry, speculation.forecast_decay]


@pytest.mark.parametrize("call", ON_ONE_MARKET + REPEATED)
def test_a_path_is_no_market(call):
    with pytest.raises(InputError, match=r"'m\.csv' is no market.*open_market"):
        call("m.csv")


def test_a_generator_must_be_drawn_from():
    with pytest.raises(InputError, match=r"\.draw\(seed\)"):
        equilibria.decide(MarketGenerator())


@pytest.mark.parametrize("call", REPEATED)
def test_an_unknown_keyword_is_named(call):
    with pytest.raises(InputError, match=r'keyword "rep".*"reps"'):
        call(rep=2)
    with pytest.raises(InputError, match=r"with_rules\(ties=.*MarketGenerator\(rules="):
        call(ties="oldest")


@pytest.mark.parametrize("words", [["mine.py"], ["--strategies", "mine.py"]])
def test_a_python_file_is_a_plugin(cli, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("from sim import Advertiser\n")
    cli("tournament", *words).assert_refused("--plugin mine.py")


@pytest.mark.parametrize(
    ("words", "base", "method"),
    [
        ("tournament --strategies", "sim import Advertiser", "bid"),
        ("sweep --mechanisms", "experiments.rivals import Mechanism", "sell"),
    ],
)
def test_parameters_need_the_decorator(cli, tmp_path, words, base, method):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        f"from {base} as Base\n"
        f"class Padder(Base):\n    margin: float = 0.1\n    def {method}(self, a, b): ...\n"
    )
    ran = cli(*words.split(), "padder:margin=0.2", "--plugin", plugin)
    ran.assert_refused("@dataclass(frozen=True)", "Padder", '"margin"')


def test_a_built_in_strategy_is_not_told_to_be_a_dataclass(cli):
    ran = cli("tournament", "--strategies", "truthful:margin=1")
    ran.assert_refused('unknown parameter of truthful "margin"')


def test_a_forgotten_return_is_named():
    class Mute(Advertiser):
        def bid(self, seat, view):
            pass

    class Idle(Speculator):
        def offers(self, view):
            pass

    with pytest.raises(StrategyError, match=r'as bidder "a" .*method bid returned None'):
        AuctionModel(one_slot(1), Mute()).step()
    with pytest.raises(StrategyError, match="method offers returned None"):
        AuctionModel(one_slot(1), Truthful(), [Team(Idle())]).step()


@pytest.mark.slow
def test_a_notebook_without_widgets_imports_the_model_quietly():
    code = """
import sys, types, warnings
sys.modules["ipywidgets"] = None
sys.modules["ipykernel.zmqshell"] = types.ModuleType("zmqshell")
sys.modules["IPython"] = types.SimpleNamespace(get_ipython=object)
import {}
"""
    ours, mesas = (
        subprocess.run(
            [sys.executable, "-c", code.format(name)], capture_output=True, text=True, check=True
        ).stderr
        for name in ("sim.model.model", "tqdm.auto")
    )
    assert "IProgress" in mesas
    assert ours == ""
