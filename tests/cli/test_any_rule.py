"""Commands under a user's mechanism, and with a log's cancellations."""

import subprocess
import sys

import pytest

import experiments
from experiments.report.parts import SEARCHED
from experiments.runner import Runner
from experiments.tournament import tournament
from sim import MarketGenerator, Rules

RULES = """
from fractions import Fraction
from experiments.rivals import Sale
from sim import Auction, Mechanism

class Band(Mechanism):
    def bump_payment(self, booking):
        return booking.bid / 4 if Fraction(69, 10) <= booking.bid <= 7 else 0

class Rounded(Mechanism):
    def bump_payment(self, booking):
        return round(booking.bid / 4, 2)

class Floating(Mechanism):
    def bump_threshold(self, booking):
        return 1.5 * booking.bid

class First(Mechanism):
    def sell(self, market, rng):
        served = market.bids.positive.nonzero()[0][:1].tolist()
        return Sale(served, revenue=sum(market.bids[row] for row in served))

class Escalating(Auction):
    bumps = 0

    def quote(self, slots):
        return super().quote(slots) * (1 + Fraction(self.bumps, 2))

    def submit(self, *given, **options):
        receipt = super().submit(*given, **options)
        self.bumps += receipt.bumped is not None
        return receipt

class Escalate(Mechanism):
    def open(self, market):
        return Escalating(market.inventory, market.rules)
"""
SMALL = ["generated:bidders=8:slots=2", "--reps", "2", "--seats", "2", "--jobs", "1"]
CANCELLED = "bidder,value,slots,time,withdraw\nash,100,n,1,2\nbeech,120,n,3,\ncedar,90,n,4,\n"


@pytest.fixture
def plugin(tmp_path):
    (path := tmp_path / "rules.py").write_text(RULES)
    return path


@pytest.mark.parametrize(
    ("rule", "exact"), [("escalate", True), ("band", True), ("rounded", False)]
)
def test_a_tournament_says_whether_its_best_responses_are_exact(cli, plugin, rule, exact):
    flags = ["--plugin", plugin, "--mechanism", rule, "--strategies", "truthful,myopic,jumper"]
    ran = cli("tournament", *SMALL, *flags, "--json")
    assert (SEARCHED not in ran.json["notes"]) == ("cannot be traced" not in ran.err) == exact


@pytest.mark.slow
def test_a_search_in_a_worker_or_in_saved_work_is_labelled_too(plugin, tmp_path):
    source = MarketGenerator(8, 2, rules=Rules(mechanism="rounded"))
    for _ in ("computed", "resumed"):
        runner = Runner(jobs=2, eager=True, folder=tmp_path / "work")
        with pytest.warns(UserWarning, match=r"digits.*rules.py, line 12"):
            result = tournament(source, ["myopic"], plugins=[plugin], reps=2, runner=runner)
        assert not result.exact_curves


@pytest.mark.parametrize(("rule", "found_by"), [("band", "tracing"), ("rounded", "search")])
@pytest.mark.slow
def test_a_saved_curve_loads_without_its_plugin(cli, plugin, tmp_path, rule, found_by):
    (log := tmp_path / "bids.csv").write_text("bidder,value,slots\nearly,0,A\nlate,100,A\n")
    flags = ["--plugin", plugin, "--mechanism", rule, "--bidder", "early", "--json", "--exact"]
    curve = cli("run", log, *flags, "--out", tmp_path / "out").json["curve"]
    assert curve["found_by"] == found_by
    assert curve["best_utility"] == {"band": "7/4", "rounded": "25/2"}[rule]
    loaded = experiments.load(tmp_path / "out")
    assert loaded.to_json(exact=True)["curve"] == curve
    assert loaded.plot_utility().lines


@pytest.mark.slow
def test_prices_from_a_search_are_labelled_in_the_result(cli, plugin, tmp_path):
    for rule in ("floating", "escalate"):
        flags = ["--plugin", plugin, "--mechanism", rule, "--json", "--out", tmp_path / rule]
        notes = cli("run", SMALL[0], *flags).json["notes"]
        assert any("from a search" in note for note in notes) == (rule == "floating")
        assert experiments.load(tmp_path / rule).notes() == notes


def test_a_rule_with_only_sell_cannot_serve_a_bid_that_withdraws(cli, plugin, tmp_path):
    (log := tmp_path / "bids.csv").write_text(CANCELLED)
    flags = ["--gamma", "1", "--reps", "2", "--sample", "1", "--speculator", "none", "--jobs", "1"]
    flags += ["--plugin", plugin, "--mechanisms", "first", "--withdrawals", "honour"]
    rivals = cli("sweep", log, *flags, "--json").json["rivals"]
    assert [row["revenue"] for row in rivals if row["mechanism"] == "first"] == [120]
    assert "withdrawals honour" in cli("sweep", log, *flags).out


def test_a_script_beside_its_plugin_stays_the_main_module(plugin):
    plugin.with_name("__main__.py").write_text(
        "import sys\nfrom strategies.plugins import load_plugin\n"
        f"load_plugin({str(plugin)!r}), load_plugin({str(plugin)!r})\nsys.modules['__main__']\n"
    )
    subprocess.run([sys.executable, "-m", plugin.parent.name], cwd=plugin.parents[1], check=True)


def test_cancellations_are_ignored_with_a_warning_or_honoured(cli, tmp_path):
    (log := tmp_path / "bids.csv").write_text(CANCELLED)
    ignored = cli("run", log, "--json")
    assert "--withdrawals honour" in ignored.err
    assert [bid["status"] for bid in ignored.json["bids"]] == ["survivor", "rejected", "rejected"]
    for flags in (["--withdrawals", "honour"], ["--mechanism", "withdrawal:penalty=0"]):
        honoured = cli("run", log, *flags, "--json")
        assert not honoured.err
        assert [bid["payment"] for bid in honoured.json["bids"]] == [0, 33.75, 0]
    assert "is ignored" in cli("nash", log, "--check").err
    checked = cli("nash", log, "--check", "--withdrawals", "honour", "--json")
    assert (checked.json["players"][0]["status"], checked.err) == ("withdrawn", "")
    attack = cli("speculate", log, "--withdrawals", "honour", "--steps", "50")
    assert "may have no bound" in attack.out  # a ladder's top can leave for free
    cli("run", log, "--withdrawals", "yes").assert_refused("honour")


def test_a_sweep_gives_every_rule_the_same_cancellations(cli, tmp_path):
    rows = (f"g{n},{50 + 7 * n % 40},n{n % 6},{n},{n + 1 if n % 3 else ''}\n" for n in range(48))
    (log := tmp_path / "bids.csv").write_text("bidder,value,slots,time,withdraw\n" + "".join(rows))
    flags = ["--gamma", "1", "--reps", "2", "--speculator", "none", "--jobs", "1", "--json"]

    def rivals(mechanisms, *more):
        found = cli("sweep", log, *flags, "--mechanisms", mechanisms, *more).json["rivals"]
        return {row.pop("mechanism"): row for row in found}

    together = rivals("posted-price,withdrawal:penalty=0")
    assert together["paper"]["revenue"] == together["withdrawal:penalty=0"]["revenue"]
    honoured = rivals("posted-price", "--withdrawals", "honour")["posted-price"]
    assert together["posted-price"] == honoured != rivals("posted-price")["posted-price"]


def test_a_plugin_whose_mechanism_is_not_named_is_pointed_out(cli, tmp_path):
    (plugin := tmp_path / "unused.py").write_text("")
    assert "Name a plugin's with --mechanism" in cli("run", "example-1", "--plugin", plugin).err
    assert not cli("run", "example-1").err
