"""``bumpsim dynamics``: its JSON, its folder, its figures and its refusals."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import experiments
from experiments.dynamics import dynamics
from sim import Graphic, InputError, Market, MarketGenerator, example
from tests.support import one_slot


def test_the_folder_loads_and_its_log_replays(cli, tmp_path):
    words = ["dynamics", "example-2:C=2", "--increment", "0.1", "--json", "--exact"]
    answer = cli(*words, "--out", tmp_path).json
    assert (answer["verdict"], answer["epsilon"]) == (
        "cycle",
        answer["rounds"][-1]["largest_regret"],
    )
    assert [row["round"] for row in answer["rounds"]] == list(range(len(answer["rounds"])))
    assert [row["bids"] for row in answer["agents"][:4]] == [["1/2"], ["1"], ["1"], ["2"]]
    assert experiments.load(tmp_path).to_json(exact=True) == answer
    totals = cli("run", tmp_path / "last-round.csv", "--json", "--exact").json["totals"]
    for key in ("revenue", "efficiency", "speculator_profit", "speculator_bound"):
        assert totals[key] == answer["rounds"][-1][key]
    assert {"bids", "cycle", "graph", "profit"} < {path.stem for path in tmp_path.glob("*.pdf")}


def test_the_plots_draw_the_runs_own_numbers():
    run = dynamics(example("example-2", C=2), increment=0.1, players="s1,s2")

    def lines(plot):
        return {line.get_label(): list(line.get_ydata()) for line in plot(Figure().gca()).lines}

    second = [float(market.bids[1]) for market in run.played]
    assert lines(run.plot_bids)["s2"] == second
    assert lines(run.plot_cycle)["s2"] == second[-run.period - 1 :]
    assert lines(run.plot_regret)["total"] == list(map(float, run.rounds["total_regret"]))
    assert lines(run.plot_profit)["profit"] == list(map(float, run.rounds["speculator_profit"]))
    dots = run.plot_graph(Figure().gca()).collections
    assert {tuple(point) for one in dots for point in one.get_offsets()} == {
        tuple(map(float, bids)) for bids in run.graph.profiles
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("market", "options"),
    [
        (one_slot(0), {}),
        (one_slot(1, 2, 900, gamma=0), {"team_size": 2}),
        (replace(MarketGenerator(5, 3, choice_size=2).draw(), matroid=Graphic()), {"graph": 9}),
        (MarketGenerator(320, 9, spread=3).draw(), {"players": range(310)}),
    ],
)
def test_odd_markets_are_drawn_and_described(market, options):
    run = dynamics(market, rounds=2, **options)
    for figure in run.figures():
        assert figure.draw(Figure().gca()).has_data()
    assert run.finding() in str(run)
    assert run.to_json()["epsilon"] == float(run.epsilon)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--update sequental", 'Did you mean "sequential"'),
        ("--inertia 1", "nobody would move"),
        ("--inertia -0.1", "inertia"),
        ("--increment 0", "the increment"),
        ("--rounds -1", "rounds is -1"),
        ("--graph -1", "graph is -1"),
        ("--seed -1", "seed is -1"),
        ("--noise nan", "noise is nan"),
        ("--players s1,s3", 'unknown bidder "s3"'),
        ("--players ,", "no player"),
        ("--advertiser geometric", "--speculator geometric"),
        ("--speculator logit --team-size 1", "--advertiser"),
        ("--speculator geometric", "--team-size N"),
        ("--team-size 1 --graph 9", "Drop --graph"),
    ],
)
def test_bad_input_is_refused(cli, flags, words):
    cli("dynamics", "example-2", *flags.split()).assert_refused(words)


def test_what_is_not_there_is_refused():
    with pytest.raises(InputError, match="no bids"):
        dynamics(Market.of([]))
    run = dynamics(one_slot(1), graph=0)
    for plot in (run.plot_cycle, run.plot_graph):
        with pytest.raises(InputError, match="this run has no"):
            plot()


def test_without_a_verdict_it_gives_the_range_of_the_later_half(cli):
    words = ["dynamics", "generated", "--rounds", 21]
    answer = cli(*words, "--json").json
    later = [row["revenue"] for row in answer["rounds"][11:]]
    (revenue,) = (row for row in answer["ranges"] if row["measure"] == "revenue")
    assert (revenue["lowest"], revenue["highest"]) == (min(later), max(later))
    bids = {(row["agent"], *row["bids"]) for row in answer["agents"] if row["round"] >= 11}
    names = [name for name, _ in bids]
    moved = len({name for name in names if names.count(name) > 1})
    assert f"{moved} of 60 players still moved" in answer["finding"]
