"""Decide whether a pure equilibrium exists, over all real bids or in whole steps."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from experiments.deadline import DEFAULT_SECONDS, Deadline, LimitError
from experiments.equilibria.checking.profiles import regrets_beside_truthful
from experiments.equilibria.checking.regret import checked, first_check
from experiments.equilibria.existence.causes import cause_in, culprits
from experiments.equilibria.existence.decision import Decision
from experiments.equilibria.existence.survey import SMALL, Survey
from experiments.equilibria.formulas.extremes import (
    efficiency_range,
    extremes,
    nearest,
    other_outcomes,
)
from experiments.equilibria.formulas.solver import Solver
from experiments.equilibria.formulas.spans import MOST_BIDS
from experiments.equilibria.game import Game, Players, with_seller_bids, without_seller_bids
from experiments.equilibria.searching.constructions import first_come_in
from experiments.equilibria.searching.responses import find_cycle
from experiments.equilibria.searching.search import (
    DEFAULT_RESTARTS,
    Search,
    check_search,
    trace_table,
)
from sim import Market
from sim.errors import check_whole
from sim.market.amounts import AmountLike, amount
from sim.mechanism.accelerators import has_paper_rule
from sim.tracing import searches

DEFAULT_OUTCOMES = 40
_UNDESCRIBED = "Other outcomes, and the ranges of efficiency and revenue, are unknown."
_OUT_OF_TIME = "No search was made: time ran out (raise --seconds)."


@searches(pass_on=False)
def has_equilibrium(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    epsilon: AmountLike = 0,
    step: AmountLike | None = None,
    seconds: float | None = DEFAULT_SECONDS,
) -> bool | None:
    """The verdict of ``decide``, without the rest of its work.

    Args:
        market: The bidders and the rules.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid below their values.
        epsilon: The regret that still counts as an equilibrium.
        step: If given, each bid is a whole multiple of it, or the player's value.
        seconds: The time limit. None is no limit.

    Returns:
        Whether an equilibrium exists, or None if that could not be decided.
    """
    deadline = Deadline(seconds)
    game, tolerance = Game.of(market, players, allow_underbids, step), amount(epsilon, "epsilon")
    game = replace(game, deadline=deadline)
    with suppress(LimitError):
        if _first_come_holds(game):
            return True
        found = game.truthful
        if game.epsilon(found) > tolerance:
            survey = Survey(_for_shortcuts(game), tolerance, 0)
            survey.run(DEFAULT_RESTARTS, verdict_only=True)
            if survey.bound is not None or survey.undecided:
                return None if survey.bound is None else False
            found = survey.best
        return has_paper_rule(market.rules) or checked(game, found).complete or None
    return None


@searches(pass_on=False)
def decide(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    epsilon: AmountLike = 0,
    step: AmountLike | None = None,
    most: int = DEFAULT_OUTCOMES,
    restarts: int = DEFAULT_RESTARTS,
    seed: int = 0,
    seconds: float | None = DEFAULT_SECONDS,
    progress: bool = False,
) -> Decision:
    """Is there a profile in which no regret exceeds ``epsilon``? Any mechanism or matroid will do.

    Args:
        market: The bidders and the rules.
        players: Who plays, by name or position; the others keep their logged bids. By default, all.
        allow_underbids: Whether players may bid below their values.
        epsilon: The regret that still counts as an equilibrium.
        step: If given, each bid is a whole multiple of it, or the player's value.
        most: The most equilibrium outcomes to list.
        restarts: The most rounds of searching and solving, in a game of more than 12 bids.
        seed: Random seed for those searches.
        seconds: The time limit. None is no limit.
        progress: Whether to show a progress bar on a terminal.

    Returns:
        The verdict, with the equilibria or else a bracket on the least ε.

    Examples:
        >>> from experiments.equilibria import decide
        >>> from sim import example
        >>> decision = decide(example("example-2"), players=["s1", "s2"])
        >>> print(decision.verdict, decision.epsilon_bound)
        none 1/16
    """
    deadline = Deadline(seconds)
    game, tolerance = Game.of(market, players, allow_underbids, step), amount(epsilon, "epsilon")
    check_whole("most", most)
    check_search(restarts, seed)
    decision = Decision(market, game.names, allow_underbids, tolerance, "unknown", step=game.step)
    if _first_come_holds(game):
        decision = replace(decision, verdict="exists", log=first_come_in(game), first_come=True)
        found, truthful = (
            checked(game, profile, deadline) for profile in (decision.profile, game.truthful)
        )
        if len(market) <= SMALL:
            decision = _described(decision, game, most, deadline)
    else:
        truthful, game = first_check(game, game.truthful, deadline)
        decision = replace(decision, nearest=game.truthful, limits=(_OUT_OF_TIME,))
        found = truthful
        if not truthful.unjudged:
            with suppress(LimitError):
                unknown = replace(decision, nearest=None, limits=())
                solved = _for_shortcuts(game)
                decision = _decided(unknown, solved, most, restarts, int(seed), progress)
                if solved is not game:
                    decision = _under_reserve(decision)
                found = checked(game, decision.profile)
            if decision.verdict == "unknown" and truthful.epsilon <= tolerance:
                decision = replace(decision, verdict="exists", log=game.truthful, nearest=None)
                found = truthful
    if decision.log is not None and found.epsilon > tolerance:
        raise RuntimeError("the auction refutes the equilibrium that was found")
    if found.searched and decision.verdict != "none":  # nothing shows that no bid earns more
        unknown = Decision(market, game.names, allow_underbids, tolerance, "unknown")
        decision = replace(unknown, nearest=found.market, limits=found.searched, step=game.step)
    return replace(decision, check=found, comparison=regrets_beside_truthful(game, found, truthful))


def _decided(
    unknown: Decision, game: Game, most: int, restarts: int, seed: int, progress: bool
) -> Decision:
    deadline = game.deadline
    if len(game.market) <= SMALL:
        with suppress(LimitError):
            return _by_full_formula(unknown, game, most, deadline)
    else:
        deadline.enforce()
    survey = Survey(replace(game, deadline=deadline.share(0.98)), unknown.tolerance, seed)
    survey.run(restarts, progress=progress)
    decision = _surveyed(unknown, survey, restarts, seed, deadline)
    return decision if decision.log is None else _described(decision, game, most, deadline)


def _under_reserve(found: Decision) -> Decision:
    """The decision without the seller's bids that stood for the reserve."""

    def real(profile: Market) -> Market:
        return without_seller_bids(profile, found.market)

    def real_ends(ends: Any) -> Any:
        return ends and tuple(end and replace(end, log=real(end.log)) for end in ends)

    return replace(
        found,
        log=found.log and real(found.log),
        nearest=found.nearest and real(found.nearest),
        cycle=found.cycle and replace(found.cycle, start=real(found.cycle.start)),
        equilibria=tuple(map(real, found.equilibria)),
        efficiency=real_ends(found.efficiency),
        revenue=real_ends(found.revenue),
        search=found.search and replace(found.search, best=real(found.search.best)),
        culprits=tuple(name for name in found.culprits if name in found.market.rows),
    )


