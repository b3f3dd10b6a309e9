"""Other mechanisms than the paper's, in the commands that play games."""

import pytest

TINY = "generated:bidders=5:slots=2"
QUICK = ["--reps", 2, "--rounds", 2, "--seats", 2, "--jobs", 1]
PAY_YOUR_BID = """
from sim import Mechanism

class PayYourBid(Mechanism, name="pay-your-bid"):
    def survivor_price(self, booking):
        return booking.bid
"""


@pytest.fixture
def own(tmp_path):
    (plugin := tmp_path / "own.py").write_text(PAY_YOUR_BID)
    return ["--plugin", plugin, "--mechanism", "pay-your-bid"]


def test_where_bidders_pay_their_bids_a_tournament_rewards_shading(cli, own):
    words = ["--strategies", "truthful,underbidder,myopic"]
    answer = cli("tournament", TINY, *QUICK, *words, *own, "--json").json
    scores = {row["strategy"]: row["score"] for row in answer["ranking"]}
    assert scores["myopic"] > scores["underbidder"] > scores["truthful"] == 0
    assert not any("search" in note for note in answer["notes"])


def test_evolve_and_dynamics_play_a_users_mechanism(cli, own):
    words = ["--strategies", "truthful,underbidder", "--generations", 1]
    (profile,) = cli("evolve", TINY, *QUICK, *words, *own, "--json").json["equilibria"]
    assert profile["advertisers"] == "2 underbidder"
    opening, answered = cli("dynamics", TINY, "--rounds", 1, *own, "--json").json["rounds"]
    assert opening["total_utility"] == 0 < answered["bids_changed"]


@pytest.mark.parametrize("mechanism", ["vcg", "posted-price:price=9"])
def test_nobody_regrets_the_truth_under_a_truthful_mechanism(cli, mechanism):
    answer = cli("dynamics", TINY, "--mechanism", mechanism, "--json").json
    assert (answer["verdict"], answer["since"], answer["epsilon"]) == ("converged", 0, 0)
    words = ["--strategies", "truthful,myopic,overbidder", "--mechanism", mechanism]
    ranking = cli("tournament", TINY, *QUICK, *words, "--json").json["ranking"]
    assert max(row["score"] for row in ranking) == 0


def test_speculate_takes_another_mechanism_and_proves_no_bound(cli):
    found = cli("speculate", TINY, "--mechanism", "always-discount", "--steps", "50", "--json").json
    assert found["profit"]
    assert [found[key] for key in ("upper_bound", "bound", "captured")] == [None] * 3


def test_a_mechanism_without_prices_is_sent_to_the_sweep(cli):
    cli("tournament", TINY, "--mechanism", "randomised").assert_refused("sweep")
