import numpy as np
import pytest
from scipy import stats

import experiments
from experiments.evolution import evolve, free_entry
from experiments.tournament import tournament
from sim import MarketGenerator, Offer, Speculator
from tests.support import one_slot

SMALL = MarketGenerator(10, 3, choice_size=2)


def test_a_seats_payoffs_are_the_tournaments_and_the_cartel_is_no_equilibrium():
    names, settings = ["truthful", "underbidder"], {"reps": 12, "seats": 10, "rounds": 1}
    result, ranked = (
        evolve(SMALL, names, generations=5, **settings),
        tournament(SMALL, names, **settings),
    )
    (payoffs,) = result.game.payoffs
    assert payoffs[:, 1] - payoffs[:, 0] == pytest.approx(
        ranked.pairwise().loc["underbidder", names].to_numpy()
    )
    assert result.equilibria["advertisers"].tolist() == ["2 truthful"]
    assert result.equilibria["support"].tolist() == [1]
    assert result.shares.loc["advertiser", "truthful"].min() > 0.8


def test_regret_intervals_match_scipys_bootstrap():
    settings = {"reps": 30, "seats": 3, "rounds": 1}
    cartel = evolve(SMALL, ["underbidder", "truthful"], generations=1, **settings).profiles.iloc[0]
    losses = -tournament(SMALL, ["underbidder"], **settings).scores["underbidder"]
    interval = stats.bootstrap((losses,), np.mean, method="percentile", rng=0).confidence_interval
    assert cartel["regret"] == pytest.approx(losses.mean())
    assert (cartel["low"], cartel["high"]) == pytest.approx(interval, abs=0.08 * np.ptp(interval))


def test_team_payoffs_by_hand():
    result = evolve(
        one_slot(16), ["geometric", "one-bid"], reps=1, sample=1, noise=0, min_bid=2, generations=1
    )
    # The first team takes 3.5 with a ladder or 2 with one bid; each is first half the time.
    assert result.game.payoffs[1].tolist() == [[1.75, 1], [1.75, 1]]
    assert result.equilibria["speculators"].tolist() == ["2 geometric"]


def test_free_entry_by_hand():
    result = free_entry(
        one_slot(16), ["geometric"], reps=2, sample=1, noise=0, min_bid=2, most=5, cost=0.25
    )
    assert result.profits["each"].tolist() == [7 / 8 / count for count in range(1, 6)]
    assert (result.entrants, result.entrants_in_turn) == (3, 1)
    assert "Only the first" in result.notes()[0]


@pytest.mark.slow
def test_entrants_who_outbid_one_another_compete_the_profit_away():
    class Reckless(Speculator):
        def offers(self, view):
            return [Offer(round(view.rng.lognormal(0.5, 1), 2), "s")]

    result = free_entry(one_slot(16), [Reckless], reps=60, sample=1, most=10, cost=0, rounds=1)
    assert result.profits["total"].iloc[-1] < 0
    assert result.entrants < 10
    assert not result.notes()


@pytest.mark.parametrize(
    ("command", "flags", "figure"),
    [
        (
            "evolve",
            [
                "--strategies",
                "truthful,myopic,overbidder,one-bid",
                "--teams",
                1,
                "--seats",
                1,
                "--generations",
                3,
            ],
            "simplex-advertisers.png",
        ),
        ("entry", ["--most", 3], "entry.pdf"),
    ],
)
def test_the_commands_write_folders_that_load(cli, tmp_path, command, flags, figure):
    found = cli(
        command,
        "generated:bidders=8:slots=3",
        *flags,
        "--reps",
        2,
        "--json",
        "--out",
        tmp_path / "o",
    ).json
    assert (tmp_path / "o" / figure).exists()
    loaded = experiments.load(tmp_path / "o")
    assert loaded.to_json() == found
    assert found["finding"] in str(loaded)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["evolve", "--advertisers", 20, "--teams", 20], "profiles, more than 1,000"),
        (["evolve", "--advertisers", 1], "advertisers is 1"),
        (["evolve", "--selection", "inf"], "selection is inf"),
        (["evolve", "--mutation", 2], "mutation is 2"),
        (["entry", "--cost", -1], "cost is -1"),
        (["entry", "--strategies", "geometric,one-bid"], "one strategy of each role"),
    ],
)
def test_bad_flags(cli, words, complaint):
    cli(*words).assert_refused(complaint)
