from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("pettingzoo")

from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, seed_test

from experiments.learning import AuctionEnv, SeatEnv
from experiments.tournament import tournament
from sim import InputError, MarketGenerator, Rules, Team, settle
from strategies import Jumper

SMALL = MarketGenerator(6, 2, choice_size=1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("market", [SMALL, SMALL.draw(1).with_rules(mechanism="posted-price")])
def test_the_libraries_own_checks(market):
    api_test(AuctionEnv(market, Team(Jumper())), num_cycles=30)
    seed_test(lambda: AuctionEnv(market), num_cycles=30)
    check_env(SeatEnv(market, rivals="rebidder"), skip_render_check=True)


def test_rewards_are_the_utilities_of_the_auction():
    env = AuctionEnv(SMALL)
    for seed in range(10):
        env.reset(seed)
        rewards = {}
        for agent in env.agent_iter():
            seen, rewards[agent], over, *_ = env.last()
            env.step(None if over else [1 - seen[3], 0, 0])
        truthful = settle(env.model.market)
        assert [rewards[agent] for agent in env.possible_agents] == [
            float(truthful.utility(row) / 10) for row in range(6)
        ]


def test_an_action_meets_the_quote_exactly():
    env = SeatEnv(MarketGenerator(2, 1, rules=Rules(gamma="1/3")), position=1)
    env.reset(seed=3)
    env.step(np.array([0, 1, 0], np.float32))
    first, second = env.model.played[-1].bids
    assert second == first * Fraction(4, 3)
    assert env.model.outcome.status(1) == "survivor"
    with pytest.raises(InputError, match="Call reset"):
        env.step([1, 0, 0])


def test_a_policy_enters_a_tournament():
    padder = SeatEnv(SMALL).strategy(lambda seen: [0.9 * (1 - seen[3]), 0, 0], "mine")
    scores = tournament(SMALL, ["truthful", "underbidder", padder], reps=3).scores
    assert scores["mine"].tolist() == scores["underbidder"].tolist()
    assert scores["mine"].any()
