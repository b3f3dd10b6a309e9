"""What cancelling is worth: against dynamic programmes, and as a hotel would ask."""

import random
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from itertools import product
from math import prod

import pytest

import experiments
from experiments.seller import seller
from sim import MarketGenerator, Status, read_log, settle
from sim.mechanism.plain import PLAIN
from tests.report.test_one_screen import assert_fits

REPS = 20
HEADER = "bidder,value,slots,time,chance\n"


def table_of(folder, steps, capacity=1):
    """A table of demand for one slot, from each step's pairs of a rate and its chance."""
    rows = [
        f"b{time}-{n},{rate},seat,{time},{chance}\n"
        for time, step in enumerate(steps)
        for n, (rate, chance) in enumerate(step)
    ]
    (path := folder / "demand.csv").write_text(HEADER + "".join(rows))
    return read_log(path, capacity=capacity)


def expected_earnings(table, steps, rules):
    """Exactly, over every way in which the table can turn out."""
    rows, total = iter(range(len(table))), 0
    ways = [
        [(next(rows), c) for _, c in step] + [(None, 1 - sum(c for _, c in step))] for step in steps
    ]
    for way in product(*ways):
        if come := [row for row, _ in way if row is not None]:
            market = replace(table.take(come), rules=rules, chances=None)
            total += prod(chance for _, chance in way) * settle(market).totals.revenue
    return total


def optimum(steps, seats, alpha=None):
    """The most that any seller earns on average; with no α, one who never bumps."""

    @cache
    def worth(time, held):
        if time == len(steps):
            return sum(held)
        stay = worth(time + 1, held)

        def best(rate):
            if len(held) < seats:
                return max(stay, worth(time + 1, tuple(sorted((*held, rate)))))
            if alpha is None:
                return stay
            return max(stay, worth(time + 1, tuple(sorted((*held[1:], rate)))) - alpha * held[0])

        return stay + sum(chance * (best(rate) - stay) for rate, chance in steps[time])

    return worth(0, ())


def random_steps(rng):
    return [
        [
            (rng.randint(1, 12 * time), Fraction(rng.randint(1, 4), 8))
            for _ in range(rng.randint(1, 2))
        ]
        for time in range(1, 5)
    ]


@pytest.mark.parametrize("boundary", ["accept", "reject"])
@pytest.mark.parametrize("seed", range(6))
def test_on_one_seat_both_informed_policies_are_optimal(tmp_path, seed, boundary):
    rng = random.Random(seed)
    steps, alpha = random_steps(rng), rng.choice([Fraction(1, 4), Fraction(1), Fraction(2)])
    table = table_of(tmp_path, steps).with_rules(boundary=boundary)
    replays = seller(table, alphas=alpha, reps=REPS, steps=0).replays
    for policy, cost in (("bid-prices", None), ("bump-informed", alpha)):
        assert expected_earnings(table, steps, replays[policy].rules) == optimum(steps, 1, cost)


@pytest.mark.parametrize("seed", range(3))
def test_on_one_slot_of_several_seats_bid_prices_are_optimal(tmp_path, seed):
    steps = random_steps(random.Random(seed))
    table = table_of(tmp_path, steps, capacity=2)
    rules = seller(table, alphas=1, reps=REPS, steps=0).replays["bid-prices"].rules
    assert expected_earnings(table, steps, rules) == optimum(steps, 2)


def test_the_known_worst_case_for_one_seat(tmp_path):
    steps = [[(1, 1)], [(2, Fraction(1, 2))]]
    table = table_of(tmp_path, steps)
    worth = seller(table, alphas=1, reps=100, steps=0)
    assert expected_earnings(table, steps, worth.replays["bump-informed"].rules) == 1
    assert worth.hindsight == pytest.approx(1.5, abs=0.15)  # three standard errors


