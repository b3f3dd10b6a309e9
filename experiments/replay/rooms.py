"""Bundles as a hotel draws them: nights across, rooms filled, and below who was bumped for whom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from experiments.report.style import BLACK, BLUE, GREEN, ORANGE, axes, label, styled
from experiments.report.timeline.scales import legend_above
from sim import Outcome
from sim.market.stays import slot_order, stays_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_ROWS, _MOST_TICKS, _LETTERS_WIDE, _MOST_BUMPS = 30, 10, 110, 250


class _Bar(NamedTuple):
    row: int
    first: int
    end: int
    level: float = 0
    bumped: bool = False


def rooms_size(outcome: Outcome) -> tuple[float, float]:
    return 8, 4.4 if outcome.totals.survivors + outcome.totals.bumped <= 60 else 8


@styled
def plot_rooms(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The survivors in their rooms; and for each bid that bumped, itself above those it bumped."""
    from matplotlib.ticker import MaxNLocator

    ax, market, stays = axes(ax, rooms_size(outcome)), outcome.market, stays_of(outcome.market)
    order = np.array(slot_order(market), np.int64)
    nights = np.argsort(order)

    def bars(row: int) -> list[_Bar]:
        if stays is None:
            return [_Bar(row, night, night + 1) for night in set(nights[market.choices[row]])]
        return [_Bar(row, stays.first[row], stays.end[row])]

    held = _stacked([[bar] for row in outcome.totals.survivor_rows for bar in bars(row)])
    losers = defaultdict(list)
    for row in outcome.totals.bumped_rows.tolist():
        losers[outcome.allocation.bumped_by.item(row)].append(row)
    # Speculators' ladders would crowd out the guests.
    values, bids = market.values.floats(), market.bids.floats()
    ranked = sorted(losers, key=lambda row: (-values[losers[row]].sum(), -values[row], -bids[row]))
    top = int(max((bar.level + 1 for bar in held), default=1))
    gap, groups = 1 + top // 25, []
    for bumper in ranked[:_MOST_BUMPS]:
        under = _stacked([bars(row) for row in losers[bumper]])
        groups.append(bars(bumper) + [b._replace(level=b.level + 1, bumped=True) for b in under])
    lost = _stacked(groups, apart=1)
    while groups[1:] and max(bar.level for bar in lost) > max(_NAMED_ROWS, 1.5 * top):
        lost = _stacked(groups := groups[: len(groups) * 7 // 8], apart=1)
    lost = [bar._replace(level=-1 - gap - bar.level) for bar in lost]
    _draw(ax, outcome, [*held, *lost])

    seats = np.array(market.capacities)[order]
    if len(seats) and seats.min() <= 2 * top:
        ax.stairs(
            np.minimum(seats, 2 * top + 1), baseline=None, color=BLACK, lw=1, label="capacity"
        )
        top = int(min(seats.max(), 2 * top))
    ax.set_xlim(0, max(1, len(order)))
    ax.set_ylim(min((bar.level for bar in lost), default=0) - 0.3, top + 0.3)
    marks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(0, top)
    ax.set_yticks([mark for mark in marks if 0 <= mark <= top])
    ax.set_ylabel(f"{'seats' if stays is None else 'rooms'} filled", loc="top")
    ticks = np.arange(0, len(order), max(1, -(-len(order) // _MOST_TICKS)))
    ax.set_xticks(ticks + 0.5, [label(market.slots[order[tick]], 10) for tick in ticks], size=7.5)
    ax.set_xlabel("slot" if stays is None else "night")
    if lost:
        some = f" (the {len(groups)} dearest of {len(losers):,})" * (len(losers) > len(groups))
        ax.axhline(0, color=BLACK, lw=0.8)
        words = f"Bumps{some}: each newcomer is drawn above those whom it bumped"
        ax.text(0.005, -gap / 2, words, va="center", size=8, transform=ax.get_yaxis_transform())
    legend_above(ax)
    return ax


def _stacked(groups: Sequence[Sequence[_Bar]], apart: int = 0) -> list[_Bar]:
    """From left to right, each group is raised until it clears the others by ``apart`` levels."""
    ends, placed = np.zeros(0, np.int64), list[_Bar]()
    for group in sorted(groups, key=lambda group: min(bar.first for bar in group)):
        first, end = min(bar.first for bar in group), max(bar.end for bar in group)
        height = int(max(bar.level for bar in group)) + 1 + apart
        clear = np.r_[ends <= first, np.ones(height)]
        level = int(np.convolve(clear, np.ones(height), "valid").argmax())
        ends = np.r_[ends, np.zeros(max(0, level + height - len(ends)), np.int64)]
        ends[level : level + height] = end
        placed += [bar._replace(level=bar.level + level) for bar in group]
    return placed


def _draw(ax: Axes, outcome: Outcome, drawn: list[_Bar]) -> None:
    from matplotlib.collections import PolyCollection

    market = outcome.market
    kinds: dict[tuple[str, str], list[_Bar]] = defaultdict(list)
    bumping = set(outcome.allocation.bumped_by.tolist())
    for bar in drawn:
        kind = ("bumped others", GREEN) if bar.row in bumping else ("found room", BLUE)
        kinds[("was bumped", ORANGE) if bar.bumped else kind].append(bar)
    levels = {bar.level for bar in drawn}
    inset = min(0.15, len(market.slots) / 400)
    for (name, colour), bars in kinds.items():
        _, first, end, level, _ = np.array(bars).T
        across = np.c_[first + inset, end - inset, end - inset, first + inset]
        corners = np.stack([across, level[:, None] + [0.08, 0.08, 0.92, 0.92]], axis=2)
        ax.add_collection(PolyCollection(list(corners), fc=colour, lw=0, label=name))
        for bar in bars if len(levels) <= _NAMED_ROWS else ():
            letters = (bar.end - bar.first) * _LETTERS_WIDE // len(market.slots)
            name, ink = market.bidders[bar.row], BLACK if colour == ORANGE else "white"
            if letters >= min(4, len(name)):
                middle = (bar.first + bar.end) / 2, bar.level + 0.47
                ax.text(*middle, label(name, letters), ha="center", va="center", size=8, color=ink)
