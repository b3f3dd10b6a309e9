import json
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import experiments
from experiments.matches.repetition import Repetition
from experiments.runner import Runner
from experiments.statistics import Running, estimate
from experiments.tournament import Conditions, tournament
from sim import Advertiser, Bid, Market, MarketGenerator, Offer, Speculator, StrategyError, read_log
from tests.oracle import Oracle
from tests.support import DATA, bumpsim, needs_data, one_slot

SMALL = MarketGenerator(14, 4, choice_size=2)
PLUGIN = '''
from dataclasses import dataclass
from sim import Advertiser

@dataclass(frozen=True)
class Padder(Advertiser, name="padder"):
    """Bids a random share above value."""

    margin: float = 0.1

    def bid(self, seat, view):
        return seat.value * (1 + self.margin * view.rng.random())
'''


def cell(table, column, *labels):
    return table.set_index(list(table.columns[:2])).loc[labels, column]


def test_deviating_alone_equals_the_brute_force():
    market = MarketGenerator(7, 3, choice_size=2).draw(0)
    factors = {"truthful": 1, "underbidder": Fraction(9, 10), "overbidder": Fraction(5, 4)}
    result = tournament(market, factors, reps=1, sample=1)

    def utility(row, own, field):
        oracle = Oracle(market.with_bids(value * factors[field] for value in market.values))
        return oracle.utility(row, market.values[row] * factors[own], oracle.thresholds(row))

    gains = {
        (own, field): sum(
            utility(row, own, field) - utility(row, "truthful", field) for row in range(7)
        )
        / 7
        for own in factors
        for field in factors
    }
    assert len(set(gains.values())) > 4
    for pair, gain in gains.items():
        assert cell(result.gains, "gain", *pair) == pytest.approx(float(gain), abs=1e-12)
    scores = {own: float(sum(gains[own, field] for field in factors) / 3) for own in factors}
    assert result.ranking["strategy"].tolist() == sorted(scores, key=scores.get, reverse=True)
    assert result.ranking.set_index("strategy")["score"].to_dict() == pytest.approx(scores)


def test_the_warm_up_is_not_scored_and_regret_is_the_seats():
    def myopic(warmup):
        result = tournament(
            one_slot(9, 20), ["myopic", "truthful"], reps=1, sample=1, rounds=3, warmup=warmup
        )
        return cell(result.gains, "gain", "myopic", "truthful"), result.regrets

    assert myopic(0)[0] == pytest.approx(0.5)
    gain, regrets = myopic(1)
    assert gain == 0.75
    assert cell(regrets, "regret", "truthful", "truthful") == 0.75
    assert cell(regrets, "regret", "myopic", "truthful") == 0


def test_sampled_seats_estimate_the_mean_over_all_seats_without_bias():
    market = MarketGenerator(40, 8).draw(1)
    values = market.values.floats()
    draws = [Repetition(market, Conditions(sample=1, seats=6), number) for number in range(300)]
    assert all(len(one.deviators) <= 6 and one.weights.sum() == pytest.approx(1) for one in draws)
    assert {row for one in draws for row in one.deviators} == set(range(40))
    means = [values[one.deviators] @ one.weights for one in draws]
    assert abs(np.mean(means) - values.mean()) < 3 * stats.sem(means)


def test_a_repetition_samples_a_log_in_its_order():
    market = MarketGenerator(50).draw()
    drawn = [list(map(int, Repetition(market, Conditions(), n).market.bidders)) for n in range(2)]
    assert all(len(rows) == 40 and rows == sorted(rows) for rows in drawn)
    assert drawn[0] != drawn[1]


@pytest.mark.slow
def test_no_underbidder_beats_truthful_bidding_in_a_field_that_does_not_adapt():
    names = ["truthful", "overbidder", "underbidder", "underbidder:factor=0.5"]
    for seed in range(4):
        gains = tournament(SMALL, names, reps=1, seed=seed, seats=14, rounds=1).gains
        under = gains[gains["strategy"].str.startswith("underbidder")]["gain"]
        assert under.max() <= 0
        assert under.min() < 0


