"""One auction as a picture: bids by arrival, who bumped whom, and the thresholds rising."""

from __future__ import annotations

from bisect import bisect_right
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from experiments.report.parts import Figure
from experiments.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, axes, styled
from experiments.report.timeline import labels, scales
from sim import Market, Outcome, settle
from sim.market.check import check_market
from sim.mechanism.accelerators import Accelerators, has_paper_rule, has_slots
from sim.mechanism.engine import BUMPED, REJECTED, SURVIVOR, WITHDRAWN
from sim.mechanism.outcome import unseated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (7.6, 4.4)

_NAMED = 30
"""Up to this many bids, each has its name."""
_PRICED = 12
"""Up to this many, each accepted bid has its payment."""
_SHORT = 100
"""Up to this many, each has its own threshold."""
_MOST_MARKS = 6_000
"""Of each kind; past that, evenly spaced ones stand for the rest."""
_MOST_THRESHOLDS = 1_200
_PERIODS = 16

_Rows = NDArray[Any]


@styled
def plot_timeline(market: Market | Outcome, ax: Axes | None = None) -> Axes:
    """Draw an auction. A line runs from a bumped bid until its bumper arrives, and then up to it.

    So a ladder is a staircase. The green marks are acceptance thresholds: each bid's own in a
    short auction, and otherwise their mean as time passes. Up to a dozen bids show payments.
    A red line marks lost seats, and the lines of the bids that they bumped end there.

    Args:
        market: A market, or its outcome.
        ax: Where to draw; by default in a new figure.

    Returns:
        The axes.
    """
    if not isinstance(market, Outcome):
        check_market(market)
    outcome = market if isinstance(market, Outcome) else settle(market)
    ax = axes(ax, SIZE)
    count, bids = len(outcome), outcome.market.bids.floats()
    short = count <= _SHORT
    advertisers = np.flatnonzero(~outcome.market.speculators)
    # Thousands of rungs would set the scale and the mean threshold, and hide the advertisers.
    main = np.arange(count) if short or len(advertisers) < 2 else advertisers
    scales.scale_amounts(ax, bids[main])
    _draw_bumps(ax, outcome, bids)
    if outcome.market.lost_seats:
        _draw_lost_seats(ax, outcome, bids)
    remarks = [f"at most {_MOST_MARKS:,} of a kind drawn"] * _draw_bids(ax, outcome, bids)
    if short:
        _draw_own_thresholds(ax, outcome)
    else:
        _draw_mean_threshold(ax, outcome, bids, main)
    if count <= _PRICED:
        ax.margins(y=0.2)
    if count <= _NAMED:
        scales.name_arrivals(ax, outcome.market)
        if count <= _PRICED:
            room = max(0.5, count / _PRICED)  # for half of the first and the last bid's text
            ax.set_xlim(1 - room, count + room)
    else:
        remarks += ["speculators' bids set closer"] * scales.count_arrivals(ax, outcome.market)
    ax.set_xlabel("order of arrival" + (f" ({'; '.join(remarks)})" if remarks else ""))
    scales.stop_below_zero(ax)
    scales.legend_above(ax)
    if count <= _PRICED:
        labels.write_payments(ax, outcome)
    return ax


def timeline_figure(market: Market | Outcome, title: str = "") -> Figure:
    """The timeline, for a result's ``figures``. Give an outcome, so that a folder keeps it."""
    title = title or "The auction as it ran: each line leads from a bumped bid to its bumper"
    return Figure("timeline", title, partial(plot_timeline, market), SIZE)


def _spaced(rows: _Rows, most: int) -> _Rows:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def _draw_bumps(ax: Axes, outcome: Outcome, bids: NDArray[np.float64]) -> None:
    from matplotlib.collections import LineCollection

    count, speculators = len(outcome), outcome.market.speculators
    bumped = np.flatnonzero(outcome.allocation.bumped_by >= 0)
    # The more lines of a kind, the fainter. Ladders' top rungs are few, and show who paid for them.
    lower = speculators[outcome.allocation.bumped_by[bumped]]
    for rows, colour in (
        (bumped[speculators[bumped] & lower], PURPLE),
        (bumped[speculators[bumped] & ~lower], PURPLE),
        (bumped[~speculators[bumped]], ORANGE),
    ):
        rows = _spaced(rows, _MOST_MARKS)
        bumpers = outcome.allocation.bumped_by[rows]
        times = np.c_[rows, bumpers, bumpers] + 1
        amounts = np.c_[bids[rows], bids[rows], bids[bumpers]]
        weight = float(np.clip(4 / np.sqrt(len(rows) + 1), 0.06, 1))
        steps = list(np.stack([times, amounts], axis=2))
        ax.add_collection(LineCollection(steps, colors=colour, lw=0.4 + weight, alpha=weight))
    if count <= _NAMED:
        rows = outcome.totals.survivor_rows
        ax.hlines(bids[rows], rows + 1, count + 0.5, colors=BLUE, linewidth=1.4)


