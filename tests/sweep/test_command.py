"""`bumpsim sweep` as a user meets it."""

import shlex
from dataclasses import dataclass, replace
from fractions import Fraction

import matplotlib.figure
import numpy as np
import pytest

from experiments import load
from sim import InputError, MarketGenerator, Speculator, StrategyError, settle
from tests.support import one_slot
from tests.sweep.quick import sweep

MARKET = "generated:bidders=12:slots=3"
SMALL = MarketGenerator(bidders=12, slots=3)
WORST_CASE = {Fraction("0.1"): Fraction("0.463"), Fraction("0.25"): 1}


def new_axes():
    return matplotlib.figure.Figure().add_subplot()


@pytest.fixture(scope="module")
def swept():
    return sweep(SMALL, alpha=[0.1, 0.25], gamma=[0.2, 1, 2], reps=4, mechanisms="vcg")


def test_lists_and_ranges_are_exact(cli):
    words = "--alpha 0.25,1/10 --gamma 0.1:0.3:0.1,2,2.0 --vary choice-size=1:2:1 --speculator none"
    found = cli("sweep", MARKET, *words.split(), "--reps", 1, "--json", "--exact").json
    assert found["settings"]["choice_size"] == [1, 2]
    assert [row["gamma"] for row in found["cells"][:5]] == ["1/10", "1/5", "3/10", "463/1000", "2"]
    assert [row["alpha"] for row in found["cells"][::10]] == ["1/10", "1/4"]


def test_a_seed_fixes_the_answer_and_other_points_do_not_change_it():
    def revenue(gamma, seed):
        cells = sweep(SMALL, gamma=gamma, reps=2, seed=seed).cells
        return cells.query("gamma == 2")["revenue"].tolist()

    assert revenue(2, 0) == revenue([1, 2], 0) != revenue(2, 1)


def test_a_saved_sweep_loads_and_its_logs_replay(tmp_path, cli):
    (tmp_path / "log.csv").write_text("bidder,value,slots\na,1,s\nb,3,s\nc,5,s\n")
    words = ["--gamma", "0.5,1", "--sample", 1, "--noise", 0, "--reps", 4, "--json"]
    words += ["--speculator", "attacker:steps=0"]
    found = cli("sweep", tmp_path / "log.csv", *words, "--out", tmp_path / "out").json
    assert load(tmp_path / "out").to_json() == found
    for row in found["recommendations"][:2]:
        log = tmp_path / "out" / f"held-out-{row['bidding']}.csv"
        assert cli("run", log, "--json").json["totals"]["revenue"] == row["held_out"]
    assert found["finding"].split(", the")[0] in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_finding_and_the_notes_follow_the_numbers():
    # At the paper's γ the 1.6 is turned away, and a ladder keeps the 1 out at any γ.
    found = sweep(
        one_slot(1, 1.6), gamma=[0.5, 2], objective="efficiency", reps=4, sample=1, noise=0
    )
    assert found.finding() == (
        "For efficiency at α = 0.25, the recommended γ is 0.5 under truthful bidding, 0.838 under "
        "attack and 0.5 against either, on this log alone."
    )
    notes = " ".join(found.notes())
    assert all(words in notes for words in ("end of the range", "reserve prices", "same bidders"))
    assert not any(words in notes for words in ("any amount", "no guarantee", "too few"))


def test_a_win_on_a_log_is_claimed_only_on_other_bidders(swept):
    lead = {"lead": 2.0, "lead_low": 1.0, "lead_high": 3.0}
    drawn = replace(swept, recommendations=swept.recommendations.assign(**lead))
    assert "on held-out repetitions that beats" in drawn.finding()
    logged = replace(drawn, sampled=True)
    assert logged.finding().endswith("on this log alone.")
    assert "held" not in str(logged)
    assert "on held-out bidders that beats" in replace(logged, held_out="9 others").finding()


@pytest.mark.parametrize(
    "options",
    [
        {"sample": 1, "speculator": None},
        {"sample": 0.99, "speculator": None},  # rounds to all twelve
        {"sample": 1},  # only the forecasts differ
        {"vary": {"sample": [1]}},
    ],
)
def test_repetitions_of_one_market_judge_nothing(options):
    found = sweep(SMALL.draw(6), gamma=[0.1, 0.5, 2, 4], reps=6, **options)
    assert found.recommendations["lead"].max() > 0
    assert found.finding().endswith("on this log alone.")
    assert "same bidders chose and judged" in " ".join(found.notes())
    assert not {"±", "("} & set(found.summary()[0].frame["lead"][0])


def test_a_lead_within_its_interval_is_no_win(swept):
    unsure = swept.recommendations.assign(lead=1.0, lead_low=-1.0, lead_high=3.0)
    assert "is not clearly better" in replace(swept, recommendations=unsure).finding()
    unsure.loc[0, ["lead_low", "lead", "lead_high"]] = -3, -2, -1
    assert replace(swept, recommendations=unsure).finding().endswith("0.463 to 1 in 1 of 6 cases.")


