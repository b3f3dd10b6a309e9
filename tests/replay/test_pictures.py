"""What the two pictures draw, read back from their axes."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

from experiments.replay import plot_timeline, replay
from experiments.report.style import render
from sim import Bid, Market, MarketGenerator, Uniform, ladder, read_log, settle
from tests.support import DATA, REAL_LOGS, needs_data, one_slot, tied_market


def fresh():
    return Figure().add_subplot()


def drawn(ax):
    return dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))


def test_timeline_of_a_ladder():
    rungs = [Bid(f"s#{n}", bid, "s", value=0) for n, bid in enumerate(ladder(4, 1, 1), 1)]
    market = Market.of([*rungs, Bid("acme", 9, "s"), Bid("late", 17, "s")])
    ax = fresh()
    assert plot_timeline(market, ax) is ax
    marks = drawn(ax)
    assert marks["speculator, bumped (3)"].get_offsets().tolist() == [[1, 1], [2, 2], [3, 4]]
    assert marks["survivor (1)"].get_offsets().tolist() == [[4, 9]]
    assert marks["rejected (1)"].get_offsets().tolist() == [[5, 17]]
    assert [ends[0][1] for ends in marks["acceptance threshold"].get_segments()] == [0, 2, 4, 8, 18]
    assert not ax.lines  # a threshold belongs to one arrival, so nothing joins two
    steps = [step for lines in ax.collections[:3] for step in lines.get_segments()]
    assert [step.tolist() for step in steps] == [
        [[1, 1], [2, 1], [2, 2]],
        [[2, 2], [3, 2], [3, 4]],
        [[3, 4], [4, 4], [4, 9]],
    ]
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["s#1", "#2", "#3", "acme", "late"]


def test_the_mean_threshold_of_a_long_auction():
    # The first bid stands, so everyone after it meets a threshold of 20.
    means = drawn(plot_timeline(one_slot(10, *[1] * 159), fresh()))["mean acceptance threshold"]
    assert means.get_ydata().tolist() == [18] + [20] * 15


def test_a_timeline_that_leaves_bids_out_says_so():
    ax = plot_timeline(MarketGenerator(7_000, 10).draw(0), fresh())
    assert "at most 6,000 of a kind drawn" in ax.get_xlabel()


def test_the_utility_curve_is_what_other_bids_would_earn():
    for seed in range(25):
        market = tied_market(seed)
        row = seed % len(market)
        ax = replay(market).plot_utility(fresh(), bidder=row)
        pieces = {k: v for k, v in drawn(ax).items() if k.startswith(("rej", "bumped", "survives"))}
        assert pieces
        for name, line in pieces.items():
            bid = Fraction(np.dot(line.get_xdata(), [0.3, 0.7]))
            other = settle(market.with_bid(row, bid))[row]
            assert other.status.startswith(name[:6])
            assert np.dot(line.get_ydata(), [0.3, 0.7]) == pytest.approx(float(other.utility))


def test_both_thresholds_are_marked():
    marks = drawn(replay(one_slot(1, 9, 10), bidder="b").plot_utility(fresh()))
    assert marks["acceptance threshold 2"].get_xdata()[0] == 2
    assert marks["survival threshold 5"].get_xdata()[0] == 5


@pytest.mark.filterwarnings("error", "ignore:no installed font has the CJK")
@pytest.mark.parametrize(
    "market",
    [
        Market.of(
            [Bid(name, n, "s") for n, name in enumerate(["$\\x{$", "_a", "北京", "b\n" * 99])]
        ),
        one_slot("1e-100", "1e100"),
        Market.of([Bid(f"b{n}", n, "s") for n in range(120)], matroid=Uniform(3)),
    ],
    ids=["odd names", "extreme amounts", "matroid"],
)
def test_awkward_markets_are_drawn(market):
    for figure in replay(market, bidder=0).figures():
        assert render(figure, "png")[0].startswith(b"\x89PNG")


@needs_data
@pytest.mark.parametrize("log", REAL_LOGS)
def test_every_bid_of_a_real_log_is_in_view(log):
    market = read_log(DATA / log, capacity=REAL_LOGS[log])
    ax = plot_timeline(market, fresh())
    marks = np.vstack([mark.get_offsets() for name, mark in drawn(ax).items() if "(" in name])
    assert sorted(marks[:, 0]) == list(range(1, len(market) + 1))
    assert ax.get_ylim()[0] < marks[:, 1].min() <= marks[:, 1].max() < ax.get_ylim()[1]
