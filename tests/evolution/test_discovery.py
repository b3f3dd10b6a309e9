import numpy as np
import pytest

from experiments.evolution import RoleGame, discovery, evolve
from experiments.evolution.processes import equilibrium_mix
from experiments.report import load
from experiments.report.terminal import show
from experiments.tournament import tournament
from sim import InputError, MarketGenerator
from strategies import Geometric
from tests.support import one_slot

SMALL = MarketGenerator(6, 2)
QUICK = {"reps": 8, "rounds": 2, "seats": 6, "generations": 1, "team_size": 1}


@pytest.fixture(scope="module")
def grown():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(discovery, "speculator_starts", lambda: [Geometric()])
        return evolve(SMALL, ["underbidder:factor=0.5", "one-bid"], discover=1, **QUICK)


@pytest.mark.parametrize(
    ("payoffs", "shares"),
    [
        ([[-1, 0], [2, 1]], [0.5, 0.5]),  # hawk and dove
        ([[3, 1], [2, 0]], [1, 0]),
        ([[0, 2, -1], [-2, 0, 1], [1, -1, 0]], [0.25, 0.25, 0.5]),  # it cycles for ever
    ],
)
def test_the_mix_is_the_equilibrium_known_by_hand(payoffs, shares):
    game = RoleGame({"role": "abc"[: len(shares)]}, (2,), (np.array(payoffs, float),))
    assert equilibrium_mix(game)[0] == pytest.approx(shares, abs=0.02)


def test_a_teams_exploitability_by_hand(monkeypatch):
    monkeypatch.setattr(discovery, "speculator_starts", lambda: [Geometric()])
    settings = QUICK | {"reps": 1, "sample": 1, "noise": 0, "min_bid": 2}
    found = evolve(one_slot(16), ["one-bid"], discover=1, **settings).discovery
    # The first team takes 3.5 with a ladder or 2 with one bid; each is first half the time.
    teams = found[found["role"] == "speculator"]
    assert teams["gain"].tolist() == [0.75, 0]
    assert teams["added_as"].iloc[0] == "geometric"


@pytest.mark.slow
def test_the_grown_game_is_that_of_its_strategies_entered_by_their_specs(grown):
    added = grown.discovery.dropna(subset="added_as")
    assert set(added["role"]) == {"advertiser", "speculator"}
    specs = ["underbidder:factor=0.5", "one-bid", *added["responder"]]
    entered = evolve(SMALL, specs, **QUICK)
    for ours, theirs in zip(grown.game.payoffs, entered.game.payoffs, strict=True):
        assert ours.tolist() == theirs.tolist()
    ranking = tournament(SMALL, specs, reps=1, rounds=1, seats=1, responder_effort=0).ranking
    assert set(ranking["strategy"]) == set(specs)


@pytest.mark.slow
def test_it_is_saved_and_shown(grown, tmp_path, capsys):
    saved = load(grown.save(tmp_path / "out"))
    assert saved.to_json() == grown.to_json()
    assert len(saved.to_json()["discovery"]) == len(grown.discovery) > 2
    assert grown.discovery["responder"].iloc[0] in (tmp_path / "out/discovery.csv").read_text()
    assert (tmp_path / "out/exploitability-speculators.png").exists()
    show(grown, details=False)
    lines = capsys.readouterr().out.splitlines()
    assert sum(-(-len(line) // 80) or 1 for line in lines) <= 24


def test_too_many_rounds_are_refused_before_any_match():
    with pytest.raises(InputError, match=r"may grow to 1,296 profiles.*lower --discover"):
        evolve(discover=5)
    with pytest.raises(InputError, match="discover"):
        evolve(discover=-1)
