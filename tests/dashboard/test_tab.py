"""The dashboard without a browser: its settings, its rounds, and what it refuses."""

import io
import socket
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import partial

import pytest

from experiments.dashboard import lists, rounds
from experiments.dashboard.choices import Choices
from experiments.dashboard.results import axis_limit
from experiments.dashboard.tab import Tab
from experiments.dynamics import dynamics
from experiments.report.style import render
from experiments.report.timeline import timeline_figure
from sim import example, settle, write_log
from tests.support import one_slot

CHOICES = Choices()
PLUGIN = """
import itertools
from sim import Advertiser, Mechanism

calls = itertools.count(1)

class Brittle(Advertiser):
    def bid(self, seat, view): return 1 / (2 - view.round)

class Counting(Advertiser):
    def bid(self, seat, view): return next(calls)

class PayYourBid(Mechanism, name="first-price"):
    def survivor_price(self, booking): return booking.bid

class PayWhole(Mechanism, name="whole-price"):
    def survivor_price(self, booking): return round(booking.bid)
"""


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """Drawing is slow, and the browser's tests look at the figures."""
    monkeypatch.setattr(rounds, "render", lambda *_: [b""])


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


def started(choices=CHOICES, view="auction", seat="", **settings):
    tab = Tab(choices)
    return tab, tab.handle({"action": "reset", "view": view, "seat": seat, "settings": settings})


def do(tab, action, **details):
    return tab.handle({"action": action, **details})


def test_rounds_of_every_market_on_offer_are_those_of_the_library():
    for name in CHOICES.controls["market"]["options"]:
        chosen = {"market": name, "gamma": 0.1 + 0.2, "seed": 3, "speculators": 0}
        tab, _ = started(view="rounds", update="random", increment="1/8", **chosen)
        state = do(tab, "step")
        market = CHOICES.setup(CHOICES.defaults() | chosen).market
        if "example" in name:
            assert market == example(name, {"gamma": 0.3})
        run = dynamics(market, update="random", seed=3, increment="1/8", rounds=1, graph=0)
        write_log(run.played[-1], expected := io.StringIO())
        assert do(tab, "download")["log"] == expected.getvalue()
        assert state["closed"] == (run.verdict == "converged")


def test_the_mix_is_dealt_out():
    market = "generated:bidders=16:slots=4"
    _, state = started(view="rounds", market=market, share=25, others="overbidder", speculators=2)
    dealt = Counter(agent["strategy"] for agent in state["agents"])
    assert dealt == {"myopic": 4, "overbidder": 12, "one-bid": 2}


@pytest.mark.parametrize("view", ["auction", "rounds"])
def test_the_unit_of_money_changes_no_bid_unless_an_amount_is_given(view, tmp_path):
    def second_round(factor, **settings):
        write_log(CHOICES.setup(CHOICES.defaults()).market.scaled(factor), tmp_path / "bids.csv")
        tab, _ = started(Choices([tmp_path / "bids.csv"]), view, **settings)
        for action in ["step"] if view == "rounds" else ["finish", "next"]:
            do(tab, action)
        return [bid / factor for bid in tab.board.log().bids]

    bids = second_round(1)
    assert Fraction(901, 100) in bids  # a cent above the 9 that the bank's 18 would bump
    assert second_round(1000) == second_round(Fraction(1, 1000)) == bids
    assert second_round(1000, increment="0.01") != bids
    ladders = partial(second_round, speculators=1, speculator="geometric")
    assert ladders(1000) == ladders(1)
    assert len(ladders(1000, min_bid="0.01")) > len(ladders(1))


