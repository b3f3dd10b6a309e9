"""Bundles as a hotel draws them: nights across, rooms filled, and below who was bumped for whom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.report.style import BLACK, BLUE, GREEN, ORANGE, PURPLE, RED, axes, label, styled
from experiments.report.timeline.scales import legend_above
from sim import Market, Outcome
from sim.market.stays import slot_order, stays_of
from sim.mechanism.engine import NOBODY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_ROWS, _MOST_TICKS, _LETTERS_WIDE, _MOST_BUMPS, _MOST_BARS_ACROSS = 30, 11, 110, 250, 250
_KINDS = {"found room": BLUE, "bumped others": GREEN, "was bumped": ORANGE, "speculator": PURPLE}
_KINDS["lost its seat"] = RED
_FOUND, _BUMPER, _BUMPED, _SPECULATOR, _UNSEATED = range(5)


class _Bar(NamedTuple):
    row: int
    first: int
    end: int
    kind: int
    level: int = 0


def rooms_size(outcome: Outcome) -> tuple[float, float]:
    return 8, 4.4 if outcome.totals.survivors + outcome.totals.bumped <= 60 else 8


@styled
def plot_rooms(outcome: Outcome, ax: Axes | None = None) -> Axes:
    """The survivors in their rooms; and for each bid that bumped, itself above those it bumped."""
    from matplotlib.ticker import MaxNLocator

    ax, market, stays = axes(ax, rooms_size(outcome)), outcome.market, stays_of(outcome.market)
    names = _nights(market)
    numbers = {name: night for night, name in enumerate(names)}
    losers: dict[int, list[int]] = defaultdict(list)
    for row in outcome.totals.bumped_rows.tolist():
        losers[outcome.allocation.bumped_by.item(row)].append(row)

    def bars(row: int, kind: int) -> list[_Bar]:
        nights = sorted({numbers[market.slots[slot]] for slot in market.choices[row]})
        runs = [nights] if nights[-1] - nights[0] < len(nights) and stays else [[n] for n in nights]
        kind = _SPECULATOR if market.speculators[row] else kind
        return [_Bar(row, run[0], run[-1] + 1, kind) for run in runs]

    survivors = outcome.totals.survivor_rows.tolist()
    held = [bar for row in survivors for bar in bars(row, _BUMPER if row in losers else _FOUND)]
    filled = _counts(held, len(names))
    top = int(filled.max(initial=1))
    bottom = 0
    if max(top, len(names)) > _MOST_BARS_ACROSS:
        lost = [bar for rows in losers.values() for row in rows for bar in bars(row, _BUMPED)]
        _draw_counts(ax, held, lost, len(names))
        bottom = -int(_counts(lost, len(names)).max())
    else:
        # Speculators' ladders would crowd out the guests.
        values, bids, groups = market.values.floats(), market.bids.floats(), []
        groups += [bars(row, _UNSEATED) for row in losers.get(NOBODY, [])[:_MOST_BUMPS]]
        bumpers = [row for row in losers if row != NOBODY]
        ranked = sorted(bumpers, key=lambda r: (-values[losers[r]].sum(), -values[r], -bids[r]))
        for bumper in ranked[:_MOST_BUMPS]:
            under = _stacked([bars(row, _BUMPED) for row in losers[bumper]])
            groups.append(bars(bumper, _BUMPER) + [b._replace(level=b.level + 1) for b in under])
        lost = _bumps_below(ax, groups, len(bumpers) + len(losers.get(NOBODY, ())), top)
        _draw_bars(ax, market, [*_stacked([[bar] for bar in held]), *lost], len(names))
        ax.stairs(filled, baseline=None, color=BLACK, lw=1.3, label="filled", zorder=3)

    seats = np.array([market.capacity_of.get(name, np.nan) for name in names])
    for gone in market.lost_seats:
        seats[[numbers[slot] for slot in gone.slots]] -= gone.seats
    if (seats <= 2 * top).any():
        top = max(1, int(seats[seats <= 2 * top].max()))
        ax.stairs(seats, baseline=None, color=RED, lw=1, ls="--", label="capacity", zorder=4)
    ax.set(xlim=(0, max(1, len(names))), xlabel="night" if stays else "slot")
    ax.set_ylim(top=max(top, filled.max(initial=0)) * 1.02 + 0.2)
    ax.set_ylabel("rooms" if stays else "seats", loc="top")
    marks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(bottom, top)
    ax.set_yticks([mark for mark in marks if bottom <= mark <= top])
    ax.yaxis.set_major_formatter(lambda mark, _: f"{abs(mark):,.0f}")
    step = max(1, -(-len(names) // _MOST_TICKS))
    ticks = np.arange(0, len(names), step if step < 4 else -(-step // 7) * 7)
    ax.set_xticks(ticks + 0.5, [label(names[tick], 10) for tick in ticks], size=7.5)
    ax.axhline(0, color=BLACK, lw=0.8)
    legend_above(ax)
    return ax


def _nights(market: Market) -> list[str]:
    """The slots in order. Days that nobody names keep their place, unless they are most."""
    names = [market.slots[slot] for slot in slot_order(market)]
    with suppress(ValueError):
        days = [date.fromisoformat(name).toordinal() for name in names]
        span = range(min(days), max(days) + 1)
        every = [str(date.fromordinal(day)) for day in span[: 4 * len(names) + 30]]
        return every if set(names) <= set(every) else names
    return names


def _counts(bars: Sequence[_Bar], nights: int) -> NDArray[np.int64]:
    first, end = (np.array([bar[edge] for bar in bars], np.int64) for edge in (1, 2))
    changes = np.bincount(first, minlength=nights + 1) - np.bincount(end, minlength=nights + 1)
    return changes.cumsum()[:-1]


def _bumps_below(ax: Axes, groups: list[list[_Bar]], count: int, top: int) -> list[_Bar]:
    """As many of the first groups as fit, under a heading."""
    lost, gap = _stacked(groups, apart=1), 1 + top // 25
    while groups[1:] and max(bar.level for bar in lost) > max(_NAMED_ROWS, 1.5 * top):
        lost = _stacked(groups := groups[: len(groups) * 7 // 8], apart=1)
    if lost:
        some = f" (the {len(groups)} dearest of {count:,})" * (count > len(groups))
        words = f"Bumps{some}: each newcomer is drawn above those whom it bumped"
        ax.text(0.005, -gap / 2, words, va="center", size=8, transform=ax.get_yaxis_transform())
    return [bar._replace(level=-1 - gap - bar.level) for bar in lost]


def _stacked(groups: Sequence[Sequence[_Bar]], apart: int = 0) -> list[_Bar]:
    """From left to right, each group is raised until it clears the others by ``apart`` levels."""
    ends, placed = np.zeros(0, np.int64), list[_Bar]()
    for group in sorted(groups, key=lambda group: (min(bar.first for bar in group), -group[0].end)):
        first, end = min(bar.first for bar in group), max(bar.end for bar in group)
        height = max(bar.level for bar in group) + 1 + apart
        clear = np.r_[ends <= first, np.ones(height)]
        level = int(np.convolve(clear, np.ones(height), "valid").argmax())
        ends = np.r_[ends, np.zeros(max(0, level + height - len(ends)), np.int64)]
        ends[level : level + height] = end
        placed += [bar._replace(level=bar.level + level) for bar in group]
    return placed


def _draw_bars(ax: Axes, market: Market, drawn: list[_Bar], nights: int) -> None:
    from matplotlib.collections import PolyCollection

    levels, inset = {bar.level for bar in drawn}, min(0.15, nights / 400)
    for kind, (name, colour) in enumerate(_KINDS.items()):
        if not (bars := [bar for bar in drawn if bar.kind == kind]):
            continue
        _, first, end, _, level = np.array(bars).T
        across = np.c_[first + inset, end - inset, end - inset, first + inset]
        corners = np.stack([across, level[:, None] + [0.08, 0.08, 0.92, 0.92]], axis=2)
        ax.add_collection(PolyCollection(list(corners), fc=colour, lw=0, label=name))
        for bar in bars if len(levels) <= _NAMED_ROWS else ():
            letters = (bar.end - bar.first) * _LETTERS_WIDE // nights
            bidder, ink = market.bidders[bar.row], "white" if kind < _BUMPED else BLACK
            if letters >= min(4, len(bidder)):
                middle = (bar.first + bar.end) / 2, bar.level + 0.47
                ax.text(*middle, label(bidder, letters), ha="center", va="center", size=8, c=ink)
    ax.set_ylim(bottom=min(levels, default=0) - 0.3)


def _draw_counts(ax: Axes, held: list[_Bar], lost: list[_Bar], nights: int) -> None:
    """Where bars would be too thin to see: each night's stays by kind, the bumped ones below 0."""
    named = set[str]()
    for bars, sign in ((held, 1), (lost, -1)):
        base = np.zeros(nights)
        for kind, (name, colour) in enumerate(_KINDS.items()):
            if (counts := _counts([bar for bar in bars if bar.kind == kind], nights)).any():
                known, edge = name in named, base + sign * counts
                ax.stairs(edge, baseline=base, fill=True, color=colour, label="_" * known + name)
                base, named = edge, named | {name}
