"""One run on linear forms must answer as fractions do, at every point that meets its conditions."""

import math
import operator
from fractions import Fraction
from itertools import product
from random import Random

import pytest

from sim import Bid, Market, Rules, settle
from sim.linear import ABOVE, BELOW, EQUAL, Path
from sim.tracing import Untraceable

COMPARISONS = operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt
CONSTANTS = 0, 1, -2, Fraction(1, 2), Fraction(-3, 2), 3


def evaluated(form, point):
    return form[0] + sum(map(operator.mul, form[1:], point))


def contains(path, point):
    values = ((evaluated(form, point), signs) for form, signs in path.conditions.items())
    return all(signs & (ABOVE if x > 0 else BELOW if x else EQUAL) for x, signs in values)


def at(path, amounts, point):
    pairs = (path.form(amount) for amount in amounts)
    return [evaluated(form, point) / Fraction(unit) for form, unit in pairs]


def program(seed, first, second, listed):
    """Random arithmetic and branches: the branches taken, and all that was computed."""
    rng, branches, amounts = Random(seed), [], [first, second, listed]
    for _ in range(5):
        a, b, constant = rng.choice(amounts), rng.choice(amounts), rng.choice(CONSTANTS)
        other = rng.choice([b, b, constant, float(constant), math.inf])
        branches.append(rng.choice(COMPARISONS)(*rng.sample([a, other], 2)))
        step = rng.choice(
            [
                lambda a, b, c: a + b,
                lambda a, b, c: a - b,
                lambda a, b, c: c - a,
                lambda a, b, c: c * a + b,
                lambda a, b, c: a / (c or 7),
                lambda a, b, c: abs(a - c),
                lambda a, b, c: max(a, b, Fraction(c)),
                lambda a, b, c: a if b - c else -a,
                lambda a, b, c: a * listed,
                lambda a, b, c: a / (1 + listed) + math.floor(listed),
            ]
        )
        amounts.append(step(a, b, constant))
    return branches, amounts


def test_random_programs_take_the_same_branches_throughout_a_region():
    money, listed = [*map(Fraction, ("1/2", 1, 2, 3))], [*map(Fraction, (0, "1/2", 1))]
    grid, others = list(product(money, money, listed)), 0
    for seed in range(400):
        start = Random(seed).choice(grid)
        path = Path(start[:2], start[2:])
        branches, amounts = program(seed, *path.unknowns())
        inside = [point for point in grid if contains(path, point)]
        assert start in inside
        for point in inside:
            assert (branches, at(path, amounts, point)) == program(seed, *point)
        others += len(inside) - 1
    assert others > 1_000


def answers(rules, choices, amounts):
    bids = (
        Bid(str(row), amounts[row], slots, amounts[row - 1] if row == 1 else amounts[row])
        for row, slots in enumerate(choices)
    )
    outcome = settle(Market.of(bids, rules))
    totals, rows = outcome.totals, range(len(choices))
    sums = totals.revenue, totals.opt_values, totals.vcg_revenue, totals.survival_thresholds
    numbers = [*sums, *map(outcome.utility, rows), *outcome.regrets()]
    return list(map(outcome.status, rows)), numbers


@pytest.mark.parametrize(
    "mechanism", ["paper", "vcg", "posted-price", "vesting", "fee:amount=1", "survival-refund"]
)
def test_a_traced_auction_agrees_with_plain_ones_throughout_its_region(mechanism):
    grid, others = list(product(map(Fraction, (1, 2, 3, 4, 6, 8)), repeat=3)), 0
    for seed in range(12):
        rng = Random(seed)
        rules = Rules(
            gamma=rng.choice([1, "1/2"]),
            boundary=rng.choice(["accept", "reject"]),
            ties=rng.choice(["newest", "oldest"]),
            reserve=rng.choice([0, 0, 2]),
            mechanism=mechanism,
        )
        choices = [rng.choice([["A"], ["A"], ["B"], ["A", "B"]]) for _ in range(3)]
        path = Path(rng.choice(grid))
        statuses, numbers = answers(rules, choices, path.unknowns())
        inside = [point for point in grid if contains(path, point)]
        for point in rng.sample(inside, min(4, len(inside))):
            assert (statuses, at(path, numbers, point)) == answers(rules, choices, point)
            others += 1
        assert path.failure is None
    assert others > 24


def test_an_amount_of_another_run_is_refused():
    kept, path = Path([Fraction(1)]).unknowns()[0], Path([Fraction(1)])
    with pytest.raises(Untraceable, match="another auction"):
        path.run(lambda: path.unknowns()[0] <= kept)
