"""The paper's examples as built-in markets."""

from fractions import Fraction

import pytest

from sim import example


@pytest.mark.parametrize(
    ("name", "rules", "parameters", "bids"),
    [
        ("example-1", {"gamma": 2}, {"k": 2}, "1 3 9 26.99"),
        ("example-2", {}, {}, "0.5 5 1 10"),
        ("example-2", {"gamma": 3}, {"C": 7, "first": "high"}, "0.25 0.25 7 1"),
        ("example-3", {}, {}, "2 10 3"),
        ("example-4", {}, {"k": 3, "C": "5/2"}, "2.5 2.5 1"),
        ("example-5", {}, {"L": 17}, "1 17"),
        ("example-6", {}, {}, "1/8 0.01 1"),
        ("example-7", {}, {"n": 2}, "1/4 1/4 1 5"),
    ],
)
def test_bids_are_the_papers(name, rules, parameters, bids):
    assert list(example(name, rules, **parameters).bids) == list(map(Fraction, bids.split()))


def test_choice_sets_are_the_papers():
    assert example("example-3").choice_sets == (("i1",), ("i2",), ("i1", "i2"))
    assert example("example-6").choice_sets == (("i1", "i2"), ("i2",), ("i1",))
    assert set(example("example-4", k=3).choice_sets) == {("i1", "i2", "i3")}


def test_an_example_goes_wherever_a_log_does(cli):
    totals = cli("run", "example-1:k=3", "--gamma", 2, "--json").json["totals"]
    assert (totals["bumped"], totals["winning_bids"], totals["opt_bids"]) == (3, 27, 80.99)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("example-8", "example-7"),
        ("example-4:n=3", "parameter of example-4"),
        ("example-4:k=0", "k of example-4 is 0"),
        ("example-4:C=lots", "C of example-4"),
        ("example-2:first=both", "low, high"),
        ("example-1:k=900", "Lower it"),
        ("example-1:k=0:epsilon=2", "Keep it below"),
    ],
)
def test_bad_parameters(cli, spec, words):
    cli("run", spec).assert_refused(words)
