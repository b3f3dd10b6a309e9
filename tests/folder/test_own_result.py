"""A user's own result, and what loading a folder does not compute."""

from dataclasses import dataclass
from fractions import Fraction

import experiments
from experiments.replay import replay
from experiments.report import Result
from sim import Market, Mechanism, example


@dataclass(frozen=True, eq=False, repr=False)
class Census(Result, stored_as="census"):
    market: Market
    mean: Fraction

    def finding(self):
        return f"The mean is {self.mean}."

    def settings(self):
        return {}

    def data(self):
        return {"mean": self.mean}


def test_a_users_result_is_saved_and_loaded(tmp_path):
    Census(example("example-5"), Fraction(21, 2)).save(tmp_path / "out")
    loaded = experiments.load(tmp_path / "out")
    assert (type(loaded), loaded.mean) == (Census, Fraction(21, 2))
    assert loaded.market == example("example-5")


def test_a_loaded_result_is_not_settled_again(tmp_path):
    prices = [7]

    class Moody(Mechanism):
        def survivor_price(self, booking):
            return prices[0]

    result = replay(example("example-5").with_rules(mechanism=Moody()))
    result.save(tmp_path / "out")
    prices[0] = 9
    totals = experiments.load(tmp_path / "out").to_json()["totals"]
    assert totals == result.to_json()["totals"]
    assert totals["revenue"] == 6.75
