"""The hunt: climbs in order until one finds a violation, which is then shrunk and confirmed."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from experiments.hunt.claim import Claim, Judgement
from experiments.hunt.climb import Climb, Climber, climb_length, keep_closer
from experiments.hunt.comparison import Comparison
from experiments.hunt.result import Hunt, explain
from experiments.hunt.shrink import conventions, shrink
from experiments.hunt.space import space_of
from experiments.report.result import labels_searches
from experiments.runner import Runner
from sim import Bid, Engine, Market, Rules, StrategyError, settle
from sim.errors import check_positive, check_whole
from sim.mechanism.plain import PLAIN

DEFAULT_SECONDS = 20.0
_MOST_CLIMBS = 1_000_000
_MOST_TRIES = 100_000_000


@labels_searches
def hunt(
    claim: str | Claim | type[Claim],
    *,
    rules: Rules | Mapping[str, Any] | None = None,
    seed: int = 0,
    seconds: float | None = None,
    tries: int | None = None,
    worst: bool = False,
    most_bids: int | None = None,
    most_slots: int | None = None,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
    engine: Engine | None = None,
) -> Hunt:
    """Search markets, bids, arrival orders and rules for a violation of a claim.

    Args:
        claim: A claim, or the name of a built-in one or of one in ``plugins``.
        rules: The rules to fix, as in ``{"gamma": 1}``. The others are searched, but for the
            discount, which is the paper's unless given, and the mechanism, which is the claim's.
        seed: Random seed. The find does not depend on the runner.
        seconds: When to give up; 20 unless ``tries`` is given.
        tries: How many markets to judge at most. Unlike time, this repeats exactly.
        worst: Use the whole budget to find the least slack, and do not stop at a violation.
        most_bids: The most bids in a market, if not the claim's own limit.
        most_slots: The most slots in a market, if not the claim's own limit.
        plugins: Files that hold your own claims and mechanisms.
        runner: Where the climbs run; by default in this process.
        engine: Another implementation of the mechanism, to hunt for its faults.

    Returns:
        The counterexample, shrunk and confirmed; or, without one, the closest calls.

    Examples:
        >>> from experiments.hunt import hunt
        >>> result = hunt("proposition-2-values", tries=500)
        >>> result.found, len(result.log)
        (True, 2)
    """
    check_whole("seed", seed, least=0)
    if tries is not None:
        check_whole("tries", tries, most=_MOST_TRIES)
    elif seconds is None:
        seconds = DEFAULT_SECONDS
    if seconds is not None:
        check_positive("seconds", seconds)
    space = space_of(claim, rules, most_bids, most_slots, plugins)
    climber = Climber(space, seed, worst, engine, _lengths(space.claim.patience, tries))

    tried = met = 0
    found = None
    closest: dict[str, tuple[Comparison, Market]] = {}
    with closing(_climbs(climber, seconds, runner or Runner())) as climbs:
        for climb in climbs:
            tried, met, found = tried + climb.tried, met + climb.met, found or climb.found
            for comparison, market in climb.closest.values():
                keep_closer(closest, comparison, market)
            if found and not worst:
                break
    calls = [closest[part] for part in sorted(closest) if worst or not found]
    return replace(hunt_result(climber, tried, met, found, calls, seconds), tries=tries)


def hunt_result(
    climber: Climber,
    tried: int,
    met: int,
    found: Market | None,
    closest: Iterable[tuple[Comparison, Market]],
    seconds: float | None,
) -> Hunt:
    """Shrink and confirm any find, and say what was done."""
    space, claim = climber.space, climber.space.claim
    # A market from a checkpoint knows a user's mechanism only by name.
    mechanism = space.fixed["mechanism"]
    violation, explanation = None, ""
    if found:
        found = shrink(found.with_rules(mechanism=mechanism), space, climber.violates)
        violation = _confirm(climber, found).violation
        if violation is not None:
            explanation = explain(violation)
        else:
            with climber.blame():
                explanation = str(claim.explain(settle(found, climber.engine)))
    return Hunt(
        claim=claim.name,
        statement=claim.statement(),
        caveat=claim.caveat,
        tried=tried,
        met=met,
        log=found,
        violation=violation,
        explanation=explanation,
        robust=found is not None and all(map(climber.violates, conventions(found))),
        closest=tuple((one, market.with_rules(mechanism=mechanism)) for one, market in closest),
        fixed=dict(space.fixed),
        seed=climber.seed or 0,
        seconds=seconds,
        tries=None,
        worst=climber.worst,
        most_bids=space.most_bids,
        most_slots=space.most_slots,
    )


def _lengths(patience: int, tries: int | None) -> tuple[int, ...] | None:
    if tries is None:
        return None
    lengths: list[int] = []
    while tries:
        lengths.append(min(tries, climb_length(patience, len(lengths))))
        tries -= lengths[-1]
    return tuple(lengths)


def _climbs(
    climber: Climber, seconds: float | None, runner: Runner
) -> Generator[Climb, None, None]:
    """The climbs in order, up to the first that time cuts short."""
    if seconds is not None:
        settle(Market.of([Bid("1", 0, "A")])).curves()  # compiling is no part of the search
        climber = replace(climber, deadline=time.time() + seconds)
    count = _MOST_CLIMBS if climber.lengths is None else len(climber.lengths)
    identity = {name: part for name, part in vars(climber).items() if name != "deadline"}
    answers = runner.map(climber, count, label=climber.space.claim.name, identity=identity)
    with closing(answers):
        for number, answer in enumerate(answers):
            climb = Climb(*answer)
            if climb.cut and time.time() < climber.deadline:
                # It was saved by an earlier run, or a worker's clock is ahead.
                climb = climber(number)
            yield climb
            if climb.cut:
                return


def _confirm(climber: Climber, market: Market) -> Judgement:
    """Judge a find again with the bid-by-bid auction, which shares no code with the kernel."""
    judgement = climber.judge(market, climber.engine or PLAIN)
    if judgement is None or judgement.holds:
        raise StrategyError(
            f'claim "{climber.space.claim.name}" failed on a market and then held on it'
            f"{climber.with_seed}. Let it depend on the outcome alone: not on chance, on earlier "
            "calls, or on which of its slots a survivor is given."
        )
    return judgement
