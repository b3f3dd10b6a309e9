"""Try every point of the grid on every repetition, and hold the contest of the mechanisms."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.markets import (
    Source,
    checked_source,
    describe,
    plugged_mechanisms,
    warn_of_withdrawals,
    with_rules,
)
from experiments.report.result import labels_searches
from experiments.rivals import Mechanism, PostedPrice, Randomised
from experiments.runner import Runner
from experiments.settings import Conditions
from experiments.sweep.axes import (
    DEFAULT_GAMMAS,
    POPULATION,
    axis_name,
    axis_values,
    grid,
    paper_gamma,
)
from experiments.sweep.candidates import Scale, each_period_apart, families
from experiments.sweep.contest import BEST, FRONTIER, Contest, Samples, under
from experiments.sweep.holdout import halves
from experiments.sweep.measures import ATTACK, OBJECTIVES, TAKE
from experiments.sweep.recommend import choosing_reps
from experiments.sweep.result import Sweep
from experiments.sweep.rivals import Rival, contestants, entered
from experiments.sweep.tally import Tally
from experiments.sweep.tradeoff import tradeoff
from experiments.sweep.trials import Cell, Trials
from sim import InputError, Market, Rules
from sim.errors import unknown
from sim.market.amounts import AmountLike, amount, exact_text
from sim.mechanism.accelerators import (
    has_capacities,
    honours_withdrawals,
    pays_as_paper,
    require_fixed_seats,
)
from sim.mechanism.catalogue import find_mechanism, is_complete, opens
from strategies import Attacker, Catalogue

GENERATED_REPS, LOG_REPS = 100, 40
"""Samples of one log differ less than generated markets do."""
_TUNING_SHARE = {False: 5, True: 8}
"""One in so many repetitions tunes the mechanisms, for a generated market and for a log."""
_PROBES = 4
"""The attacker judges a rule unless it adds nothing to the ladders in so many repetitions."""
_BATCH = 32
"""Rules played together. Advertisers who know the prior keep their bids for so many."""


@labels_searches
def sweep(
    market: Source | None = None,
    *,
    alpha: Any = None,
    gamma: Any = None,
    reserve: Any = None,
    vary: Mapping[str, Any] | None = None,
    objective: str = "revenue",
    max_bumped: AmountLike | None = None,
    advertiser: Any = "truthful",
    speculator: Any = Attacker,
    mechanisms: Iterable[Rival] | None = None,
    against_alpha: Any = None,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
    **conditions: Any,
) -> Sweep:
    """Choose the seller's mechanism, γ and reserve, and measure the auction over a grid.

    Args:
        market: A ``Market`` to sample from, or a ``MarketGenerator``; by default a small one.
        alpha: One value or several; by default the market's. ``"0:1:0.25"`` is a range.
        gamma: Likewise; by default ten from 0 to 4. With one value no γ is recommended.
        reserve: Likewise. By default mechanisms are tuned over amounts that span the values.
        vary: Values for any other rule, generator setting or condition, by its name.
        objective: ``revenue``, ``efficiency`` or ``effective_efficiency``.
        max_bumped: The highest share of accepted advertisers that a chosen rule may bump.
        advertiser: The strategy that all advertisers play under attack.
        speculator: The strategy of the team of speculators, or None for no team. The attacker
            judges each mechanism at its best, and leaves their tuning to the quicker coalition.
        mechanisms: Those to tune and compare with the paper's: names, classes, objects, or
            ``"all"``, which is the default unless ``gamma`` is given or something else varies.
        against_alpha: Values of α at which the paper's mechanism is also tuned, with the loss held,
            to ask whether a mechanism limits speculators by more than simply paying less.
        plugins: Files with more strategies and mechanisms.
        runner: Where the repetitions run; by default in this process.
        conditions: Any field of ``Conditions``, such as ``reps``, ``seed`` or ``noise``.

    Returns:
        The choices, judged on repetitions that took no part in them, and every point's measures.

    Examples:
        >>> from experiments.sweep import sweep
        >>> from sim import MarketGenerator
        >>> result = sweep(MarketGenerator(20, 4), gamma=[0.5, 1, 4], speculator="none", reps=4)
        >>> print(*result.recommendations["gamma"])
        1
    """
    plugins = list(plugins)
    source = checked_source(market, plugins, warn=False)
    require_fixed_seats(source, "sweep")
    sampled = isinstance(source, Market)
    played = Conditions.of(conditions, reps=LOG_REPS if sampled else GENERATED_REPS).on(source)
    objective, cap = checked_objective(objective), checked_cap(max_bumped)
    given = {
        "alpha": source.rules.alpha if alpha is None else alpha,
        "gamma": DEFAULT_GAMMAS if gamma is None else gamma,
        "advertiser": advertiser,
        "speculator": speculator,
    }
    if reserve is not None or source.rules.reserve:
        given["reserve"] = source.rules.reserve if reserve is None else reserve
    given |= {axis_name(name): values for name, values in (vary or {}).items()}
    axes = {name: axis_values(name, values) for name, values in given.items()}
    catalogue, plugged = Catalogue(plugins), _mechanisms_in(plugins)
    if "mechanism" in axes:
        found = (find_mechanism(rule, plugged) for rule in axes["mechanism"])
        axes["mechanism"] = [Rules(mechanism=rule).mechanism for rule in found]
    columns = [
        name for name in axes if name == "alpha" or (len(axes[name]) > 1 and name != "gamma")
    ]
    # Unasked, mechanisms are rivals only in a plain sweep or from a plugin.
    if mechanisms is None and ("mechanism" in axes or not pays_as_paper(source.rules)):
        mechanisms = []
    elif mechanisms is not None and not isinstance(mechanisms, str):
        mechanisms = list(mechanisms)
    rivals = entered(mechanisms, plugged)
    several = any(len(axes[name]) > 1 for name in axes if name not in ("gamma", "reserve"))
    unnamed = mechanisms is None and ((gamma is None and not several) or against_alpha is not None)
    entrants = contestants("all" if unnamed else mechanisms, plugged)
    alphas = [] if against_alpha is None else axis_values("alpha", against_alpha)
    if alphas and (several or not entrants or axes["speculator"] == ["none"]):
        raise InputError(
            "against_alpha compares mechanisms under attack in one case. Give a speculator, "
            "--mechanisms that price each bid, and lists only for --gamma and --reserve."
        )
    compared = [*rivals, *(mechanism for mechanism, _ in entrants), *axes.get("mechanism", ())]
    source = _cancelling_alike(source, compared)

    def groups_on(source: Source) -> list[list[Cell]]:
        points = grid(axes, objective)
        return [[Cell.at(at, source, played, catalogue.build) for at in line] for line in points]

    groups, split = groups_on(source), halves(source) if isinstance(source, Market) else None
    sides = [groups_on(half) for half in split[:2]] if split else [groups, groups]
    cells = [cell for group in groups for cell in group]

    bundles = any(cell.source.rules.bundles for cell in cells)
    left_out = {one.label: "bundles" for one in rivals if bundles and isinstance(one, Randomised)}
    rivals = [rival for rival in rivals if rival.label not in left_out]

    def played_in(groups: list[list[Cell]]) -> list[Cell]:
        """Beside a contest the grid is only background, and not worth the attacker's search."""
        return [cell.quick if entrants else cell for group in groups for cell in group]

    identity: dict[str, object] = {"market": source, "conditions": played, "grid": axes}
    identity["strategies"] = [(group[0].advertiser, group[0].speculator) for group in groups]
    player = _Player(runner or Runner(), identity, any(cell.strategic for cell in cells))
    tally = Tally(groups, rivals, player.attacked, objective, cap)
    first = choosing_reps(played.reps)
    for auctions, sales in player.play("sweep", played_in(groups), range(played.reps), rivals):
        tally.add(auctions, sales)
        if not split:
            tally.recommend(auctions)
    if split and tally.recommends:
        choosing, judging = map(played_in, sides)
        for auctions, _ in player.play("choosing", choosing, range(first)):
            tally.recommend(auctions)
        needed = tally.to_judge()
        for some, _ in player.play(
            "judging", [judging[at] for at in needed], range(first, played.reps)
        ):
            auctions = np.full((len(cells), *some.shape[1:]), np.nan)
            auctions[needed] = some
            tally.recommend(auctions)

    examples, rows = tally.examples(played_in(sides[1])), []
    traded = pd.DataFrame()
    tuning = range(min(first, max(3, played.reps // _TUNING_SHARE[sampled])))
    held_out = range(first, played.reps) or tuning
    others = [name for name in columns if name not in ("reserve", "mechanism")]
    points = {
        tuple(ours[0].labels[name] for name in others): (ours, theirs[0])
        for ours, theirs in zip(*sides, strict=True)
    }
    for point, (group, judge) in points.items() if entrants else ():
        measure = partial(player.samples, "tuning", numbers=tuning)
        contest = Contest(group[0], measure, OBJECTIVES[objective], cap)
        gammas = [cell.source.rules.gamma for cell in group]
        lines = families(entrants, Scale.of(group[0].source), gammas, axes.get("reserve"))
        lines = each_period_apart(lines) if alphas else lines
        own_alpha = group[0].source.rules.alpha
        contest.tune(lines, paper_gamma(own_alpha, objective))
        if (PostedPrice(), True) in entrants:
            contest.match_fee()
        roles, finalists = contest.finalists(), {}
        for rule, role in roles.items():
            strong = role != FRONTIER and (alphas or player.search_pays(rule.at(group[0]), tuning))
            finalists[rule] = rule.at(judge if strong else judge.quick)
        samples = player.samples("judging", list(finalists.values()), held_out)
        judged = dict(zip(finalists, samples, strict=True))
        by = {rule: cell.labels["speculator"] for rule, cell in finalists.items()}
        rows += [dict(zip(others, point, strict=True)) | row for row in contest.rows(judged, by)]
        left_out |= contest.left_out
        if contest.winner and "choice" not in examples and has_capacities(source):
            examples["choice"] = finalists[contest.winner].log(held_out[0], player.attacked)
        if alphas:
            line = []
            for share in sorted(set(alphas) - {own_alpha}):
                other = Contest(group[0].under(alpha=share), measure, OBJECTIVES[objective], cap)
                other.tune(lines[:1], paper_gamma(share, objective))
                line += [other.winner.at(judge.under(alpha=share))] if other.winner else []
                left_out |= {f"α = {exact_text(share)}": why for why in other.left_out.values()}
            best = [rule for rule in judged if roles[rule] == BEST and rule.online]
            samples = [judged[rule] for rule in best] + player.samples("judging", line, held_out)
            traded = tradeoff([finalists[r] for r in best] + line, samples) if samples else traded

    shown = {name: tuple(dict.fromkeys(cell.labels[name] for cell in cells)) for name in axes}
    shown["gamma"] = tuple(axes["gamma"])
    return Sweep(
        market=describe(source),
        sampled=sampled,
        rules=source.rules,
        conditions=played,
        axes=shown,
        objective=objective,
        mechanisms=tuple(rival.label for rival in rivals),
        cells=tally.cell_table([*columns, "gamma"]),
        recommendations=tally.recommendation_table(columns),
        rivals=tally.rival_table(
            [name for name in [*columns, "gamma"] if name not in (*POPULATION, "mechanism")]
        ),
        examples=examples,
        choices=pd.DataFrame(rows),
        left_out=left_out,
        held_out=split.held_out if split else "",
        max_bumped=cap,
        tradeoff=traded,
    )


@dataclass(frozen=True)
class _Player:
    """Plays cells on numbered repetitions. ``identity`` is what all of a sweep's work shares."""

    runner: Runner
    identity: Mapping[str, object]
    attacked: bool

    def play(
        self, label: str, cells: Sequence[Cell], numbers: range, rivals: Sequence[Mechanism] = ()
    ) -> Generator[tuple[Samples, Samples], None, None]:
        """For each repetition, the measures of each cell's auctions and of its rivals' sales."""
        if not cells or not numbers:
            return
        work = Trials(cells, rivals, self.attacked, numbers.start)
        own = {
            "mechanisms": rivals,
            "points": [cell.labels for cell in cells],
            "from": numbers.start,
        }
        tasks, identity = len(numbers) * len(cells), {**self.identity, **own}
        with closing(self.runner.map(work, tasks, label=label, identity=identity)) as done:
            for _ in numbers:
                auctions, sales = zip(*islice(done, len(cells)), strict=True)
                yield np.array(auctions), np.array(sales)

    def samples(self, label: str, cells: Sequence[Cell], numbers: range) -> list[Samples]:
        """Each cell's measures, by repetition and kind of bidding."""
        found: list[Samples] = []
        for at in range(0, len(cells), _BATCH):
            played = self.play(label, cells[at : at + _BATCH], numbers)
            found.extend(np.stack([auctions for auctions, _ in played], axis=1))
        return found

    def search_pays(self, cell: Cell, numbers: range) -> bool:
        """Whether the attacker gains more than the ladders in any of the first repetitions."""
        if cell.quick is cell:
            return False
        with closing(self.play("probing", [cell, cell.quick], numbers[:_PROBES])) as played:
            takes = (under(auctions, ATTACK, TAKE) for auctions, _ in played)
            return any(searched > max(quick, 0) for searched, quick in takes)


def _cancelling_alike(source: Source, mechanisms: Iterable[Any]) -> Source:
    """If one of the rules that are compared suffers a log's cancellations, all of them do."""
    if not getattr(source, "withdrawals", None):
        return source
    others = [Rules(mechanism=rule) for rule in mechanisms if opens(find_mechanism(rule))]
    if others and any(map(honours_withdrawals, [source.rules, *others])):
        return with_rules(source, withdrawals="honour")
    warn_of_withdrawals(source)
    return source


def checked_objective(objective: str) -> str:
    """The objective's name, if it is one."""
    if objective.replace("-", "_") not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    return objective.replace("-", "_")


def checked_cap(max_bumped: AmountLike | None) -> Fraction | None:
    """The cap on the share of advertisers who are bumped, if it is a share."""
    cap = None if max_bumped is None else amount(max_bumped, "max_bumped")
    if cap is not None and cap > 1:
        raise InputError(f"max_bumped is {float(cap):g}. Give a share of at most 1, such as 0.1.")
    return cap


def _mechanisms_in(plugins: Sequence[str | Path]) -> list[type[Mechanism]]:
    plugged: list[type[Mechanism]] = []
    for path in plugins:
        found = plugged_mechanisms([path])
        if not any(map(is_complete, found)) and not Catalogue([path]).plugged:
            raise InputError(
                f"{path} defines no complete mechanism or strategy. Subclass Mechanism with a "
                "method such as survivor_price, or Speculator with a method offers."
            )
        plugged += found
    return plugged
