"""The choice of γ, on made-up objectives whose truth is known."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize

from experiments.statistics import estimate
from experiments.sweep.axes import paper_gamma
from experiments.sweep.recommend import Recommender
from sim import Rules

GAMMAS = [Fraction(text) for text in ("0.1", "0.5", "0.81", "2", "4")]
GUARANTEES = {
    "revenue": lambda a, g: (1 - a - a / g) / (1 + g),
    "efficiency": lambda a, g: (1 - a - a / g) / ((2 - a - a / g) * (1 + g)),
    "effective_efficiency": lambda a, g: (1 - a / g) / (1 + g),
}


def verdict(bidding, samples):
    """``samples`` has an entry for each repetition, γ and kind of bidding."""
    rules = [Rules(gamma=gamma) for gamma in GAMMAS]
    recommender = Recommender(rules, bidding, len(samples), "effective_efficiency")
    for sample in samples:
        recommender.add(np.array(sample, float), np.zeros((5, 2)), np.ones((5, 2)))
    return recommender.verdict()


def test_each_kind_of_bidding_has_its_own_best():
    truth = [(99, 99), (9, 1), (5, 3), (4, 7), (1, 8)]
    found = [verdict(bidding, [truth] * 4) for bidding in ("truthful", "attack", "either")]
    assert [(one["gamma"], one["held_out"], one["lead"]) for one in found] == [
        (GAMMAS[0], 99, 94),
        (4, 8, 5),
        (2, 4, 1),
    ]


def test_the_judges_do_not_choose_and_the_choosers_do_not_judge():
    samples = np.random.default_rng(0).normal(size=(9, 5, 2))
    samples[:5, 1] += 10
    samples[5:, 3] += 100
    found, ours, papers = verdict("attack", samples), samples[5:, 1, 1], samples[5:, 2, 1]
    assert (found["gamma"], found["held_out"]) == (0.5, pytest.approx(ours.mean()))
    paired = estimate(ours - papers)
    assert (found["lead_low"], found["lead_high"]) == pytest.approx((paired.low, paired.high))


@pytest.mark.parametrize("bidding", ["truthful", "either"])
def test_pure_noise_seldom_seems_to_beat_the_paper(bidding):
    rng = np.random.default_rng(1)
    found = [verdict(bidding, rng.normal(size=(10, 5, 2))) for _ in range(400)]
    assert np.mean([one["lead_low"] > 0 for one in found]) <= 0.05
    assert np.mean([one["held_out_low"] <= 0 <= one["held_out_high"] for one in found]) >= 0.9


def test_a_tie_goes_to_the_paper_which_has_no_lead_over_itself():
    same_everywhere = np.random.default_rng(0).normal(size=(8, 1, 2)).repeat(5, axis=1)
    found = verdict("either", same_everywhere)
    assert [found[key] for key in ("gamma", "lead_low", "lead", "lead_high")] == [
        GAMMAS[2],
        0,
        0,
        0,
    ]


def test_an_undefined_objective_recommends_nothing():
    assert verdict("truthful", np.full((4, 5, 2), np.nan)) is None


@pytest.mark.parametrize("alpha", [0.001, 0.1, 0.25, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("objective", GUARANTEES)
def test_the_papers_gamma_has_the_best_guarantee(alpha, objective):
    edge, gamma = alpha / (1 - alpha), paper_gamma(Fraction(str(alpha)), objective)
    best = optimize.minimize_scalar(lambda g: -GUARANTEES[objective](alpha, g), bounds=(edge, 99)).x
    assert Rules(alpha, gamma).guaranteed
    assert float(gamma) == pytest.approx(best, rel=0.011)