def test_group_play_by_hand():
    # Truthfully the 9 earns 0 and the 20 earns 2. Underbidding, the 9 loses α·0.9 and lowers the
    # other's price to 16.2; the 20 bids 18, which still wins.
    result = tournament(one_slot(9, 20), ["truthful", "underbidder"], reps=1, sample=1)
    gains = result.group_play.set_index(["strategy", "rival"])["gain"]
    assert gains.tolist() == pytest.approx([0, 1.8 / 2, -0.225 / 2, (1.8 - 0.225) / 2])
    assert result.group_ranking["strategy"].tolist() == ["truthful", "underbidder"]
    assert result.group_ranking["score"].tolist() == pytest.approx([0.45, 0.3375])


@needs_data
def test_on_ebay_the_cartel_wins_group_play_but_not_the_ranking():
    market = read_log(DATA / "ebay-palm.csv")
    result = tournament(market, ["truthful", "underbidder"], reps=4, seats=6, rounds=1)
    group = result.group_ranking.set_index("strategy")
    assert group.loc["underbidder", "low"] > group.loc["truthful", "high"]
    assert result.ranking["strategy"].tolist() == ["truthful", "underbidder"]


def test_teams_by_hand():
    result = tournament(
        one_slot(16), ["geometric", "one-bid"], reps=1, sample=1, noise=0, min_bid=2, team_size=2
    )
    # The bound is 4. The ladder 2, 4, 8 earns 3.5, and its top alone 2. Whoever is first takes all.
    assert cell(result.pairings, "captured", "truthful", "geometric") == 3.5 / 4
    assert cell(result.pairings, "revenue", "truthful", "geometric") == 16 - 3.5
    assert cell(result.pairings, "revenue", "truthful", "(none)") == 0
    assert cell(result.head_to_head, "captured", "geometric", "one-bid") == 3.5 / 8
    assert cell(result.head_to_head, "captured", "one-bid", "geometric") == 2 / 8
    scores = result.ranking.set_index("strategy")["score"]
    assert scores.to_dict() == {"truthful": 0, "geometric": 3.5 / 4, "one-bid": 2 / 4}
    assert result.duels["captured"].tolist() == [3.5 / 8, 2 / 8]


def test_the_seller_is_measured_against_truthful_bidding():
    result = tournament(one_slot(10, 15), ["overbidder"], reps=1, sample=1)
    row = result.pairings.iloc[0]
    assert row["revenue"] == 0.75 * 18.75 / 2
    assert (row["revenue_share"], row["efficiency_share"]) == (row["revenue"] / 10, 10 / 15)


def test_speculators_in_the_log_keep_their_bids():
    market = Market.of([Bid("spec", 3, "s", value=0), Bid("a", 10, "s")])
    assert tournament(market, ["truthful"], reps=1, sample=1).pairings["revenue"].tolist() == [5.25]


@pytest.mark.slow
def test_intervals_hold_students_and_ties_allow_for_many_comparisons():
    result = tournament(
        SMALL, ["truthful", "myopic", "overbidder", "underbidder"], reps=16, seats=5, rounds=2
    )
    verdicts = set()
    for row in result.ranking.query("strategy != 'truthful'").itertuples():
        scores = result.scores[row.strategy]
        low, high = stats.ttest_1samp(scores, 0).confidence_interval()
        assert (row.low if stats.skew(scores) > 0 else row.high) == pytest.approx(
            low if stats.skew(scores) > 0 else high
        )
        assert row.high - row.low > high - low
        for other in result.scores.columns.drop(row.strategy):
            if stats.ttest_rel(scores, result.scores[other]).pvalue >= 0.05:
                assert other in row.tied_with
            verdicts.add(other in row.tied_with)
    assert verdicts == {True, False}


