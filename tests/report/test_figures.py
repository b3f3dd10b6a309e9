"""Figures stay readable with many strategies, close points and wide intervals."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure as Canvas

from experiments.dynamics import dynamics
from experiments.markets import open_market
from experiments.report.plots import interval_plot
from experiments.report.timeline import SIZE, plot_timeline
from experiments.sweep import plots
from tests.support import one_slot


def new_axes(size=SIZE):
    return Canvas(figsize=size, layout="constrained").add_subplot()


def assert_texts_keep_apart(ax):
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 2
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_timelines_payments_keep_apart():
    bids = [f"{100 + row}.125" for row in range(12)]
    assert_texts_keep_apart(plot_timeline(one_slot(*bids, gamma=0), new_axes()))


@pytest.mark.parametrize("name", ["example-1", "example-4:k=5", "generated:bidders=12:slots=2"])
def test_payments_cover_no_text_and_no_bid(name):
    market = open_market(name)
    assert_texts_keep_apart(ax := plot_timeline(market, new_axes()))
    marks = ax.transData.transform(list(enumerate(market.bids.floats(), 1)))
    assert not any(text.get_window_extent().count_contains(marks) for text in ax.texts)


def test_the_frontier_numbers_every_rule_apart():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"revenue": rng.normal(100, 5, 16), "efficiency_share": rng.random(16)})
    rows = rows.assign(revenue_low=-500.0, revenue_high=900.0, mechanism="paper", gamma=1)
    rows = rows.assign(reserve=0, online=True, undominated=False, recommended=False)
    ax = plots.frontier(rows, new_axes(plots.FRONTIER_SIZE))
    assert_texts_keep_apart(ax)
    numbers = ", ".join(text.get_text() for text in ax.texts).split(", ")
    assert sorted(map(int, numbers)) == list(range(1, 17))
    assert np.ptp(ax.get_ylim()) < 2 * np.ptp(rows["revenue"])


def test_a_sweeps_interval_ends_at_the_proved_bound():
    take = "speculator_share_of_opt"
    cells = pd.DataFrame({"gamma": [1, 2], "alpha": 0.25, "bidding": "attack", take: [0.2, 0.1]})
    cells[[f"{take}_low", f"{take}_high"]] = 0.05, 0.9
    cells[f"{take}_bound"] = cells["alpha"] / cells["gamma"]
    (band,) = plots.lines(cells, ["gamma"], take, cells[:0], new_axes()).collections
    assert set(band.get_paths()[0].vertices[:, 1]) == {0.05, 0.25, 0.125}


def test_one_large_loss_does_not_flatten_a_ranking():
    means = np.array([0.08, 0.06, 0.04, 0.02, 0.01, 0, -20])
    ax = interval_plot(pd.DataFrame([means, means - 0.01, means + 0.01]).T, "gain", new_axes())
    best, truthful = ax.transData.transform([(0.08, 0), (0, 0)])[:, 0]
    assert best - truthful > 0.1 * ax.bbox.width


def test_the_last_rounds_show_moves_of_one_increment():
    run = dynamics(open_market("generated"), rounds=12)
    (figure,) = [figure for figure in run.figures() if figure.name == "last-moves"]
    figure.draw(ax := new_axes())
    assert 0.01 < np.ptp(ax.get_ylim()) < 0.2
    names = [text.get_text() for text in run.plot_bids(new_axes()).get_legend().get_texts()]
    assert any("(with " in name for name in names)