def _for_shortcuts(game: Game) -> Game:
    """The formula and the annealing need the seller's bids for a reserve. Tracing does not."""
    return with_seller_bids(game) if game.has_formula or len(game.rows) > SMALL else game


def _first_come_holds(game: Game) -> bool:
    rules, everyone = game.market.rules, len(game.rows) == len(game.market)
    priced = has_paper_rule(rules) and rules.price_share(False) > 0
    return game.allow_underbids and everyone and priced and not rules.reserve


def _by_full_formula(unknown: Decision, game: Game, most: int, deadline: Deadline) -> Decision:
    # After the formula a survey has a shorter one to try. After tracing it would only start again.
    first = deadline.share(0.5 if game.has_formula else 0.85)
    solver = Solver(game, first if game.has_formula else deadline, unknown.tolerance)
    solver.deadline = first
    if (found := solver.find()) is None:
        return _without_equilibrium(unknown, game, deadline)
    solver.deadline = deadline
    return _with_outcomes(replace(unknown, log=solver.simplified(found)), solver, most)


def _described(decision: Decision, game: Game, most: int, deadline: Deadline) -> Decision:
    """Add the other outcomes and the ranges to an equilibrium, if the solver can take the game."""
    if len(game.market) <= MOST_BIDS and (game.has_formula or len(game.rows) <= SMALL):
        with suppress(LimitError):
            make = Solver if len(game.market) <= SMALL else Solver.short
            return _with_outcomes(decision, make(game, deadline, decision.tolerance), most)
    return replace(decision, limits=(_UNDESCRIBED,))


