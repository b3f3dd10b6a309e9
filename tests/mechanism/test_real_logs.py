import json
from fractions import Fraction

import pytest

from sim import AuctionModel, Team, read_log, settle
from sim.mechanism.kernel.engine import KERNEL
from sim.mechanism.plain import PLAIN
from strategies import Colluders, Geometric, Truthful
from tests.support import DATA, REAL_LOGS, needs_data

pytestmark = [needs_data, pytest.mark.parametrize("log", REAL_LOGS)]


@pytest.mark.parametrize("engine", [PLAIN, KERNEL], ids=["plain", "kernel"])
def test_expected_totals(log, engine):
    cases = [
        case for case in json.loads((DATA / "expected.json").read_text()) if case["log"] == log
    ]
    assert cases
    for case in cases:
        market = read_log(DATA / log, capacity=case["capacity"])
        totals = settle(market.with_rules(alpha=case["alpha"], gamma=case["gamma"]), engine).totals
        found = {name: getattr(totals, name) for name in case["totals"]}
        assert found == {name: Fraction(amount) for name, amount in case["totals"].items()}


@pytest.mark.parametrize("strategy", [Geometric(), Colluders()], ids=["geometric", "coalition"])
def test_speculators_with_an_exact_forecast_earn_money(log, strategy):
    market = read_log(DATA / log, capacity=REAL_LOGS[log])
    totals = (
        AuctionModel(market, Truthful(), [Team(strategy, 3)], collect=False).run(1).outcome.totals
    )
    assert totals.speculator_bound * 7 / 10 < totals.speculator_profit <= totals.speculator_bound
