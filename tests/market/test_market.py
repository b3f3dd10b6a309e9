from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from sim import Bid, InputError, Market, MarketGenerator, Rules, ladder, settle
from sim.market.amounts import amount, exact_text


@pytest.mark.parametrize(
    "number", [0.1, "0.1", "1/10", "1e-1", Decimal("0.10"), np.float64(0.1), np.float32(0.1)]
)
def test_a_float_is_its_decimal_text(number):
    assert amount(number) == Fraction(1, 10)


@pytest.mark.parametrize(
    ("number", "words"),
    [
        (-1, "negative"),
        (Fraction(-1, 2), "negative"),
        (None, "missing"),
        (float("nan"), "not a number"),
        (float("inf"), "not a number"),
        ("12,5O", "not a number"),
        ("1/0", "divides by zero"),
        ("1e999999999", "outside"),
        ("9" * 5000, "digits"),
    ],
)
def test_bad_amounts_name_the_bidder(number, words):
    with pytest.raises(InputError, match=f'bidder "acme": bid .*{words}'):
        Bid("acme", number, "s")


def test_exact_text_reads_back():
    for number in map(Fraction, ["0", "5", "1/8", "2/3", "1/1000000", "123456789/100"]):
        assert amount(exact_text(number)) == number


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Bid("a", 1, []), "choice set is empty"),
        (lambda: Market.of([Bid("a", 1, "s"), Bid("a", 2, "s")]), '"a" appears 2 times'),
        (lambda: Market.of([Bid("a", 1, "s"), Bid("b", 2, "s", owner="a")]), "2 identities"),
        (lambda: Market.of([Bid("a", 1, "s")], capacity=0), "capacity is 0"),
        (lambda: Market.from_arrays([1.5], [[0]]), "whole numbers"),
        (lambda: Market.from_arrays([1, 2], [[0]]), "2 bids but 1 choice sets"),
        (lambda: Rules(alpha=-1), "alpha -1 is negative"),
        (lambda: Rules(ties="new"), 'Did you mean "newest"'),
        (lambda: MarketGenerator(values="normal"), "unknown kind of values"),
        (lambda: ladder(1, "1e-9"), "more than .* rungs"),
        (lambda: ladder(1, 0), "more than .* rungs"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_arrays_with_padded_sets_equal_rows():
    bulk = Market.from_arrays([150, 400, 900], [[0, 0], [0, 1], [1, 1]], denominator=100)
    rows = Market.of([Bid("1", 1.5, "0"), Bid("2", 4, ["0", "1"]), Bid("3", 9, "1")])
    assert bulk == rows
    assert list(settle(bulk)) == list(settle(rows))


def test_generators_are_seeded_and_shaped_as_asked():
    assert MarketGenerator().draw(1) == MarketGenerator().draw(1) != MarketGenerator().draw(2)
    tails = {}
    for values in ("uniform", "lognormal", "pareto"):
        drawn = MarketGenerator(20_000, values=values).draw().values.floats()
        assert np.median(drawn) == pytest.approx(10, rel=0.05)
        tails[values] = np.quantile(drawn, 0.999)
    assert tails["uniform"] <= 20 < tails["lognormal"] < tails["pareto"] / 5

    rising, falling = (
        list(MarketGenerator(arrivals=way).draw().values) for way in ("rising", "falling")
    )
    assert rising == sorted(rising) == falling[::-1]
    assert {len(slots) for slots in MarketGenerator(choices="all").draw().choice_sets} == {12}
    assert (np.diff(MarketGenerator().draw().choices.slots.reshape(-1, 3)) == 1).all()
    popular = MarketGenerator(2_000, choices="random").draw()
    assert {len(set(slots)) for slots in popular.choice_sets} == {3}
    takers = np.bincount(popular.choices.slots)
    assert takers[0] > 3 * takers[-1] > 0
