"""Play all repetitions, and turn their scores into a ranking."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations, compress, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.markets import Source, checked_source, describe
from experiments.matches.limits import limits, most_captured
from experiments.matches.roster import Entrant, repeats_truthful, roster
from experiments.report.result import labels_searches
from experiments.runner import Runner
from experiments.settings import Conditions
from experiments.statistics import Running, estimate, significant, within
from experiments.tournament.responders import exploitability
from experiments.tournament.result import NO_TEAM, Tournament
from experiments.tournament.round_robin import PAIRING_MEASURES, RoundRobin, Scores
from sim import Market, Strategy
from sim.errors import check_whole
from strategies import Jumper, Ring

DEFAULT_STRATEGIES = (
    *("truthful", "myopic", "prior", "prior-quote"),
    *("geometric", "coalition", "blind", "jumper", "ring"),
)


@labels_searches
def tournament(
    market: Source | None = None,
    strategies: Iterable[Entrant] | None = None,
    *,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
    responder_effort: int = 1,
    **conditions: Any,
) -> Tournament:
    """Rank strategies within each role, every one against every other on the same markets.

    Args:
        market: A ``Market`` to sample from, or a ``MarketGenerator``; by default a small one.
        strategies: Names, classes or objects; by default ``DEFAULT_STRATEGIES``.
        plugins: Files with more strategies, which join the default ones.
        runner: Where the repetitions run; by default in this process.
        responder_effort: How hard to search for ``exploitability``; 0 leaves it out.
        conditions: Any field of ``Conditions``, such as ``reps``, ``seed`` or ``noise``.

    Returns:
        The ranking, and the tables behind it.

    Examples:
        >>> from experiments.tournament import tournament
        >>> from sim import MarketGenerator
        >>> teams = ["one-bid", "coalition"]
        >>> result = tournament(MarketGenerator(8, 2), teams, reps=2, responder_effort=0)
        >>> result.ranking["strategy"].tolist()
        ['truthful', 'coalition', 'one-bid']
    """
    check_whole("responder_effort", responder_effort, least=0, most=100)
    plugins, runner = list(plugins), runner or Runner()
    source = checked_source(market, plugins)
    entered = roster(strategies, plugins, DEFAULT_STRATEGIES)
    work = RoundRobin(source, *entered, Conditions.of(conditions).on(source))
    everyone: list[Strategy] = [*entered.advertisers, *entered.speculators]
    scores = np.empty((work.conditions.reps, len(everyone)))
    distinct = [not repeats_truthful(field, entered, source) for field in entered.advertisers]
    running: dict[str, Running] = {}
    played = runner.map(work, len(scores), label="tournament", identity=vars(work))
    for number, tables in enumerate(played):
        scores[number] = _scores(tables, distinct)
        tables["duel"] = _against_others(tables["duels"])
        for name, table in tables.items():
            running.setdefault(name, Running(table.shape)).add(table)
    found = {name: moments.estimates() for name, moments in running.items()}

    fields, teams = ([player.label for player in role] for role in entered)
    by_repetition = pd.DataFrame(
        scores, pd.RangeIndex(1, len(scores) + 1, name="repetition"), fields + teams
    )
    regrets = _long(within(found["regret"], 0), "regret", strategy=fields, field=fields)
    most, possible = most_captured(source), limits(source.rules, bool(source.lost_seats))
    possible["captured"] = -np.inf, most
    paired = within(found["pairings"], *np.transpose([possible[x] for x in PAIRING_MEASURES]))
    pairings = [
        _long(paired[:, :, place], measure, field=fields, team=[*teams, NO_TEAM])
        .set_index(["field", "team"])
        .rename(columns={"low": f"{measure}_low", "high": f"{measure}_high"})
        for place, measure in enumerate(PAIRING_MEASURES)
    ]
    ranking = _ranking(everyone, by_repetition, most)
    rivals = list(compress(entered.advertisers, distinct))
    return Tournament(
        market=describe(source),
        sampled=isinstance(source, Market),
        rules=source.rules,
        conditions=work.conditions,
        ranking=ranking,
        scores=by_repetition,
        gains=_long(found["gain"], "gain", strategy=fields, field=fields),
        regrets=regrets,
        group_play=_long(found["group"], "gain", strategy=fields, rival=fields),
        group_ranking=_long(found["group_score"], "score", strategy=fields).sort_values(
            "score", ascending=False, kind="stable", ignore_index=True
        ),
        head_to_head=_long(found["duels"], "captured", team=teams, rival=teams),
        pairings=pd.concat(pairings, axis="columns").reset_index(),
        foresight=pd.DataFrame(
            found["foresight"].reshape(len(fields), 6),
            pd.Index(fields, name="strategy"),
            [kind + end for kind in ("repeated", "fresh") for end in ("", "_low", "_high")],
        ).reset_index(),
        duels=_long(found["duel"], "captured", team=teams),
        collusion=_collusion(everyone, by_repetition, most),
        early=tuple(compress(fields, found["early"][:, 0])),
        loses_seats=bool(source.lost_seats),
        exploitability=exploitability(
            work, rivals, ranking, by_repetition, responder_effort, runner
        ),
    )


def _scores(tables: Scores, distinct: list[bool]) -> NDArray[np.float64]:
    """Each strategy's mean over the fields that differ. A team plays them alone."""
    alone = tables["pairings"][distinct, :-1, PAIRING_MEASURES.index("captured")]
    return np.concatenate([tables["gain"][:, distinct].mean(axis=1), alone.mean(axis=0)])