def test_running_moments_equal_the_direct_estimate():
    samples = np.random.default_rng(0).normal(1e6, 1, (30, 3))
    samples[::3, 1], samples[1:, 2] = np.nan, np.nan
    running = Running((3,))
    for sample in samples:
        running.add(sample)
    np.testing.assert_allclose(
        running.estimates(), [estimate(column) for column in samples.T], rtol=1e-13
    )
    assert np.isnan(running.estimates()[2]).tolist() == [False, True, True]


@pytest.mark.slow
def test_an_object_reaches_workers_and_jobs_change_nothing():
    @dataclass(frozen=True)
    class Dice(Speculator):
        def offers(self, view):
            return [Offer(view.rng.uniform(0, 5), slot) for slot in view.capacities]

    serial, parallel, reseeded = (
        tournament(
            SMALL, ["myopic", Dice(), "coalition"], reps=4, seats=2, seed=seed, runner=runner
        ).to_json()
        for seed, runner in [(1, None), (1, Runner(jobs=2, eager=True)), (2, None)]
    )
    assert serial == parallel
    assert serial["ranking"] != reseeded["ranking"]


def test_a_failing_strategy_is_named_with_the_seed():
    class Broken(Advertiser):
        def bid(self, seat, view):
            return float("nan")

    with pytest.raises(StrategyError, match=r'repetition 1 of --seed 9: strategy "broken"'):
        tournament(SMALL, [Broken], seed=9)


@pytest.mark.parametrize("rules", [["--gamma", 0], ["--alpha", 0]])
def test_without_a_bound_profit_is_a_share_of_opt(cli, rules):
    found = cli(
        "tournament",
        "generated:bidders=8:slots=3",
        "--strategies",
        "geometric",
        "--reps",
        2,
        "--json",
        *rules,
    ).json
    assert "share of OPT" in found["notes"][-1]
    assert all(row["score"] is not None for row in found["ranking"])


def test_the_command_writes_a_folder_that_loads(cli, tmp_path):
    found = cli(
        "tournament",
        "generated:bidders=10:slots=3",
        "--reps",
        2,
        "--seats",
        2,
        "--json",
        "--out",
        tmp_path / "t",
    ).json
    assert {"role", "strategy", "information", "score", "low", "high"} <= found["ranking"][0].keys()
    assert {"market", "team_size", "noise", "rounds", "warmup", "reps", "seed"} <= found[
        "settings"
    ].keys()
    files = {file.name for file in (tmp_path / "t").iterdir()}
    assert {
        "ranking.csv",
        "ranking-advertisers.png",
        "pairwise-speculators.pdf",
        "speculator-profit.png",
        "report.html",
    } <= files
    loaded = experiments.load(tmp_path / "t")
    assert loaded.to_json() == found
    assert all(name in str(loaded) for name in ("truthful", "myopic", "geometric", "coalition"))


