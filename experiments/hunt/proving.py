"""A bounded proof: every size of market in turn, until one has a counterexample."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from experiments.deadline import OUT_OF_TIME
from experiments.hunt.claim import Claim
from experiments.hunt.climb import Climber
from experiments.hunt.proof import Proof
from experiments.hunt.search import hunt_result
from experiments.hunt.space import space_of
from experiments.hunt.walk import Prover, Walk, Worst
from experiments.runner import Runner
from sim import InputError, Rules
from sim.errors import check_positive
from sim.mechanism.catalogue import changed_methods, mechanism_of
from sim.mechanism.scrutiny import doubt_about

_DEFAULT_BIDS, _DEFAULT_SLOTS = 4, 2
_MOST_ARRANGEMENTS = 10**6


def prove(
    claim: str | Claim | type[Claim],
    *,
    rules: Rules | Mapping[str, Any] | None = None,
    most_bids: int | None = None,
    most_slots: int | None = None,
    worst: bool = False,
    seconds: float = 300,
    plugins: Iterable[str | Path] = (),
    runner: Runner | None = None,
) -> Proof:
    """Prove a claim for all real amounts on every market up to a size, or refute it.

    Args:
        claim: A claim, or the name of a built-in one or of one in ``plugins``.
        rules: The rules, as in ``{"gamma": 2}``. One that is left out has its default, and the
            mechanism is by default the claim's.
        most_bids: The most bids in a market; by default 4, or the claim's own limit if lower.
        most_slots: The most slots in a market; by default 2, or the claim's own limit if lower.
        worst: Also find each ratio's exact extreme, and do not stop at a violation.
        seconds: When to give up. The sizes that are finished by then stand.
        plugins: Files that hold your own claims and mechanisms.
        runner: Where the work runs; by default in this process.

    Returns:
        The verdict and what it covers, with a smallest counterexample if there is one.

    Examples:
        >>> from experiments.hunt import prove
        >>> prove("no-deficit", most_bids=2).verdict
        'proved'
        >>> prove("no-deficit", most_bids=2, rules={"mechanism": "survival-refund"}).verdict
        'refuted'
    """
    check_positive("seconds", seconds)
    space = space_of(claim, rules, most_bids, most_slots, plugins)
    claim, fixed = space.claim, Rules(**space.fixed)
    if claim._searches:  # noqa: SLF001
        raise InputError(
            f"{claim.name} needs a search of its own on each market, which cannot be traced. "
            "Hunt for a counterexample without --prove."
        )
    if claim.guaranteed and not fixed.guaranteed:
        raise InputError(
            f"{claim.name} assumes α < γ/(1+γ), so it says nothing at α = {fixed.alpha} and "
            f"γ = {fixed.gamma}. Give a lower --alpha or a higher --gamma."
        )
    space = replace(
        space,
        fixed=vars(fixed),
        most_bids=most_bids or min(space.most_bids, _DEFAULT_BIDS),
        most_slots=most_slots or min(space.most_slots, _DEFAULT_SLOTS),
    )
    climber = Climber(space, None, worst, None, deadline=time.time() + seconds)
    # Chance and tests of type touch no amount, so no traced run would notice them.
    methods = "assumes", "holds", "quote", "submit", *changed_methods(fixed)
    doubt = doubt_about(claim, methods) or doubt_about(mechanism_of(fixed), methods)
    walks: list[Walk] = []
    finished = whole = proved = 0
    for bids in range(1, 0 if doubt else space.most_bids + 1):
        with closing(_walks(climber, bids, runner or Runner())) as answers:
            for walk in answers:
                walks.append(walk)
                if (doubt := walk.doubt) or (walk.found and not worst):
                    break
            else:
                finished, whole = bids, len(walks)
                proved += not any(walk.found for walk in walks)
                continue
        break

    extremes: dict[str, Worst] = {}
    for seen in (Worst(*fields) for walk in walks[:whole] for fields in walk.worst):
        if seen.beats(extremes.get(seen.comparison.what)):
            extremes[seen.comparison.what] = seen
    parts = [extremes[part] for part in sorted(extremes)]
    found = next((walk.found for walk in walks if walk.found), None)
    tried, met = sum(walk.regions for walk in walks), sum(walk.met for walk in walks)
    closest = [(part.comparison, part.market) for part in parts]
    return Proof(
        **vars(hunt_result(climber, tried, met, found, closest, seconds)),
        verdict="refuted" if found else "unknown" if doubt else "proved",
        proved_bids=proved,
        finished_bids=finished,
        reason=doubt or "",
        options=space.options,
        read=tuple(sorted({option for walk in walks for option in walk.read})),
        extremes=tuple(part[:2] for part in parts),
        bidders=_bidders(claim),
    )


def _bidders(claim: Claim) -> str:
    bids = {"truthful": "their values", "overbids": "at least their values", "any": "anything"}
    others = [name for name in ("speculators", "shills") if getattr(claim, name)]
    beside = f"beside {' and '.join(others)}" if others else "and nobody else"
    return f"advertisers who bid {bids[claim.bidding]}, {beside}"


def _walks(climber: Climber, bids: int, runner: Runner) -> Generator[Walk, None, None]:
    """The tasks for so many bids, with the fewest slots first."""
    identity = {"space": climber.space, "worst": climber.worst}
    for slots in range(1, climber.space.most_slots + 1):
        if (2**slots - 1) ** bids > _MOST_ARRANGEMENTS:
            reason = f"{bids} bids on {slots} slots have too many arrangements (lower --most-slots)"
            yield Walk(0, 0, None, [], [], reason)
            return
        prover, label = Prover(climber, bids, slots), f"{climber.space.claim.name} {bids}×{slots}"
        with closing(runner.map(prover, len(prover), label=label, identity=identity)) as answers:
            for number, answer in enumerate(answers):
                walk = Walk(*answer)
                # It may have been saved by an earlier run, or a worker's clock may be ahead.
                again = walk.doubt == OUT_OF_TIME and time.time() < climber.deadline
                yield prover(number) if again else walk