@pytest.mark.parametrize("view", ["auction", "rounds"])
def test_the_mechanism_may_be_built_in_or_a_users_own(view, plugin):
    def closed(mechanism):
        choices = Choices(rules={"mechanism": mechanism}, plugins=[plugin])
        state = do(started(choices, view, speculators=0)[0], "finish")
        return dict(state["totals"])["Revenue"], state["notes"]

    # The bakery, the garage and the airline come first; at 15 only the last three buy.
    assert closed("posted-price:price=5")[0] == "15"
    assert closed("posted-price:price=15")[0] == "45"
    assert closed("vcg") == ("20", [])  # the cinema and the bank each keep out the florist's 10
    revenue, notes = closed("first-price")
    assert revenue == "70.5"  # 40 + 18 + 16, less a quarter of the bumped 6 and 8
    assert not any("search" in note for note in notes)
    with pytest.warns(UserWarning, match="cannot be traced"):
        assert any("search" in note for note in closed("whole-price")[1])


def test_a_large_profit_or_loss_leaves_the_other_bars_their_length(tmp_path):
    assert axis_limit([1, 2, 0, 4]) == 4
    assert axis_limit([1, 2, 0, 4, -1000]) == 5
    assert axis_limit([1, 2, 3, 4, 900, 1000]) == 5
    assert axis_limit([Fraction(1, 100), 5, 6, 7]) == 7
    assert axis_limit([0, 0]) == 0

    (tmp_path / "bids.csv").write_text("bidder,value,slots\na,2,x\nb,4,y\nc,9000,z\n")
    state = do(started(Choices([tmp_path / "bids.csv"]))[0], "finish")
    bars = [(agent["utility"], agent["to"], agent["cut"]) for agent in state["agents"]]
    assert bars == [("2", 40, False), ("4", 80, False), ("9,000", 100, True)]


def test_an_impossible_setting_or_a_failing_strategy_gets_a_message(plugin, monkeypatch):
    tab, state = started(increment="0")
    assert "the increment is 0" in state["problem"]
    assert "status" not in do(tab, "step")
    assert do(tab, "reset", settings={"increment": ""})["status"] == "Round 1: open"
    assert "unknown market" in started(market=str(plugin))[1]["problem"]

    choices = Choices(plugins=[plugin])
    state = do(started(choices, "rounds", strategy="brittle")[0], "step")
    assert (state["status"], "ZeroDivisionError" in state["problem"]) == ("Round 0", True)
    tab, _ = started(choices, strategy="brittle")
    do(tab, "finish")
    state = do(tab, "next")
    assert (state["status"], "ZeroDivisionError" in state["problem"]) == ("Round 1: closed", True)

    tab, _ = started(choices, seat="bank", strategy="counting")
    before, state = do(tab, "finish"), do(tab, "bid", amount="18")
    assert "view.rng" in state["problem"]
    assert (state["story"], state["question"]) == (before["story"], before["question"])

    monkeypatch.setattr(rounds, "MOST_ROUNDS", 2)
    tab, _ = started(view="rounds", strategy="logit")
    *_, state = (do(tab, "step") for _ in range(3))
    assert state["status"] == "Round 2. For more rounds use bumpsim dynamics"


def test_bad_settings_and_the_other_view_leave_the_run_as_it_is():
    tab, _ = started()
    closed = do(tab, "finish")
    state = do(tab, "reset", settings={"increment": "much"})
    assert "is not a number" in state.pop("problem")
    assert state == closed
    assert do(tab, "view", view="rounds")["status"] == "Round 0"
    assert do(tab, "view", view="auction") == closed


@pytest.mark.parametrize(
    "given", [{"alpha": "much"}, {"gamma": "nan"}, {"seed": "-1"}, {"market": "other.csv"}]
)
def test_a_link_that_cannot_be_played_opens_the_usual_page_with_a_message(given):
    state = do(Tab(CHOICES), "open", address=given | {"action": "x", "utm": "y"})
    assert next(iter(given)) in state["problem"]
    assert (state["status"], state["address"]) == ("Round 1: open", {})


@pytest.mark.parametrize("name", [f"example-{number}" for number in range(1, 8)])
def test_a_papers_example_is_that_example(name):
    tab = Tab(CHOICES)
    assert do(tab, "open", address={"market": name})["address"] == {"market": name}
    played, printed = tab.board.log(), example(name)
    assert played.rules == printed.rules
    assert (played.bids, played.choice_sets) == (printed.bids, printed.choice_sets)


