"""A sweep in sentences and short tables."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.report import Table
from experiments.report.values import missing, number, shown
from experiments.sweep.axes import POPULATION
from experiments.sweep.measures import ATTACK, MEASURES, TRUTHFUL
from experiments.sweep.recommend import choosing_reps

if TYPE_CHECKING:
    from experiments.sweep.result import Sweep

_UNDER = {TRUTHFUL: "under truthful bidding", ATTACK: "under attack"}


def finding(sweep: Sweep) -> str:
    words, chosen = sweep.objective.replace("_", " "), sweep.recommendations
    if chosen.empty:
        return _without_choice(sweep, words)
    picks = " and ".join(
        f"{_span(rows['gamma'])} {_UNDER[str(bidding)]}"
        for bidding, rows in chosen.groupby("bidding", sort=False)
    )
    text = f"For {words} at α = {_span(chosen['alpha'])}, the best γ tried is {picks}"
    judged = chosen[chosen["lead_low"].notna()]
    if judged.empty:
        return f"{text}."
    ahead, behind = int((judged["lead_low"] > 0).sum()), int((judged["lead_high"] < 0).sum())
    if len(sweep.varied) > 1 or behind:
        cases = f"in {ahead} of {len(judged)} cases" + (
            f", and loses in {behind}" if behind else ""
        )
    elif ahead:
        cases = " and ".join(_UNDER[one] for one in judged.loc[judged["lead_low"] > 0, "bidding"])
        cases = "in both cases" if ahead == 2 else cases
    paper = f"the paper's γ = {_span(judged['paper_gamma'])}"
    if not ahead and not behind:
        return f"{text}; on held-out repetitions that is not clearly better than {paper}."
    return f"{text}; on held-out repetitions that beats {paper} {cases}."


def _without_choice(sweep: Sweep, words: str) -> str:
    if sweep.mechanisms and not sweep.varied:
        ranked = sweep.rivals.dropna(subset=sweep.objective)
        ranked = ranked.sort_values(sweep.objective, ascending=False, kind="stable")
        listed = ", ".join(
            f"{name} {number(mean)}"
            for name, mean in zip(ranked["mechanism"], ranked[sweep.objective], strict=True)
        )
        return f"Mean {MEASURES[sweep.objective]} under truthful bidding: {listed}."
    reached = " and ".join(
        f"{_span(rows[sweep.objective])} {_UNDER[str(bidding)]}"
        for bidding, rows in sweep.cells.groupby("bidding", sort=False)
    )
    over = f", over {' and '.join(sweep.varied)}" if sweep.varied else ""
    return f"Mean {MEASURES[sweep.objective]} is {reached}{over}."


def _span(values: pd.Series[Any]) -> str:
    known = values.dropna().tolist()
    if not known:
        return "undefined"
    return " to ".join(dict.fromkeys([shown(min(known)), shown(max(known))]))


def notes(sweep: Sweep) -> Iterator[str]:
    reps, chosen = sweep.conditions.reps, sweep.recommendations
    if len(chosen):
        first = choosing_reps(reps)
        yield (
            f"The first {first:,} repetitions chose γ, and the other {reps - first:,} judge it."
            + (" That is too few for an interval: raise --reps." if reps < 4 else "")
        )
        if sweep.sampled:
            yield "All are samples of one log and share bidders, so they say nothing of other days."
        ends = (sweep.axes["gamma"][0] or None, sweep.axes["gamma"][-1])
        if chosen["gamma"].isin(ends).any():
            yield "A recommended γ is at the end of the range tried. Widen it with --gamma."
    if not sweep.cells["guaranteed"].all():
        yield (
            "Where no bound is shown, α is not below γ/(1+γ) and no guarantee applies. Above it, "
            "speculators who bump their own bids can take any amount, so such a γ is never "
            "recommended under attack."
        )
    if sweep.attacked:
        yield (
            "The attack is one strategy, not the worst possible. The bounds on revenue and "
            "efficiency assume that nobody underbids, and the latter that total utility is not "
            "negative."
        )
    if sweep.mechanisms:
        yield "Every mechanism gets the same truthful bids, though not all reward the truth."
    if "posted-price" in sweep.mechanisms:
        yield "The posted price clears each market, which a seller could not know in advance."


def short_tables(sweep: Sweep) -> Iterator[Table]:
    """Each estimate as its mean ± half its 95% interval."""
    others, words = [name for name in sweep.varied if name != "gamma"], MEASURES[sweep.objective]
    if len(chosen := sweep.recommendations):
        table = chosen[[*others, "bidding", "gamma"]].assign(
            held_out=_plus_minus(chosen, "held_out", "high"),
            paper_gamma=chosen["paper_gamma"],
            lead=_plus_minus(chosen, "lead"),
        )
        yield Table(
            "recommended", f"Recommended γ: {words}, and its lead over the paper's γ", table
        )
    cells = sweep.cells
    if others and len(chosen):
        cells = cells.merge(chosen[[*others, "bidding", "gamma"]])
    for bidding, rows in cells.groupby("bidding", sort=False):
        table = rows[sweep.varied or ["gamma"]].copy()
        for name in ["revenue", "efficiency", "bump_rate"] + ["speculator_take"] * (
            bidding == ATTACK
        ):
            table[name] = _plus_minus(rows, name)
            if name != "bump_rate":
                header = {"revenue": "≥", "efficiency": "≥ ", "speculator_take": "≤"}[name]
                table[header] = _figures(rows[f"{name}_bound"], rows[name])
        where = " at the recommended γ" if len(cells) < len(sweep.cells) else ""
        title = f"{_UNDER[str(bidding)].capitalize()}{where}, beside the worst cases (≥, ≤)"
        yield Table(str(bidding), title, table)
    if len(rivals := sweep.compared()):
        table = rivals[[*(name for name in others if name not in POPULATION), "mechanism"]].copy()
        for name in ("revenue", "effective_efficiency", "bump_rate"):
            table[name] = _plus_minus(rivals, name)
        table.insert(len(table.columns) - 1, "≥", _figures(rivals["effective_efficiency_bound"]))
        table["lead"] = _plus_minus(rivals, "lead")
        where = f"γ = {_span(rivals['gamma'])}"
        yield Table("rivals", f"Mechanisms at {where}, and their lead in {words}", table)


def _figures(values: pd.Series[float], scale: pd.Series[float] | None = None) -> list[str]:
    """Figures with the same decimals, which suit the largest of ``scale``."""
    largest = 1.0 if scale is None else float(scale.abs().max())
    if not 1e-3 <= largest < 1e12:
        return ["" if missing(value) else number(value, 3) for value in values]
    decimals = max(0, 3 - max(0, math.floor(math.log10(largest))))
    return ["" if missing(value) else f"{value:z,.{decimals}f}" for value in values]


def _plus_minus(frame: pd.DataFrame, name: str, high: str | None = None) -> list[str]:
    means = frame[name]
    reach = frame[high or f"{name}_high"] - means
    pairs = zip(_figures(means, means), _figures(reach, means), strict=True)
    texts = [(mean, f" ± {half}" if half else "") for mean, half in pairs]
    width = max(len(mean) for mean, _ in texts)
    return [mean.rjust(width) + half for mean, half in texts]