def _against_others(duels: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each team's mean share against the other teams."""
    return np.asarray((duels.sum(axis=1) - duels.diagonal()) / (len(duels) - 1 or np.nan))


def _collusion(
    strategies: Sequence[Strategy], scores: pd.DataFrame, most: float
) -> pd.DataFrame | None:
    """What a team takes if its members compete, and if they collude on the same information."""
    labels = {type(player): player.label for player in strategies}
    if not {Jumper, Ring} <= labels.keys():
        return None
    competing, colluding = scores[labels[Jumper]], scores[labels[Ring]]
    rows = {"competing": competing, "colluding": colluding, "worth": colluding - competing}
    found = within(list(map(estimate, rows.values())), most=[most, most, np.inf])
    return _long(found, "captured", team=list(rows))


def _ranking(
    strategies: Sequence[Strategy], scores: pd.DataFrame, most_share: float
) -> pd.DataFrame:
    """Best first. Two are tied unless their paired difference is significant."""
    rows = []
    for role, most in (("advertiser", np.inf), ("speculator", most_share)):
        ranked = [
            (player, estimate(scores[player.label])) for player in strategies if player.role == role
        ]
        ranked.sort(key=lambda pair: -pair[1].mean)
        labels = [player.label for player, _ in ranked]
        apart = significant(
            {frozenset(pair): scores[pair[0]] - scores[pair[1]] for pair in combinations(labels, 2)}
        )
        for player, found in ranked:
            others = (other for other in labels if other != player.label)
            tied = tuple(other for other in others if {player.label, other} not in apart)
            pooled = player.information == "forecast" and getattr(player, "pools_forecasts", False)
            named, live = (role, player.label, player.information), player.live is True
            rows.append((*named, *within(found, most=most), tied, live, pooled))
    columns = ["role", "strategy", "information", "score", "low", "high", "tied_with"]
    return pd.DataFrame(rows, columns=[*columns, "live", "pooled"])


def _long(estimates: NDArray[np.float64], measure: str, **axes: list[str]) -> pd.DataFrame:
    """A row for each cell of a table of estimates, under its labels."""
    labels = pd.DataFrame(list(product(*axes.values())), columns=list(axes))
    return labels.join(pd.DataFrame(estimates.reshape(-1, 3), columns=[measure, "low", "high"]))