@pytest.mark.slow
def test_a_plugin_works_from_a_folder_with_clashing_names(tmp_path):
    (tmp_path / "strategies.py").write_text(PLUGIN)
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "__init__.py").write_text("raise SystemExit('the wrong package')")
    ran = bumpsim(
        "tournament", "generated:bidders=10:slots=3", "--plugin", "strategies.py", "--strategies",
        "truthful,padder:margin=0.5", "--reps", 3, "--json", cwd=tmp_path,
    )  # fmt: skip
    assert ran.returncode == 0, ran.stderr
    names = {row["strategy"] for row in json.loads(ran.stdout)["ranking"]}
    assert names == {"truthful", "padder:margin=0.5"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--strategies", "truthful,geometrik"], ['"geometrik"', '"geometric"']),
        (["--strategies", "myopic,myopic"], ["entered 2 times"]),
        (["--strategies", ","], ["no strategy"]),
        (["--alpha", "-1"], ["alpha -1 is negative"]),
        (["--reps", "0"], ["reps is 0"]),
        (["--reps", "many"], ["--reps", "int"]),
        (["--rounds", "2", "--warmup", "2"], ["warm-up"]),
        (["--sample", "80"], ["sample is 80"]),
        (["--noise", "nan"], ["noise is nan"]),
        (["--seed", "-1"], ["seed is -1"]),
        (["--plugin", "absent.py"], ["absent.py"]),
        (["generated:biders=3"], ['"biders"', '"bidders"']),
    ],
)
def test_bad_flags(cli, flags, words):
    cli("tournament", *flags).assert_refused(*words)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = (", ["mine.py, line 1", "SyntaxError"]),
        ("\nimport absent_module", ["mine.py, line 2", "absent_module"]),
        ("x = 1", ["no complete strategy"]),
        (PLUGIN.replace('"padder"', '"myopic"'), ['"myopic" is taken']),
    ],
)
def test_bad_plugins(cli, tmp_path, source, words):
    (tmp_path / "mine.py").write_text(source)
    cli("tournament", "--plugin", tmp_path / "mine.py").assert_refused(*words)


def test_a_team_that_enters_second_keeps_its_own_profit():
    @dataclass(frozen=True)
    class Single(Speculator):
        amount: int = 2

        def offers(self, view):
            return [Offer(self.amount, "s")]

    result = tournament(one_slot(16), [Single(), Single(8)], reps=1, sample=1, team_size=1)
    # Of the bound of 4, the 8 earns 2 in either order, and the 2 earns 1/2 only if it is first.
    assert cell(result.head_to_head, "captured", "single:amount=8", "single") == 2 / 4
    assert cell(result.head_to_head, "captured", "single", "single:amount=8") == 0.5 / 4 / 2


def test_a_seats_utility_counts_its_shills_and_the_benchmark_is_truthful():
    class Twin(Advertiser):
        def bid(self, seat, view):
            return [Offer(seat.value), Offer(2, before=0)]

    market = Market.of([Bid("a", 1, "s", value=8)])
    result = tournament(market, [Twin], reps=1, sample=1)
    # Its own shill is paid 1/2 and raises its price from 0 to 4.
    assert result.group_play["gain"].tolist() == [0.5 - 4]
    shy = Market.of([Bid("a", 1, "s", value=4), Bid("b", 8, "s")])
    assert tournament(shy, ["truthful"], reps=1, sample=1).pairings["revenue_share"][0] == 7 / 4


def test_each_repetition_has_its_own_forecast_errors():
    result = tournament(one_slot(16), ["one-bid"], reps=3, sample=1, noise=0.05)
    assert result.scores["one-bid"].nunique() == 3


def test_the_bound_divides_by_gamma():
    result = tournament(one_slot(16, gamma=3), ["one-bid"], reps=1, sample=1, noise=0)
    assert cell(result.pairings, "bound", "truthful", "one-bid") == pytest.approx(16 / 4 / 3)


def test_equal_amounts_on_other_slots_are_another_auction():
    @dataclass(frozen=True)
    class On(Speculator):
        slot: str = "x"

        def offers(self, view):
            return [Offer(4, self.slot)]

    market = Market.of([Bid("a", 8, "x"), Bid("b", 1, "y")])
    pairings = tournament(market, [On(), On("y")], reps=1, sample=1, team_size=1).pairings
    assert pairings["profit"].tolist() == [1, -0.375, 0]


def test_a_team_is_scored_after_its_forecast_has_seen_the_fields_bids():
    """At α = 1/4 a ladder under a bid of 16 has rungs 8, 4, 2 and 1, whatever the value was."""
    market = Market.of([Bid("only", 8, "front")])
    entered = ["overbidder:factor=2", "geometric"]
    played = tournament(market, entered, reps=1, sample=1, noise=0, team_size=1, min_bid=1)
    assert played.pairings.set_index("team").at["geometric", "profit"] == (8 + 4 + 2 + 1) / 4
