"""A sweep in sentences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.values import aligned, missing, number, shown
from experiments.sweep.contest import BEST, UNTUNED
from experiments.sweep.measured import Measured
from experiments.sweep.measures import (
    ATTACK,
    MADE_GOOD,
    MEASURES,
    TAKE,
    TRUTHFUL,
    UNDER,
    proves_no_take,
)

_LEAD = ["lead_low", "lead", "lead_high"]
_LEFT_OUT = {
    "unused": "as paper",
    "unlimited": "unlimited take",
    "bumps": "too many are bumped",
    "bundles": "cannot sell bundles",
}


def finding(sweep: Measured) -> str:
    if len(sweep.tradeoff):
        return _against_paying_less(sweep)
    if len(sweep.choices) and sweep.choices["recommended"].any():
        return _best_rule(sweep)
    chosen = sweep.recommendations
    if chosen.empty:
        return _without_choice(sweep)
    picks = _listed(
        f"{span(rows['gamma'])} {UNDER[str(bidding)]}"
        for bidding, rows in chosen.groupby("bidding", sort=False)
    )
    text = f"{_aim(sweep, chosen)}, the recommended γ is {picks}"
    judged = chosen[chosen["lead_low"].notna() & ~_whole_log(sweep)]
    if judged.empty or not sweep.holds_out:
        return (
            f"{text}, on this log alone." if sweep.sampled and not sweep.holds_out else f"{text}."
        )
    verdict = f"{_judges(sweep)} that {_verdict(judged, len(sweep.varied) > 1)}."
    if sweep.sampled and (judged["lead_high"] < 0).any():
        text = f"{_aim(sweep, chosen)}, the choice does not carry over. It was γ = {picks}"
    return f"{text}; {verdict}"


def _against_paying_less(sweep: Measured) -> str:
    """Of vesting, or else of the rule that lies lowest against the line."""
    rows = sweep.tradeoff.dropna(subset="over_line").sort_values("over_line")
    if rows.empty:
        if sweep.tradeoff[MADE_GOOD].isna().all():
            return "No advertiser loses by a bump here. Try --reserve 0, and a loss above 0."
        return "No other rule's compensation lies within the paper's at the α of --against-alpha."
    rule = min(rows.to_dict("records"), key=lambda row: not row["mechanism"].startswith("vesting"))
    low, gap, high = (100 * rule[f"over_line{end}"] for end in ("_low", "", "_high"))
    verdict = _three_way(-high, -low)
    interval = f" ({low:+.2f} to {high:+.2f})"
    if not (sweep.holds_out and low < high):
        verdict, interval = "cannot be told from", ""
    return (
        f"At equal compensation, {rule['mechanism']} {verdict} simply paying less. It makes good "
        f"{rule[MADE_GOOD]:.0%} of bumped advertisers' loss, and speculators take {_take(rule)}: "
        f"{gap:+.2f} points{interval} against the paper's rule at the α that makes good as much."
    )


def _three_way(low: float, high: float) -> str:
    return "beats" if low > 0 else "loses to" if high < 0 else "is not clearly better than"


def _take(row: Any) -> str:
    proved = proves_no_take(row["mechanism"], row["alpha"], row[TAKE])
    return "nothing" if proved else f"at least {max(row[TAKE], 0):.1%} of OPT"


def _aim(sweep: Measured, rows: pd.DataFrame) -> str:
    cap = sweep.max_bumped
    capped = "" if cap is None else f", with at most {shown(100 * cap)}% bumped"
    return f"For {sweep.objective.replace('_', ' ')} at α = {span(rows['alpha'])}{capped}"


def _judges(sweep: Measured) -> str:
    return "on held-out bidders" if sweep.sampled else "on held-out repetitions"


def _best_rule(sweep: Measured) -> str:
    rows = sweep.judged()
    chosen = rows[rows["recommended"]]
    beaten = [_beaten_by(sweep, row) for _, row in chosen.iterrows()]
    if len(chosen) > 1:
        names = chosen["mechanism"].str.partition(":")[0]
        counts = names.mask(
            np.array([rival is not None for rival in beaten]), "unknown"
        ).value_counts()
        wins = _listed(f"{name} in {count}" for name, count in counts.items())
        return f"{_aim(sweep, chosen)}, the best mechanism is {wins} of {len(chosen)} cases."
    best = chosen.iloc[0]
    if (ahead := beaten[0]) is not None:
        theirs, ours = ahead[sweep.measure], best[sweep.measure]
        return (
            f"{_aim(sweep, chosen)}, tuning found no rule that carries over: {_judges(sweep)}, "
            f"{_named(ahead)}{' (untuned)' * (ahead['role'] == UNTUNED)} beats its choice, "
            f"{_named(best)}, by {aligned(theirs, theirs)} to {aligned(ours, theirs)}."
        )
    text = f"{_aim(sweep, chosen)}, the best rule is {_named(best)}"
    if not sweep.holds_out:
        return f"{text}, on this log alone." if sweep.sampled else f"{text}."
    rival, lead = "the paper's mechanism at its best", best[_LEAD]
    if best["mechanism"] == "paper":
        others = rows[(rows["role"] == BEST) & rows["online"] & ~rows["recommended"]]
        if others.empty:
            return f"{text}."
        second = others.sort_values("lead", ascending=False, kind="stable").iloc[0]
        rival, lead = f"the next, {second['mechanism']}", -second[_LEAD[::-1]]
    low, mean, high = lead
    if not low < high or (sweep.conditions.sample == 1 and sweep.sampled):
        return f"{text}."
    verdict = _three_way(low, high)
    low, mean, high = (aligned(number, max(-low, high)) for number in lead)
    return f"{text}; {_judges(sweep)} it {verdict} {rival}: its lead is {mean} ({low} to {high})."


def _named(rule: pd.Series[Any]) -> str:
    settings = [] if missing(rule["gamma"]) else [f"γ = {shown(rule['gamma'])}"]
    settings += [f"a reserve of {shown(rule['reserve'])}"] * bool(rule["reserve"])
    return f"{rule['mechanism']} with {_listed(settings)}" if settings else str(rule["mechanism"])


def _beaten_by(sweep: Measured, chosen: pd.Series[Any]) -> pd.Series[Any] | None:
    """Another finalist, if it did clearly better on the held-out half.

    A log's later half is another season, so there it is enough that tuning did harm on average.
    """
    rows = sweep.judged()
    rows = rows[(rows[sweep.contested] == chosen[sweep.contested]).all(axis=1)]
    rows = rows[rows["online"] & rows["role"].isin([BEST, UNTUNED])]
    if sweep.max_bumped is not None:
        rows = rows[~(rows["bumped_share"] > sweep.max_bumped)]
    harm = (rows["role"] == UNTUNED) & (rows["lead"] > chosen["lead"]) & sweep.sampled
    ahead = rows[harm | (rows["lead_low"] > chosen["lead_high"])].sort_values("lead")
    return ahead.iloc[-1] if len(ahead) and sweep.holds_out else None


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

    paper = f"the worst-case γ = {span(judged['paper_gamma'])}"
    ahead, behind = judged[judged["lead_low"] > 0], judged[judged["lead_high"] < 0]
    if len(ahead):
        losses = f", but loses {cases(behind)}" if len(behind) else ""
        return f"beats {paper} {cases(ahead)}{losses}"
    if len(behind):
        return f"loses to {paper} {cases(behind)}"
    return f"is not clearly better than {paper}"


def _without_choice(sweep: Measured) -> str:
    measure = sweep.measure
    if sweep.mechanisms and sweep.choices.empty:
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
    """Only what bears on the answer that is shown. The manual has the rest."""
    contest, chosen = len(sweep.choices) > 0, sweep.recommendations
    if len(sweep.tradeoff):
        periods = sweep.tradeoff[sweep.tradeoff["mechanism"].str.match("vesting")]
        if len(periods) > 1:
            wins, losses = sum(periods["over_line_high"] < 0), sum(periods["over_line_low"] > 0)
            yield f"That is the best of {len(periods)} periods: {wins} beat it and {losses} lose."
    elif contest:
        yield from _least_take(sweep)
        yield from _out_of_pocket(sweep)
    if contest and sweep.attacked:
        yield "Figures are the worse of truthful bidding and attack; unpaid loss is truthful."
    if contest or len(chosen):
        if sweep.held_out:
            yield f"Held out: {sweep.held_out}."
        elif sweep.sampled:
            yield "The same bidders chose and judged, so the choice may not carry over to others."
        if sweep.conditions.reps < 4:
            yield "There are too few repetitions for an interval: raise --reps."
    if sweep.rules.bundles:
        yield "With bundles no floor is guaranteed; the worst-case γ is that for one slot."
    left_out = [
        f"{', '.join(names)} ({why})"
        for reason, why in _LEFT_OUT.items()
        if (names := [name for name, cause in sweep.left_out.items() if cause == reason])
    ]
    if left_out:
        judged = {name.partition(":")[0] for name in sweep.choices.get("mechanism", ())}
        where = "" if judged.isdisjoint(sweep.left_out) else " of some cases"
        yield f"Left out{where}: {'; '.join(left_out)}."
    if contest:
        # These are about the rule that the answer names as best, if it names one.
        best = sweep.choices[sweep.choices["recommended"] & sweep.tradeoff.empty]
        if best["at_range_end"].any():
            yield "The best rule has the highest γ or reserve tried. Try higher ones."
        priced = best["mechanism"].str.match("posted-price")
        if len(best) and not priced.any() and not best["bumped_share"].any():
            yield "The best rule bumped no advertiser, and so acts much as a posted price."
        elif best["mechanism"].str.match("fee").any() and sweep.axes["advertiser"] == (TRUTHFUL,):
            yield "These bidders do not foresee losing the fee if bumped. Try --advertiser prior."
    elif len(chosen):
        lowest, highest = sweep.axes["gamma"][0], sweep.axes["gamma"][-1]
        at_an_end = chosen[[0 < gamma <= lowest or gamma >= highest for gamma in chosen["gamma"]]]
        if len(at_an_end):
            where = _listed(UNDER[bidding] for bidding in at_an_end["bidding"].unique())
            yield f"The γ {where} is at the end of the range tried. Widen it with --gamma."
        if (
            sweep.attacked
            and sweep.cells.get("unlimited", pd.Series()).any()
            and ATTACK not in set(chosen["bidding"])
        ):
            yield "Under attack no γ is recommended, since speculators could take any amount."
        elif sweep.attacked and _attack_helps(sweep):
            yield "Speculators help the seller here, as reserve prices. Set one with --reserve."
    elif sweep.max_bumped is not None and "gamma" in sweep.varied:
        yield "No γ that was tried keeps to --max-bumped."
    elif sweep.cells.get("unlimited", pd.Series([False])).any():
        yield "At some points speculators could take any amount, and so more than is shown."


def _least_take(sweep: Measured) -> Iterator[str]:
    """Where only the mechanism differs: which left speculators least, and at what cost."""
    rows = sweep.judged()
    rows = rows[(rows["role"] == BEST) & rows["online"]]
    papers = rows[rows["mechanism"] == "paper"]
    if sweep.varied or "reserve" not in sweep.axes or not (papers[TAKE] > 0).any():
        return
    paper = papers.iloc[0]
    # Speculators who would lose can stay away, so a loss counts as no take.
    least = min(
        (row for _, row in rows.iterrows()),
        key=lambda row: (max(row[TAKE], 0), _take(row) != "nothing", -row["revenue"]),
    )
    if least[TAKE] < paper[TAKE] and paper["revenue"] > 0 and paper["efficiency_share"] > 0:
        revenue, efficiency = (least[x] / paper[x] - 1 for x in ("revenue", "efficiency_share"))
        yield (
            f"These speculators take least under {least['mechanism']}: {_take(least)}, against "
            f"{_take(paper)} under paper, with revenue {revenue:+.0%} and efficiency "
            f"{efficiency:+.0%}."
        )


def _out_of_pocket(sweep: Measured) -> Iterator[str]:
    """The two rules that leave most unpaid. A folder of an earlier release lacks the measure."""
    rows = sweep.judged()
    if MADE_GOOD in rows and not sweep.contested:
        rows = rows[(rows["role"] == BEST) & (rows["out_of_pocket"] > 0)]
        if unpaid := [
            f"{row['mechanism'].partition(':')[0]} {number(row['out_of_pocket'], 2)} "
            f"({row[MADE_GOOD]:.0%}{' made good' * (not place)})"
            for place, row in enumerate(rows.nlargest(2, "out_of_pocket").to_dict("records"))
        ]:
            yield f"Bumped advertisers' unpaid loss: {', '.join(unpaid)}."


def _attack_helps(sweep: Measured) -> bool:
    """Whether speculators alone clearly raise the objective at some point."""
    calm, attacked = (sweep.cells[sweep.cells["bidding"] == kind] for kind in (TRUTHFUL, ATTACK))
    low, high = attacked[f"{sweep.measure}_low"], calm[f"{sweep.measure}_high"]
    return sweep.axes["advertiser"] == (TRUTHFUL,) and bool((low > high.to_numpy()).any())
