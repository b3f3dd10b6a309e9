"""``bumpsim hunt``: its JSON, its folder, plugins, workers and a cluster."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from experiments import load
from experiments.hunt import hunt, prove
from experiments.runner import Runner

PLUGIN = '''
import os
from pathlib import Path

from experiments.hunt import Claim, at_most

class FewBumps(Claim):
    """At most three bids are bumped."""

    def holds(self, outcome):
        Path(__file__).with_name(f"{os.getpid()}.pid").touch()
        return at_most(outcome.totals.bumped, 3, what="the number bumped")
'''


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


def test_a_find_replays_from_its_folder(cli, tmp_path):
    answer = cli("hunt", "conjecture", "--gamma", 2, "--json", "--exact", "--out", tmp_path).json
    assert (answer["found"], answer["gamma"]) == (True, "2")
    assert {"tried", "alpha", "boundary", "ties"} < answer.keys()
    assert answer["log"][0].keys() == {"bidder", "owner", "value", "bid", "slots"}
    assert answer["deviation"].keys() == {"bidder", "bid", "slots"}
    for log, side in (("counterexample", "value"), ("counterexample-deviation", "bound")):
        bids = cli("run", tmp_path / f"{log}.csv", "--json", "--exact").json["bids"]
        (liar,) = (bid for bid in bids if bid["bidder"] == answer["deviation"]["bidder"])
        assert liar["utility"] == answer[side]
    assert load(tmp_path).to_json(exact=True) == answer


def test_finding_nothing_is_an_answer(cli, tmp_path):
    answer = cli("hunt", "revenue", "--tries", 70, "--json", "--out", tmp_path).json
    assert (answer["claim"], answer["found"], answer["tried"]) == ("theorem-4", False, 70)
    assert "log" not in answer
    totals = cli("run", tmp_path / "closest-1.csv", "--json").json["totals"]
    assert answer["closest"][0]["ratio"] == pytest.approx(totals["revenue"] / totals["vcg_revenue"])


def test_the_list_holds_a_users_claim(cli, plugin):
    claims = cli("hunt", "--plugin", plugin, "--json").json["claims"]
    assert {"claim": "few-bumps", "statement": "At most three bids are bumped."} in claims
    assert "lemma-6-repaired" in cli("hunt").out


def test_a_mechanism_that_is_loaded_but_not_chosen_is_pointed_out(cli, tmp_path):
    (path := tmp_path / "stingy.py").write_text(
        "from sim import Mechanism\n"
        "class Stingy(Mechanism, name='stingy'):\n"
        "    def bump_payment(self, booking): return 0\n"
    )
    words = ("hunt", "truthful-utility", "--prove", "--most-bids", 2, "--jobs", 1, "--plugin", path)
    forgotten, chosen = cli(*words), cli(*words, "--mechanism", "stingy")
    assert forgotten.out.startswith("Proved")
    assert forgotten.err.count("add --mechanism stingy") == 1
    assert chosen.out.startswith("Refuted")
    assert "Still proved" in chosen.out
    assert "warning" not in chosen.err + cli(*words, "--mechanism", "paper").err


def test_bad_input(cli, plugin):
    cli("hunt", "conjectur").assert_refused('Did you mean "conjecture"')
    cli("hunt", "example-5").assert_refused("bumpsim paper")
    cli("hunt", "conjecture", "--alpha", "-1").assert_refused("alpha")
    plugin.write_text(PLUGIN.replace("(Claim)", "(Claim, name='lemma-6')"))
    cli("hunt", "lemma-6", "--plugin", plugin).assert_refused("mine.py", "is taken")
    plugin.write_text("")
    cli("hunt", "lemma-6", "--plugin", plugin).assert_refused("mine.py", "holds no claim")


def assert_same_as_serial(plugin, **where):
    def answer(**where):
        runner = Runner(**where)
        shared = {"plugins": [plugin], "worst": True, "runner": runner}
        found = hunt("few-bumps", tries=400, **shared)
        return found.to_json(), prove("few-bumps", most_bids=2, **shared).to_json()

    serial = answer()
    assert (serial[0]["found"], serial[1]["verdict"]) == (True, "proved")
    assert len(list(plugin.parent.glob("*.pid"))) == 1
    assert answer(**where) == serial
    assert len(list(plugin.parent.glob("*.pid"))) > 1


@pytest.mark.slow
def test_workers_get_a_users_claim_and_find_the_same(plugin):
    assert_same_as_serial(plugin, jobs=2, eager=True)


def test_a_cluster_gets_a_users_claim_and_finds_the_same(plugin, tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    dask, where = Path(sys.executable).with_name("dask"), tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        for words in (["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "1"]):
            command = [dask, *words, *local, "--scheduler-file", where]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        deadline = time.monotonic() + 120
        while not (where.exists() and where.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        assert_same_as_serial(plugin, scheduler=json.loads(where.read_text())["address"])