def test_the_saved_auction_is_a_held_out_one():
    found = sweep(SMALL, gamma=[1, 2], reps=2)
    revenues = [float(settle(log).totals.revenue) for log in found.logs().values()]
    assert revenues == found.recommendations["held_out"][:2].tolist()


def test_an_uneven_interval_is_printed_as_its_two_ends(swept):
    def printed(low, high):
        rows = swept.recommendations.assign(held_out=10.0, held_out_low=low, held_out_high=high)
        return replace(swept, recommendations=rows).summary()[0].frame["revenue"][0]

    assert (printed(8, 12), printed(9, 14)) == ("10.00 ± 2.00", "10.00 (9.00 to 14.00)")
    assert all(table.title in str(swept) for table in swept.summary())


def test_a_heat_map_holds_the_cells_but_for_unlimited_attacks(swept):
    for bidding in ("truthful", "attack"):
        cells = swept.cells.query(f"bidding == '{bidding}'")
        table = cells.pivot(index="alpha", columns="gamma", values="revenue")
        expected = table[[Fraction(1, 5), 1, 2]].to_numpy(copy=True)
        if bidding == "attack":
            expected[1, 0] = np.nan
        drawn = swept.plot_heat_map(new_axes(), bidding=bidding).images[0].get_array()
        np.testing.assert_array_equal(drawn.filled(np.nan), expected)


def test_stars_mark_the_recommendations(swept):
    ax = new_axes()
    assert swept.plot_measure(ax) is ax
    stars = [x for line in ax.lines if line.get_marker() == "*" for x in line.get_xdata()]
    chosen = swept.recommendations.query("bidding != 'either'")["gamma"]
    assert sorted(stars) == sorted(map(float, chosen))


def test_rivals_are_drawn_at_the_papers_gamma(swept):
    drawn = swept.plot_rivals(new_axes()).lines[-1].get_xdata()
    papers = swept.rivals[
        swept.rivals["gamma"] == [WORST_CASE[one] for one in swept.rivals["alpha"]]
    ]
    assert list(drawn) == papers["revenue"].tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"gamma": 1},
        {"gamma": [0, 1], "alpha": 0},
        {"gamma": [0, 0.1], "alpha": 2, "mechanisms": "randomised"},
        {"gamma": 1, "speculator": ["one-bid", None], "mechanisms": "vcg"},
        {"gamma": 1, "vary": {"bidders": range(1, 11), "ties": ["newest", "oldest"]}},
    ],
)
@pytest.mark.mostly_slow(but_every=3)
def test_any_shape_of_sweep_can_be_shown(options):
    found = sweep(SMALL, reps=1, rounds=1, **options)
    assert str(found).startswith(found.finding())
    assert "nan" not in str(found)
    assert all(figure.draw(new_axes()).has_data() for figure in found.figures())


def test_a_plot_of_what_was_not_swept_is_refused(swept):
    with pytest.raises(InputError, match='mean "revenue"'):
        swept.plot_measure(measure="revenu")
    lone = sweep(SMALL, gamma=1, reps=1)
    for plot, words in (
        (lone.plot_heat_map, "nothing varies"),
        (lone.plot_rivals, "no mechanisms"),
    ):
        with pytest.raises(InputError, match=words):
            plot()


def test_a_failing_attack_is_named_with_its_point_and_seed():
    @dataclass(frozen=True)
    class Shy(Speculator):
        def offers(self, view):
            return [] if view.rules.gamma < 2 else 1 / 0

    with pytest.raises(StrategyError, match=r'gamma 2: repetition 1 of --seed 5: strategy "shy"'):
        sweep(SMALL, gamma=[1, 2], speculator=Shy, seed=5)


def test_rules_outside_the_region_get_a_warning(cli):
    quick = "--reps", 1, "--speculator", "coalition"
    assert "warning" in cli("sweep", MARKET, "--gamma", "0.1,1", *quick).err
    assert cli("sweep", MARKET, "--gamma", "0.5,1", *quick).err == ""


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--alpha 0.1,-1", "alpha -1 is negative"),
        ("--gamma ''", "gamma has no values"),
        ("--gamma 2:1:1", "rising range"),
        ("--gamma 0:1:1e-9", "at most 10,000"),
        ("--gamma 0:1", "first:last:step"),
        ("--gamma 0:200:1 --alpha 0:200:1", "40,401 points"),
        ("--vary bidder=3", 'mean "bidders"'),
        ("--vary bidders", "bidders=30,60"),
        ("--vary bidders=0,3", "bidders is 0"),
        ("--vary sample=0.5,1", "Vary bidders"),
        ("example-2 --vary bidders=3,4", "only in a generated market"),
        ("--speculator truthful", "no speculator"),
        ("--advertiser coalition", "is a speculator"),
        ("--objective profit", "unknown objective"),
        ("example-2 --market example-4", "Give one"),
    ],
)
def test_bad_input(cli, words, cause):
    cli("sweep", *shlex.split(words)).assert_refused(cause)