def _draw_lost_seats(ax: Axes, outcome: Outcome, bids: NDArray[np.float64]) -> None:
    market, gone = outcome.market, unseated(outcome)
    places = {
        lost: np.clip(bisect_right(market.arrival_times, lost.time) + 0.5, 0.6, len(market) + 0.4)
        for lost in market.lost_seats
    }
    look: dict[str, Any] = {"colors": RED, "ls": "--", "lw": 1, "label": "seats lost"}
    ax.vlines([*places.values()], 0, 1, transform=ax.get_xaxis_transform(), **look)
    rows, ends = np.array([*gone], int), [places[lost] for lost in gone.values()]
    ax.hlines(bids[rows], rows + 1, ends, colors=ORANGE, lw=1.4)
    ax.scatter(ends, bids[rows], s=14, c=RED, marker="s", zorder=3)


def _draw_bids(ax: Axes, outcome: Outcome, bids: NDArray[np.float64]) -> bool:
    """Whether some were left out."""
    status, speculators = outcome.allocation.status, outcome.market.speculators
    area = float(np.clip(330 / np.sqrt(len(outcome)), 5, 48))
    kinds: list[tuple[str, Any, dict[str, Any]]] = [
        ("survivor", (status == SURVIVOR) & ~speculators, {"c": BLUE, "zorder": 3.2}),
        ("bumped", (status == BUMPED) & ~speculators, {"fc": "white", "ec": ORANGE}),
        ("rejected", status == REJECTED, {"marker": "x", "c": GREY, "s": 0.7 * area, "zorder": 2}),
        ("withdrawn", status == WITHDRAWN, {"marker": "v", "c": GREY}),
        ("speculator, bumped", (status == BUMPED) & speculators, {"marker": "^", "c": PURPLE}),
        ("speculator, survivor", (status == SURVIVOR) & speculators, {"marker": "^", "c": BLACK}),
    ]
    for name, mask, look in kinds:
        if mask.any():
            rows = _spaced(np.flatnonzero(mask), _MOST_MARKS)
            stroke = np.sqrt(area) / 5 if name in ("rejected", "bumped") else 0
            look = {"s": area, "linewidths": stroke, "zorder": 3} | look
            ax.scatter(rows + 1, bids[rows], label=f"{name} ({mask.sum():,})", **look)
    return any(mask.sum() > _MOST_MARKS for _, mask, _ in kinds)


def _draw_own_thresholds(ax: Axes, outcome: Outcome) -> None:
    met = np.array([float(curve.acceptance) for curve in outcome.curves()])
    half = min(0.45, 0.1 + len(met) / 50)
    times, met = np.flatnonzero(np.isfinite(met)) + 1, met[np.isfinite(met)]
    ax.hlines(met, times - half, times + half, colors=GREEN, lw=2, label="acceptance threshold")


def _draw_mean_threshold(
    ax: Axes, outcome: Outcome, bids: NDArray[np.float64], main: _Rows
) -> None:
    market = outcome.market
    # A loser's threshold costs a replay, which is dearest outside the compiled kernel.
    compiled = has_slots(market) or Accelerators(market).stays
    effort = 2e4 if not compiled else 2e7 if market.rules.gamma else 2e6
    affordable = min(_MOST_THRESHOLDS, int(effort / len(market)))
    if not has_paper_rule(market):
        affordable = _SHORT
    if affordable >= min(len(main), 100):
        rows = _spaced(main, affordable)
        met = np.array([float(curve.acceptance) for curve in outcome.curves(rows.tolist())])
        rows, met = rows[np.isfinite(met)], met[np.isfinite(met)]
        whose = "" if len(main) == len(market) else " of advertisers"
    else:
        bumped = np.flatnonzero(outcome.allocation.bumped_by >= 0)
        rows, bumper = np.unique(outcome.allocation.bumped_by[bumped], return_inverse=True)
        met, whose = (
            np.bincount(bumper, bids[bumped]) * float(1 + market.rules.gamma),
            " of bumpers",
        )
    if len(rows) > 1:
        periods = np.array_split(np.arange(len(rows)), int(np.clip(len(rows) // 6, 2, _PERIODS)))
        times, means = np.array([(rows[p].mean() + 1, met[p].mean()) for p in periods]).T
        name = f"mean acceptance threshold{whose}"
        ax.plot(times, means, color=GREEN, linewidth=2.2, label=name, zorder=4)