def test_two_regrets_are_named_and_the_download_opens_as_it_was_played(cli, tmp_path):
    tab, _ = started(seat="garage")
    for amount in ("8", "32"):
        do(tab, "finish")
        do(tab, "bid", amount=amount)
    closed = do(tab, "finish")
    (log := tmp_path / "round-1.csv").write_text(do(tab, "download")["log"])
    assert closed["yours"]["regret"] == "1.25"
    assert cli("run", log, "--bidder", "garage", "--json").json["curve"]["regret"] == 2
    assert "The regret of your first bid alone is 2:" in closed["yours"]["advice"]

    # The bound is on the bids, among them the 32, and no longer on the values.
    totals = dict(closed["totals"])
    assert [totals[key] for key in ("OPT on values", "OPT on advertisers' bids")] == ["74", "88"]
    assert totals["Paper's bound αOPT/γ"] == "22"
    assert set(dict(closed["terms"])) == {*totals, "Regret"}

    again, _ = started(Choices([log]))
    assert do(again, "finish")["totals"] == closed["totals"]
    assert again.board.log() == tab.board.log()
    assert dict(do(again, "view", view="rounds")["totals"]).items() >= totals.items()


def test_every_bidder_payment_and_step_of_a_long_log_can_be_reached(tmp_path, monkeypatch):
    rows = "".join(f"b{n},{n + 1},s{n % 129}\n" for n in range(130))
    (tmp_path / "bids.csv").write_text(f"bidder,value,slots\n{rows}")
    monkeypatch.setitem(lists._PAGE, "seats", 50)
    tab, state = started(Choices([tmp_path / "bids.csv"]), seat="b99")
    assert (state["seats"][-1], state["more_seats"]) == (["b99", "100"], 80)
    for action in ("finish", "bid", "finish"):
        state = do(tab, action, amount="1")
    assert state["payments"][0].startswith("b99 pays")
    assert (state["more_payments"], state["more_agents"], state["earlier"]) == (100, 100, 70)
    state = do(tab, "look", find="", longer=["payments", "agents", "story"] * 3)
    assert [len(state[name]) for name in ("payments", "agents", "story")] == [130] * 3
    state = do(tab, "look", find=" B129", longer=[])
    assert [len(state[name]) for name in ("payments", "agents", "story")] == [1] * 3
    assert state["seats"][0] == ["b129", "130"]


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    cli("dashboard").assert_refused('pip install ".[dashboard]"')


def test_bad_input_is_refused_before_anything_is_served(cli):
    pytest.importorskip("solara", reason="the dashboard extra is not installed")
    cli("dashboard", "missing.csv").assert_refused("missing.csv")
    cli("dashboard", "--port", 70_000).assert_refused("the port is 70000")
    cli("dashboard", "--mechanism", "randomised").assert_refused("only has a method sell")
    cli("dashboard", "--host", "").assert_refused("the host is empty")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        cli("dashboard", "--port", port).assert_refused(f"127.0.0.1, port {port}", "in use")


def test_a_link_shows_the_numbers_that_are_played():
    state = Tab(Choices()).handle({"action": "open", "address": {"alpha": "0.333", "seed": "2.7"}})
    assert state["address"] == {"alpha": 0.33, "seed": 3}
    assert "alpha=33/100" in state["summary"]
    assert state["summary"].endswith("seed 3")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("market", [example("example-1"), one_slot(*range(10**6, 10**6 + 12))])
def test_a_phones_timeline_fills_its_width_and_keeps_no_trace_of_the_amounts(market):
    figure, drawn = rounds._for_phone(timeline_figure(settle(market))), []
    render(replace(figure, draw=lambda ax: (figure.draw(ax), drawn.append(ax))), "png")
    (ax,) = drawn
    assert ax.figure.get_figwidth() < 4
    assert ax.get_position().width > 0.65
    assert not ax.texts
    assert "tick" not in [marks.get_gid() for marks in ax.collections]
