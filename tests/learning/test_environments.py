import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("pettingzoo")

import gymnasium
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, seed_test

from experiments.learning import AuctionEnv, SeatEnv, SpeculatorEnv
from experiments.runner.fingerprint import fingerprint
from experiments.tournament import tournament
from sim import AuctionModel, Bid, InputError, Market, MarketGenerator, Rules, Team, Uniform, settle
from strategies import Climber, Jumper, Truthful
from tests.support import one_slot

SMALL = MarketGenerator(6, 2, choice_size=1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("market", [SMALL, SMALL.draw(1).with_rules(mechanism="posted-price")])
def test_the_libraries_own_checks(market):
    api_test(AuctionEnv(market, Team(Jumper())), num_cycles=30)
    seed_test(lambda: AuctionEnv(market), num_cycles=30)
    check_env(SeatEnv(market, rivals="rebidder"), skip_render_check=True)
    check_env(SpeculatorEnv(market, Team(Jumper())), skip_render_check=True)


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


def finish(env, rng):
    """Play random actions to the end, and return all that the learners were told."""
    told = []
    if isinstance(env, AuctionEnv):
        for agent in env.agent_iter():
            seen, reward, *over, _ = env.last()
            told.append((agent, seen.tolist(), reward, *over))
            env.step(None if any(over) else rng.uniform(-0.5, 1, 3))
        return told
    while not told or not any(told[-1][2:]):
        seen, *rest, _ = env.step(rng.uniform(-0.5, 1, 3))
        told.append((seen.tolist(), *rest))
    return told


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("kind", [AuctionEnv, SeatEnv, SpeculatorEnv])
def test_a_copy_plays_on_as_the_original_does_and_leaves_it_alone(kind, copied):
    original, action = kind(SMALL, Team(Jumper(), 2)), np.array([0.0, 1, 0.001])
    for seed in range(6):
        original.reset(seed=seed)
        for _ in range(seed % 3):
            if not original.model.played:
                original.step(action)
        if original.model.played:
            continue
        action *= 0.999  # a learner may use its array again
        envs = copied(copied(original)), original
        told = [finish(env, np.random.default_rng(seed)) for env in envs]
        assert told[0] == told[1]
        assert copied(original).model.played == original.model.played == envs[0].model.played
        for env in envs:
            env.reset()
        assert envs[0].model.market == original.model.market


@pytest.mark.parametrize(
    ("gamma", "action"),
    [(1, [1, 1, 0]), (0, [0, 1, 0.0001]), ("1/1000", [0.0001, 0.9991, 0])],
    ids=["huge bids", "countless bids", "long fractions"],
)
@pytest.mark.mostly_slow(but_every=2)
def test_a_bidding_war_is_truncated(gamma, action):
    market = one_slot(10, 10, gamma=gamma)
    env = AuctionEnv(market, sample=1)
    env.reset(seed=1)
    ends = {}
    for agent in env.agent_iter():
        _, *ends[agent], _ = env.last()
        env.step(None if any(ends[agent]) else action)
    assert ends == {agent: [0, False, True] for agent in env.possible_agents}
    with pytest.raises(InputError, match="Call reset"):
        env.step(action)


def test_a_policy_that_bids_without_end_stays_out_at_last():
    market = one_slot(10, 10)
    warrior = SeatEnv(market).strategy(lambda seen: [1, 1, 0])
    bids = list(AuctionModel(market, warrior).run(1).played[0].bids)
    assert bids == [10 * (2**count - 1) for count in range(1, 30)]  # the next is over 10**10
    env = SeatEnv(market, rivals=warrior, position=1, sample=1)
    env.reset(seed=0)
    assert [env.step([1, 1, 0])[2:4] for _ in range(15)] == [(False, False)] * 14 + [(False, True)]


def test_settings_may_come_as_keywords_a_dictionary_or_through_make():
    market = MarketGenerator(3, 2, rules=Rules(gamma=2))
    settings = {"bidders": 3, "slots": 2, "gamma": 2, "teams": ["jumper"], "position": 1}
    envs = [
        SeatEnv(market, Team(Jumper()), position=1, render_mode=None),
        SeatEnv(settings),
        SeatEnv("generated:bidders=3:slots=2", gamma=2, teams=[Jumper], position=1),
        gymnasium.make("bumpsim/Seat-v0", **settings),
    ]
    for env in envs:
        env.reset(seed=4)
    told = [finish(env, np.random.default_rng(0)) for env in envs]
    assert told == [told[0]] * 4
    assert len({str(list(env.unwrapped.model.played[0])) for env in envs}) == 1
    assert isinstance(gymnasium.make("bumpsim/Speculator-v0").unwrapped, SpeculatorEnv)
    assert AuctionEnv({"market": market, "render_mode": None}).max_num_agents == 3
    for wrong, words in ({"rival": "x"}, 'Did you mean "rivals"'), ({"render_mode": "a"}, "drawn"):
        with pytest.raises(TypeError, match=words):
            SeatEnv(wrong)


@pytest.mark.parametrize("kind", [AuctionEnv, SeatEnv, SpeculatorEnv])
def test_a_step_before_reset_says_so(kind):
    with pytest.raises(InputError, match=r"Call reset\(\) first"):
        kind(SMALL).step([1, 0, 0])
    with pytest.raises(AttributeError, match=r"Call reset\(\) first"):
        kind(SMALL).model  # noqa: B018


class Network:
    """Shaped like a Stable-Baselines3 model, which holds its policy and its history."""

    def __init__(self, share, seen=0):
        self.share, self.training, self.cache = np.array(share), bool(seen), [seen]

    def __repr__(self):
        return "Network()"

    def state_dict(self):
        return {"share": self.share}

    def predict(self, seen, state=None, deterministic=False):
        return np.array([self.share * (1 - seen[3]) * deterministic, 0, 0]), state


def test_a_models_predict_is_a_policy_without_noise_and_known_by_its_weights():
    env = SeatEnv(SMALL)
    trained, same, other = (
        env.strategy(network.predict) for network in (Network(0.9), Network(0.9, 7), Network(0.8))
    )
    scores = tournament(SMALL, ["underbidder", trained], reps=3).scores
    assert scores["trained"].tolist() == scores["underbidder"].tolist()
    assert fingerprint(trained) == fingerprint(same) != fingerprint(other)


def test_every_agent_sees_whether_it_has_bid_and_how_many_have_come():
    rows = [Bid("a", 1, "s"), Bid("b", 2, "t", value=0), Bid("c", 1, "s"), Bid("d", 1, "u")]
    env = AuctionEnv(Market.of(rows), sample=1)
    env.reset(seed=0)
    shown = []
    for action in [1, 0, 0], [0, 0, 0], [1, 0, 0]:
        env.step(action)
        seen = np.array([env.observe(agent) for agent in env.possible_agents])
        shown.append((set(seen[:, 2]), seen[:, 3].tolist()))
    assert shown == [({0.5}, [1, 1, 0, 0]), ({0.75}, [1, 1, 0, 0]), ({1}, [1, 1, 0, 1])]
    env = SeatEnv(one_slot(1), sample=1)
    for action, has_bid in ([1, 0, 0], 1), ([0, 0, 0], 0):
        assert (env.reset()[0][3], env.step(action)[0][3]) == (0, has_bid)


def climb(seen):
    """Meet the quote while the forecast bid is twice as much."""
    return [0, 2 * seen[1] <= seen[0], 0]


def test_a_speculators_reward_is_its_bump_payments():
    env = SpeculatorEnv(one_slot(10), sample=1, noise=0)
    (seen, _), closed = env.reset(seed=0), False
    assert seen.tolist() == pytest.approx([1, 0.001, 0, 0, 1])
    while not closed:
        seen, reward, closed, _, _ = env.step(climb(seen))
    rungs = [Fraction(2**rung, 100) for rung in range(9)]  # 2.56 is the last below 5
    assert list(env.model.played[0].bids) == [*rungs, 10]
    assert reward == float(sum(rungs) / 4 / 10)


def test_a_speculators_policy_plays_as_it_trained_and_as_the_built_in_climber():
    env = SpeculatorEnv(SMALL, noise=0)
    trained = env.strategy(climb, "mine")
    for seed in range(5):
        (seen, _), closed = env.reset(seed=seed), False
        while not closed:
            seen, reward, closed, _, _ = env.step(climb(seen))
        for strategy in trained, Climber():
            model = AuctionModel(env.model.market, Truthful(), [Team(strategy)]).run(1)
            assert float(model.bidders[-1].utility / 10) == reward > 0
    scores = tournament(SMALL, ["truthful", "climber", trained], reps=3, noise=0).scores
    assert scores["mine"].tolist() == scores["climber"].tolist()


def test_a_speculator_without_end_is_truncated_and_one_in_a_matroid_plays():
    env = SpeculatorEnv(SMALL)
    env.reset(seed=0)
    assert any(env.step([0, 1, 0])[3] for _ in range(60))
    env = SpeculatorEnv(Market.of([Bid("a", 10, "s")], matroid=Uniform(1)), sample=1, noise=0)
    env.reset(seed=0)
    assert [env.step([0.5, 0, 0])[1:3] for _ in range(2)] == [(0, False), (0.125, True)]


def test_one_team_needs_no_list():
    alone, listed, none = (
        SeatEnv(bidders=6, slots=2, position=0, teams=teams).reset(seed=1)[0].tolist()
        for teams in ("jumper", ["jumper"], [])
    )
    assert alone == listed != none


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("choices", ["windows", "random"])
def test_the_environments_play_bundles(choices):
    settings = {"bidders": 12, "slots": 4, "choices": choices, "bundles": True}
    api_test(AuctionEnv(**settings), num_cycles=30)
    check_env(SpeculatorEnv(**settings), skip_render_check=True)
    for seed in range(4):
        env = SeatEnv(**settings, position=0)
        env.reset(seed=seed)
        reward, closed = env.step([1, 0, 0])[1:3]
        while not closed:
            reward, closed = env.step([0, 0, 0])[1:3]
        assert env.model.market.rules.bundles
        assert reward == float(settle(env.model.market).utility(0) / env.scale)


def test_a_speculator_learns_on_stays_what_bumps_pay():
    env, earned = SpeculatorEnv(bidders=12, slots=4, bundles=True, noise=0), []
    for seed in range(4):
        (seen, _), closed = env.reset(seed=seed), False
        while not closed:
            seen, reward, closed, _, _ = env.step(climb(seen))
        earned.append(reward)
        assert reward == float(settle(env.model.played[0]).totals.speculator_profit / env.scale)
    assert sum(earned) > 0