def season(path, year, scale=1, cancelling=False, seed=0):
    """A small hotel's July, in which the guests who book late pay more."""
    rng, rows = random.Random(year + seed), []
    for _ in range(90):
        first, lead = date(year, 7, 1) + timedelta(rng.randrange(10)), rng.randrange(1, 60)
        nights, booked = rng.randint(1, 3), first - timedelta(lead)
        rate = rng.randint(40, 80) + rng.choice([0, 4 * (60 - lead)])
        gone = booked + timedelta(lead // 2) if cancelling and rng.random() < 0.3 else ""
        rows.append(f"{booked},{first},{nights},{rate * scale},{gone}\n")
    path.write_text("time,from,nights,rate,withdraw\n" + "".join(sorted(rows)))
    return path


def hotel(folder, year, capacity=5, **options):
    path = season(folder / f"{year}.csv", year, **options)
    return read_log(path, bundles=True, capacity=capacity)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hotel")
    return hotel(folder, 2024), hotel(folder, 2023)


@pytest.fixture(scope="module")
def worth(years):
    return seller(*years, alphas=["1/4", 1], reps=REPS, steps=300)


def row_of(frame, policy):
    return frame[frame["policy"] == policy].iloc[0]


def test_each_policys_log_replays_to_its_earnings_after_saving(worth, years, tmp_path):
    worth.save(tmp_path / "out")
    assert "moved on by 52 weeks" in worth.forecast
    assert worth.hindsight == settle(years[0]).totals.opt_bids
    for policy in worth.policies["policy"].unique():
        totals = settle(read_log(tmp_path / "out" / f"{policy}.csv")).totals
        row = row_of(worth.policies, policy)
        assert totals.revenue == row["earnings"] <= worth.hindsight
        assert totals.bumped / (totals.bumped + totals.survivors) == row["bumped_share"]
    assert experiments.load(tmp_path / "out").to_json(exact=True) == worth.to_json(exact=True)


def test_knowing_demand_and_cancelling_each_pay_here(worth):
    earned = [row_of(worth.policies, name)["earnings"] for name in ("first-come", "bid-prices")]
    informed = row_of(worth.policies, "bump-informed")
    assert earned[0] < earned[1] < informed["earnings"] == earned[1] + informed["gain"]
    assert f"or {float(informed['gain'] / earned[1]):.1%}" in worth.finding()
    assert f"Bumping {100 * informed['bumped_share']:.1f} guests in 100" in worth.finding()


def test_an_attack_takes_what_it_reports_when_played_bid_by_bid(worth):
    base = row_of(worth.policies, "bid-prices")["earnings"]
    for policy in ("bump-blind", "bump-informed"):
        totals = settle(worth.replays[f"{policy}-attacked"], PLAIN).totals
        row = row_of(worth.attacks, policy)
        assert totals.speculator_profit == row["take"] > 0
        assert totals.revenue - base == row["gain_left"]
    assert row_of(worth.attacks, "bid-prices")["take"] == 0


def test_nothing_is_fitted_on_the_log_that_is_judged(worth, years):
    log, forecast = years
    bids = [bid if row < 45 else 7 * bid for row, bid in enumerate(log.bids)]
    rows = [replace(old, value=bid, bid=bid) for old, bid in zip(log, bids, strict=True)][:70]
    changed = type(log).of(rows, log.rules, capacity=5)
    other = seller(changed, forecast, alphas="1/4", reps=REPS, steps=0)
    for policy, replay in other.replays.items():
        assert replay.rules == worth.replays[policy].rules
        both = settle(replay), settle(worth.replays[policy])
        for row in range(45):
            assert len({one.status(row) is Status.REJECTED for one in both}) == 1


def test_the_unit_of_money_changes_no_share(worth, tmp_path):
    dear = seller(
        *(hotel(tmp_path, y, scale=100) for y in (2024, 2023)), alphas="1/4", reps=REPS, steps=0
    )
    assert [*dear.policies["earnings"]] == [100 * e for e in worth.policies["earnings"][:4]]


def test_a_cap_limits_the_share_that_is_bumped(worth, years):
    capped = seller(*years, alphas="1/4", max_bumped="5%", reps=REPS, steps=0)
    assert 0 < capped.policies["bumped_share"].max() <= 0.05 < worth.policies["bumped_share"].max()


def test_guests_who_cancel_pay_nothing_and_are_no_part_of_hindsight(tmp_path):
    log, forecast = (hotel(tmp_path, year, cancelling=True) for year in (2024, 2023))
    found = seller(log, forecast, alphas="1/4", reps=REPS, steps=10)
    staying = log.take([row for row, bid in enumerate(log) if bid.withdraw is None])
    assert found.hindsight == settle(staying).totals.opt_bids < settle(log).totals.opt_bids
    totals = settle(found.replays["first-come"]).totals
    assert totals.withdrawn
    assert totals.winning_bids == row_of(found.policies, "first-come")["earnings"]


def stays(path, *rows, **reading):
    path.write_text("time,from,nights,rate\n" + "\n".join(rows))
    return read_log(path, bundles=True, **reading)


def test_a_month_forecasts_the_next_though_its_stays_reach_into_it(tmp_path):
    july = stays(tmp_path / "a.csv", "2024-06-01,2024-07-04,2,50", "2024-06-02,2024-07-30,9,50")
    august = stays(tmp_path / "b.csv", "2024-07-01,2024-08-01,2,50")
    moved, kept = (
        seller(august, july, forecast_weeks=weeks, alphas=1, reps=2, steps=0) for weeks in (None, 0)
    )
    assert moved.forecast.endswith("moved on by 4 weeks")
    assert "moved" not in kept.forecast


def test_a_forecast_that_is_the_log_or_misses_most_of_it_is_doubted(worth, years, tmp_path):
    few = stays(tmp_path / "a.csv", "2024-06-01,2024-07-01,2,50")
    for forecast, words in ((years[0], "is the log itself"), (few, "of the slots that guests ask")):
        found = seller(years[0], forecast, forecast_weeks=0, alphas=1, reps=2, steps=0)
        assert words in found.to_json()["notes"][0]
    assert not worth.doubts


def test_a_later_choice_set_does_not_turn_dated_slots_from_stays_into_slots(tmp_path):
    early = "value,slots,time\n10,2024-07-01,2024-07-01\n100,2024-07-01,2024-07-01\n"
    for later in ("", "5,2024-07-08|2024-07-09,2024-07-05\n"):
        (path := tmp_path / "a.csv").write_text(early + later)
        replay = seller(read_log(path), alphas="1/4", reps=2, steps=0).replays["bump-blind"]
        assert settle(replay).status(1) is Status.SURVIVOR


def test_a_generator_is_its_own_forecast():
    found = seller(MarketGenerator(6, 2), alphas="1/4", reps=10, steps=0)
    assert (found.forecast, len(found.policies)) == ("its own", 4)
    assert (found.policies["low"] < found.policies["earnings"]).all()
    assert (found.policies["earnings"] <= found.hindsight).all()


QUICK = "--alpha", "0.25", "--reps", "5", "--steps", "0"


def test_without_a_forecast_only_the_policies_that_need_none_run(cli, tmp_path):
    ran = cli("seller", season(tmp_path / "a.csv", 2024), "--bundles", *QUICK, "--json").json
    assert [row["policy"] for row in ran["policies"]] == ["first-come", "bump-blind"]
    assert any("--forecast" in note for note in ran["notes"])


def test_rooms_that_never_fill_are_named(cli, tmp_path):
    ran = cli("seller", season(tmp_path / "a.csv", 2024), "--bundles", "--capacity", 90, *QUICK)
    assert ran.out.startswith("The rooms never fill")
    assert "only the guests who found room" in " ".join(ran.out.split())


def test_the_screen_names_the_effort_of_the_attacks(worth):
    assert f"; steps {worth.steps}" in " ".join(str(worth).split())


def test_the_default_answer_fits_a_screen(worth):
    assert_fits(worth)


@pytest.mark.parametrize(
    ("log", "forecast", "flags", "words"),
    [
        (HEADER + "a,1,A,0,0.6\nb,2,A,0,0.5\n", None, [], ["time 0", "sum to 1.1"]),
        (HEADER + "a,1,A,0,0.6\nb,2,A,1,\n", None, [], ['"b"', "no chance"]),
        (HEADER + "a,1,A,0,often\n", None, [], ["chance", "often"]),
        ("value,slots\n1,A\n", "value,slots\n2,B\n", [], ["shares no slot", '"A"', '"B"']),
        ("value,slots,time\n1,A,3\n", "value,slots\n2,A\n", [], ["the forecast has none"]),
        ("value,slots\n1,A\n", None, ["--max-bumped", "2"], ["max_bumped", "2%"]),
    ],
)
def test_bad_input_gets_one_line(cli, tmp_path, log, forecast, flags, words):
    (tmp_path / "log.csv").write_text(log)
    if forecast:
        (tmp_path / "last.csv").write_text(forecast)
        flags = ["--forecast", tmp_path / "last.csv"]
    cli("seller", tmp_path / "log.csv", *flags).assert_refused(*words)


@pytest.mark.parametrize("chance", ["0.5", "often"])
def test_other_commands_pass_over_a_column_of_chances(cli, tmp_path, chance):
    (tmp_path / "a.csv").write_text(f"value,slots,chance\n1,A,{chance}\n3,A,0.25\n")
    (tmp_path / "b.csv").write_text("value,slots\n1,A\n3,A\n")
    with_it, without = (cli("run", tmp_path / name, "--json").json for name in ("a.csv", "b.csv"))
    assert (with_it["bids"], with_it["totals"]) == (without["bids"], without["totals"])


def test_a_sweep_lets_no_policy_into_its_contest(cli):
    cli("sweep", "--mechanisms", "fee,first-come").assert_refused("first-come", "bumpsim seller")
