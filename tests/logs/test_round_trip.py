"""A saved log replays as the market that was saved, and is safe in a spreadsheet."""

import csv
import io
import random
from fractions import Fraction

import pytest

from sim import (
    Bid,
    Graphic,
    Independence,
    InputError,
    Laminar,
    Market,
    Partition,
    Rules,
    Uniform,
    write_log,
)
from tests.logs.samples import read_noting
from tests.support import tied_market

PIECES = [
    *"=+-@'\"|*%,; \t\r\n#:\\\0aA0é\u0301\ufeff\ud800\x1a\x85\u2028\xa0",
    "%7C",
    "value",
    "NA",
]


def saved(market):
    write_log(market, text := io.StringIO())
    return text.getvalue()


def again(market):
    return read_noting(saved(market))[0]


def test_the_form_of_a_saved_log():
    market = Market.of([Bid("a", 0.5, ["x", "y"], value=Fraction(2, 3))])
    assert saved(market) == (
        "# bumpsim 1 alpha=1/4 gamma=1 boundary=accept ties=newest capacity=1\n"
        "bidder,value,bid,slots\n"
        "a, 2/3,0.5,x|y\n"
    )


def test_amounts_rules_and_capacities():
    for seed in range(60):
        market = tied_market(seed).scaled(Fraction(10**seed, 7**seed))
        assert again(market) == market


def test_any_names_come_back_and_none_is_a_formula():
    rng = random.Random(0)

    def name():
        return "".join(rng.choices(PIECES, k=rng.randint(1, 3)))

    for _ in range(400):
        bid = Bid(name(), 1, [name(), name()], owner=name(), wants=[name()])
        spare = name()
        market = Market.of([bid], slots=[spare], capacity={spare: 2})
        assert again(market) == market
        for separator in ",;":
            rows = csv.reader(io.StringIO(saved(market), newline=""), delimiter=separator)
            assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@\t\r"))]


@pytest.mark.parametrize(
    ("matroid", "choices"),
    [
        (Uniform(2), ["x"]),
        (Graphic(), ["x y", "z"]),
        (Partition({"x y": 2, "a:b": 1}), ["x y"]),
        (Laminar([(["x", "y+z"], 2), (["x"], 1)]), ["x"]),
    ],
)
def test_matroids(matroid, choices):
    market = Market.of([Bid("a", 1, choices)], Rules(discount="always"), matroid=matroid)
    assert again(market) == market


def test_a_log_that_cannot_be_saved_leaves_the_file_alone(tmp_path):
    (path := tmp_path / "log.csv").write_text("precious")
    with pytest.raises(InputError, match="given as code"):
        write_log(Market.of([Bid("a", 1, "s")], matroid=Independence(bool)), path)
    assert path.read_text() == "precious"


def test_the_first_line_survives_a_spreadsheet():
    market = tied_market(3).with_rules(gamma=3)
    first, rest = saved(market).split("\n", 1)
    european = rest.replace(",", ";").replace(".", ",")
    assert read_noting(f'"{first}";;;\n{european}')[0] == market
