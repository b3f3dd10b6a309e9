"""Lost seats from a flag or a log to what the commands say, and back from what they save."""

import io
import math
from datetime import date
from fractions import Fraction

import pytest

import experiments
from experiments.dynamics import dynamics
from experiments.replay import replay
from experiments.speculation import speculate
from experiments.studies import read_study
from sim import Bid, InputError, LostSeats, Market, read_log, write_log
from strategies.planning import exact_plan, tightest_bound, upper_bound

ADS = "bidder,value,slots\nacme,10,front\nbolt,6,front|sports\ncore,8,sports\n"
STAYS = "value,{},from,until\n200,{},2017-08-04,2017-08-06\n90,{},2017-08-05,2017-08-06\n"
JULY_20 = (date(2017, 7, 20) - date(1970, 1, 1)).days


@pytest.fixture
def ads(tmp_path):
    (path := tmp_path / "ads.csv").write_text(ADS)
    return path


@pytest.mark.parametrize("slot", ["front", "10:00", "a|b", "x@y+z, %", "=é"])
def test_a_saved_log_gives_them_back(slot):
    lost = [f"{slot}:2@-1/3", LostSeats([slot, "spare"], "2.5")]
    market = Market.of([Bid("acme", 1, [slot])], slots=["spare"], capacity=3, lost_seats=lost)
    write_log(market, saved := io.StringIO())
    again = read_log(io.StringIO(saved.getvalue()))
    assert again == market
    assert again.lost_seats == (LostSeats(slot, Fraction(-1, 3), 2), lost[1])
    assert not read_log(io.StringIO(saved.getvalue()), lost_seats="").lost_seats


@pytest.mark.parametrize(
    ("clock", "time", "day"),
    [
        (("time", "2017-07-01", "2017-07-25"), "2017-07-20", JULY_20),
        (("time", "01/07/2017", "25/07/2017"), "02/07/2017", JULY_20 - 18),
        (("time", "2017-07-01", "2017-07-25"), "2017-07-20 12:00", JULY_20 + Fraction(1, 2)),
        (("lead", 30, 10), "2017-07-20", JULY_20),
        (("time", 1, 2), "1.5", Fraction(3, 2)),
        (("time", 1, 2), "2017-07-20", None),
        (("time", "2017-07-01", "2017-07-25"), "3", None),
        (("time", "2017-07-01", "2017-07-25"), "02/07/2017", None),
    ],
)
def test_a_time_is_read_on_the_clock_of_the_log(clock, time, day):
    log, lost = io.StringIO(STAYS.format(*clock)), f"2017-08-05:2@{time}"
    if day is None:
        with pytest.raises(InputError, match="the log's times are"):
            read_log(log, capacity=2, lost_seats=lost)
    else:
        market = read_log(log, capacity=2, lost_seats=lost)
        assert market.lost_seats == (LostSeats("2017-08-05", day, 2),)


def test_run_explains_the_bump_and_its_folder_loads(ads, tmp_path):
    result = replay(read_log(ads, lost_seats="front@1"), bidder="acme")
    why = "bumped when front lost 1 seat; no bid would survive"
    assert result.explain(["acme"])["why"].tolist() == [why]
    assert result.to_json()["bids"][0]["bumped_by"] is None
    assert "Lost seats bumped 1 bid, at a cost of 2.5." in result.notes()[0]
    assert "seats lost" in result.plot_timeline().get_legend_handles_labels()[1]
    result.save(tmp_path / "out")
    loaded = experiments.load(tmp_path / "out")
    assert loaded.market == read_log(tmp_path / "out" / "log.csv") == result.market
    assert (str(loaded), loaded.outcome.regret("acme")) == (str(result), math.inf)


def test_a_study_loses_them_in_every_sample(ads):
    (study := ads.with_name("study.toml")).write_text(
        'command = "tournament"\nmarket = "ads.csv"\nlost_seats = ["front@9", "sports@9"]\n'
        'strategies = ["truthful", "overbidder"]\nreps = 2\nresponder_effort = 0\n'
    )
    result = read_study(study).run()
    # Every seat goes, so the seller only pays, and a higher bid is paid more.
    assert (result.pairings["revenue"] < 0).all()
    assert result.ranking["strategy"].iloc[0] == "overbidder"


def test_dynamics_and_speculate_claim_no_equilibrium_and_no_bound(ads):
    market = read_log(ads, lost_seats="front@1")
    assert "no equilibrium" in dynamics(market, graph=0).finding()
    attack = speculate(market, steps=100)
    assert (attack.bound, attack.upper_bound) == (None, None)
    assert attack.log.lost_seats == market.lost_seats
    assert attack.profit > attack.before.totals.opt_bids / 4
    for bound in upper_bound, tightest_bound, exact_plan:
        with pytest.raises(InputError, match="keep their seats"):
            bound(market)


def test_dynamics_draws_no_sinks_and_no_empty_figure_of_infinite_regret(ads):
    doomed = dynamics(read_log(ads, lost_seats="front@1"))
    assert doomed.graph is None
    assert "regret" not in [figure.name for figure in doomed.figures()]
    spared = dynamics(read_log(ads, capacity=2, lost_seats="front@1"))
    assert "regret" in [figure.name for figure in spared.figures()]


@pytest.mark.parametrize("command", ["nash", "bayes", "sweep", "decay", "entry", "seller"])
def test_other_commands_refuse_them(command, ads, cli):
    ran = cli(command, ads, "--lost-seats", "front@1", "--lost-seats", "sports@1")
    ran.assert_refused(f"{command} needs slots that keep their seats")