def _with_outcomes(decision: Decision, solver: Solver, most: int) -> Decision:
    deadline, found, limits = solver.deadline, [decision.profile], []
    solver.deadline = deadline.share(0.5)
    try:
        for profile in other_outcomes(solver, decision.profile):
            if len(found) == most:
                limits.append(f"Partial list: there are more than {most:,} outcomes. Raise --most.")
                break
            found.append(profile)
    except LimitError as error:
        limits.append(f"Partial list: there may be other outcomes, but {error}.")
    decision = replace(decision, verdict="exists", equilibria=tuple(found), all_outcomes=not limits)
    solver.deadline = deadline
    try:
        decision = replace(decision, efficiency=efficiency_range(solver, [] if limits else found))
        decision = replace(decision, revenue=extremes(solver, solver.encoding.revenue()))
    except LimitError as error:
        missing = "revenue" if decision.efficiency else "efficiency and revenue"
        limits.append(f"The range of {missing} is unknown: {error}.")
    return replace(decision, limits=tuple(limits))


def _without_equilibrium(decision: Decision, game: Game, deadline: Deadline) -> Decision:
    log, bound, exact = nearest(game, decision.tolerance, deadline.share(0.9))
    limits = [] if exact else ["Time ran out before the least ε was pinned down. Raise --seconds."]
    cycle, names = None, game.names
    try:
        cycle = find_cycle(game, [game.logged, game.truthful, log], deadline)
    except LimitError:
        limits.append("Time ran out in the search for a best-response cycle. Raise --seconds.")
    with suppress(LimitError):
        names = culprits(game, decision.tolerance, deadline, cycle) or names
    return replace(
        decision,
        verdict="none",
        nearest=log,
        epsilon_bound=bound,
        bound_is_infimum=exact,
        cycle=cycle,
        culprits=names,
        limits=tuple(limits),
    )


def _surveyed(
    unknown: Decision, survey: Survey, restarts: int, seed: int, deadline: Deadline
) -> Decision:
    game, best, tolerance = survey.game, survey.best, unknown.tolerance
    epsilon, open_parts = survey.epsilon, survey.undecided
    decision = replace(unknown, parts=survey.count, decided_parts=survey.count - len(open_parts))
    if not open_parts and survey.bound is None:
        return replace(decision, verdict="exists", log=best)
    search = Search(
        *(best, epsilon, game.names, game.allow_underbids, tolerance),
        *(trace_table(survey.trace), restarts, seed, survey.out_of_time),
        method=survey.method,
        step=game.step,
    )
    decision = replace(decision, nearest=best, search=search, limits=_left_open(survey))
    if survey.bound is None:
        return decision
    names, piece, cycle = cause_in(survey.parts, best, tolerance, deadline)
    return replace(
        decision,
        verdict="none",
        epsilon_bound=survey.bound,
        bound_is_infimum=survey.exact,
        search=None if survey.exact else search,
        culprits=names,
        piece=piece,
        cycle=cycle,
    )


def _left_open(survey: Survey) -> tuple[str, ...]:
    """What the survey left undone, and why."""
    if not (parts := survey.undecided):
        return () if survey.exact else ("The least ε is only bracketed.",)
    reasons = dict.fromkeys(part.obstacle or "time ran out (raise --seconds)" for part in parts)
    sizes = sorted(len(part.rows) for part in parts)
    size = f"{sizes[0]:,}" if sizes[0] == sizes[-1] else f"{sizes[0]:,} to {sizes[-1]:,}"
    which = f"{len(parts):,} part{'s' * (len(parts) > 1)} of {size} bids"
    return (f"Undecided: {which}; {'; '.join(reasons)}.",)
