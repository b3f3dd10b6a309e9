"""A sweep in sentences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from experiments.report.values import number, shown
from experiments.sweep.measured import Measured
from experiments.sweep.measures import ATTACK, MEASURES, TRUTHFUL, UNDER
from experiments.sweep.recommend import choosing_reps, pays_without_limit


def finding(sweep: Measured) -> str:
    chosen = sweep.recommendations
    if chosen.empty:
        return _without_choice(sweep)
    picks = _listed(
        f"{span(rows['gamma'])} {UNDER[str(bidding)]}"
        for bidding, rows in chosen.groupby("bidding", sort=False)
    )
    words = sweep.objective.replace("_", " ")
    text = f"For {words} at α = {span(chosen['alpha'])}, the recommended γ is {picks}"
    judged = chosen[chosen["lead_low"].notna() & ~_whole_log(sweep)]
    if judged.empty:
        return f"{text}, on this log alone." if sweep.sampled else f"{text}."
    verdict = _verdict(judged, len(sweep.varied) > 1)
    if not sweep.sampled:
        return f"{text}; on held-out repetitions that {verdict}."
    return (
        f"{text}; on other samples of this same log that {verdict}. "
        "This may not carry over to other bidders."
    )


def _whole_log(sweep: Measured) -> pd.Series[bool]:
    """The recommendations for which every repetition had all of a log's bidders."""
    chosen = sweep.recommendations
    (share, *_) = sweep.axes.get("sample", (sweep.conditions.sample,))
    return (pd.Series(chosen.get("sample", share), chosen.index) == 1) & sweep.sampled


def _verdict(judged: pd.DataFrame, counted: bool) -> str:
    def cases(rows: pd.DataFrame) -> str:
        if counted:
            return f"in {len(rows)} of {len(judged)} cases"
        return _listed(UNDER[bidding] for bidding in rows["bidding"])

    paper = f"the paper's γ = {span(judged['paper_gamma'])}"
    ahead, behind = judged[judged["lead_low"] > 0], judged[judged["lead_high"] < 0]
    if len(ahead):
        losses = f", but loses {cases(behind)}" if len(behind) else ""
        return f"beats {paper} {cases(ahead)}{losses}"
    if len(behind):
        return f"loses to {paper} {cases(behind)}"
    return f"is not clearly better than {paper}"


def _without_choice(sweep: Measured) -> str:
    measure = sweep.measure
    if sweep.mechanisms:
        rivals = sweep.compared().dropna(subset=measure).groupby("mechanism", sort=False)[measure]
        ranked = sorted(rivals, key=lambda pair: -pair[1].mean())
        listed = ", ".join(f"{name} {span(means)}" for name, means in ranked)
        reached = f"under truthful bidding: {listed or 'undefined'}"
    else:
        reached = "is " + _listed(
            f"{span(rows[measure])} {UNDER[str(bidding)]}"
            for bidding, rows in sweep.cells.groupby("bidding", sort=False)
        )
    over = f"Over {_listed(sweep.varied)}, mean" if sweep.varied else "Mean"
    return f"{over} {MEASURES[measure]} {reached}."


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def span(values: pd.Series[Any]) -> str:
    """The least and the greatest, or just one where they read the same."""
    known = values.dropna().tolist()
    if not known:
        return "undefined"
    ends = (
        number(end) if isinstance(end, float) else shown(end) for end in (min(known), max(known))
    )
    return " to ".join(dict.fromkeys(ends))


def notes(sweep: Measured) -> Iterator[str]:
    yield from _on_the_choice(sweep)
    cells = sweep.cells
    if not cells["guaranteed"].all():
        yield "Where no bound is shown, α is not below γ/(1+γ) and no guarantee applies."
    if any(map(pays_without_limit, cells["alpha"], cells["gamma"])):
        yield (
            "Where α is above γ/(1+γ), speculators who bump their own bids can take any amount. "
            "Such a γ is recommended only under truthful bidding."
        )
    if sweep.attacked:
        yield (
            "The attack is one strategy, not the worst possible. The bounds on revenue and "
            "efficiency assume that nobody underbids, and the latter that total utility is not "
            "negative."
        )
        if _attack_helps(sweep):
            yield (
                "At some points the seller does better under attack: speculators' bids act as "
                "reserve prices, and keep early low bidders out. Do not count on them."
            )
    if sweep.mechanisms:
        yield "Every mechanism gets the same truthful bids, though not all reward the truth."
    if "posted-price" in sweep.mechanisms:
        yield "The posted price clears each market, which a seller could not know in advance."


def _on_the_choice(sweep: Measured) -> Iterator[str]:
    reps, chosen = sweep.conditions.reps, sweep.recommendations
    if chosen.empty:
        return
    first = choosing_reps(reps)
    yield (
        f"The first {first:,} of {reps:,} repetitions chose γ, and the rest judge it."
        + (" That is too few for an interval: raise --reps." if reps < 4 else "")
    )
    if sweep.sampled:
        yield (
            "All are samples of one log, so both halves have the same bidders. The recommended γ "
            "is fitted to them, and with others it can do worse than the paper's. More --reps "
            "narrow the intervals but do not mend that: try it on another log."
        )
    if (_whole_log(sweep) | (chosen["held_out_low"].isna() & (reps >= 4))).any():
        yield "Where all repetitions are the same market, nothing is held out to judge γ."
    lowest, highest = sweep.axes["gamma"][0], sweep.axes["gamma"][-1]
    at_an_end = chosen[[0 < gamma <= lowest or gamma >= highest for gamma in chosen["gamma"]]]
    if len(at_an_end):
        where = _listed(UNDER[bidding] for bidding in at_an_end["bidding"].unique())
        yield f"A γ recommended {where} is at the end of the range tried. Widen it with --gamma."


def _attack_helps(sweep: Measured) -> bool:
    """Whether speculators alone clearly raise the objective at some point."""
    calm, attacked = (sweep.cells[sweep.cells["bidding"] == one] for one in (TRUTHFUL, ATTACK))
    low, high = attacked[f"{sweep.measure}_low"], calm[f"{sweep.measure}_high"]
    return sweep.axes["advertiser"] == (TRUTHFUL,) and bool((low > high.to_numpy()).any())
