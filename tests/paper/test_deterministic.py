"""Theorem 3's bound against the roots of its polynomial, and its adversary against auctions."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial
from scipy.optimize import minimize_scalar

from experiments.paper import best_gamma, c_limit, c_n, play_adversary, plot_figure_1
from experiments.paper.deterministic import mechanism_rule
from sim import InputError, Rules, settle
from tests.support import one_slot


@pytest.mark.parametrize("alpha", [0.1, 0.25, 0.8, 2])
@pytest.mark.parametrize("n", range(2, 10))
def test_c_n_is_the_smallest_root(alpha, n):
    inverse = Polynomial([0, 1])  # 1/c
    bids = [Polynomial([1]), inverse]
    while len(bids) < n:
        bids.append(inverse * (bids[-1] - alpha * sum(bids[:-1])))
    roots = (bids[-1] - (1 + alpha) * bids[-2]).roots()
    assert float(c_n(alpha, n)) == pytest.approx(1 / roots[np.isreal(roots)].real.max(), abs=1e-9)


@pytest.mark.parametrize("alpha", [0.05, 0.25, 0.6, 0.7, 0.9])
def test_best_gamma_is_the_numerical_optimum(alpha):
    best = minimize_scalar(
        lambda gamma: -(1 - alpha / gamma) / (1 + gamma), bounds=(alpha / (1 - alpha), 50)
    )
    assert best_gamma(alpha) == pytest.approx(best.x, abs=1e-3)
    assert (-best.fun == pytest.approx(c_limit(alpha))) == (alpha < 0.618)


@pytest.mark.parametrize("gamma", ["0.1", "0.5", "0.81", "3"])
def test_a_duel_with_the_mechanism_is_an_auction(gamma):
    duel = play_adversary(mechanism_rule(Rules(gamma=gamma)), n=8)
    totals = settle(one_slot(*duel.bids, gamma=gamma)).totals
    assert duel.accepted == totals.bumped + 1
    assert duel.ratio == totals.effective_efficiency / totals.opt_bids <= duel.bound


def test_a_rule_that_takes_everything_or_nothing():
    greedy = play_adversary(lambda held, bid: True, n=3)
    assert [float(bid) for bid in greedy.bids] == pytest.approx([1, 1.5, 1.875])
    assert (greedy.accepted, float(greedy.ratio)) == (3, pytest.approx(2 / 3))
    idle = play_adversary(lambda held, bid: False)
    assert (idle.bids, idle.ratio) == ((1,), 0)


def test_bad_input():
    with pytest.raises(InputError, match="Return True or False"):
        play_adversary(lambda held, bid: None)
    with pytest.raises(InputError, match="n is 1"):
        c_n(Fraction(1, 4), 1)
    with pytest.raises(InputError, match="alpha below 1"):
        best_gamma(1)


def test_figure_1_draws_bounds_that_meet_below_the_golden_ratio():
    ax = plot_figure_1(Figure().add_subplot())
    top, limit, upper, lower = (np.asarray(line.get_ydata()) for line in ax.lines[1:])
    alpha = np.asarray(ax.lines[1].get_xdata())
    assert top == pytest.approx(1 / (1 + 2 * alpha))
    assert limit == pytest.approx(2 * alpha + 1 - 2 * np.sqrt(alpha * (alpha + 1)))
    assert ((limit < upper) & (upper < 1.01 * limit)).all()
    assert list(lower < limit - 1e-9) == list(alpha > 0.618)
