"""Decide whether a pure equilibrium exists over all real bids."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from experiments.equilibria.deadline import DEFAULT_SECONDS, Deadline, LimitError
from experiments.equilibria.decision import Decision
from experiments.equilibria.game import Game, Players, merged
from experiments.equilibria.nearest import nearest
from experiments.equilibria.ranges import efficiency_range, extremes, other_outcomes
from experiments.equilibria.responses import find_cycle
from experiments.equilibria.searching import DEFAULT_RESTARTS, check_search, search_game
from experiments.equilibria.solver import Solver
from sim import Market
from sim.errors import check_whole
from sim.market.amounts import ZERO, AmountLike, amount

DEFAULT_OUTCOMES = 40


def has_equilibrium(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    seconds: float | None = DEFAULT_SECONDS,
) -> bool | None:
    """The solver's verdict without the rest of ``decide``'s work; None if it cannot tell."""
    game, deadline = Game.of(market, players, allow_underbids), Deadline(seconds)
    if not game.epsilon(game.truthful):
        return True
    try:
        return Solver(game, deadline, ZERO).find() is not None
    except LimitError:
        return None


def decide(
    market: Market,
    *,
    players: Players = None,
    allow_underbids: bool = False,
    epsilon: AmountLike = 0,
    most: int = DEFAULT_OUTCOMES,
    restarts: int = DEFAULT_RESTARTS,
    seed: int = 0,
    seconds: float | None = DEFAULT_SECONDS,
    progress: bool = False,
) -> Decision:
    """Is there a profile in which no regret exceeds ``epsilon``? It works on any matroid.

    If so, it lists up to ``most`` outcomes. Where the solver cannot tell within ``seconds``, a
    partial ``search`` takes over, with ``restarts`` and ``seed``.
    """
    game, tolerance = Game.of(market, players, allow_underbids), amount(epsilon, "epsilon")
    check_whole("most", most)
    check_search(restarts, seed)
    deadline = Deadline(seconds)
    open_case = Decision(market, game.names, allow_underbids, tolerance, "unknown")
    try:
        solver = Solver(game, deadline.share(0.8), tolerance)
        found = solver.find()
    except LimitError as error:
        reason = f"The solver could not take the whole game: {error}."
        search = search_game(game, tolerance, restarts, seed, deadline.share(0.9), progress)
        return _by_parts(replace(open_case, search=search, limits=(reason,)), search.best, deadline)
    if found is None:
        return _without_equilibrium(open_case, game, deadline)
    solver.deadline = deadline
    return _with_equilibrium(open_case, solver, solver.simplified(found), most)


def _with_equilibrium(decision: Decision, solver: Solver, log: Market, most: int) -> Decision:
    deadline, found, limits = solver.deadline, [log], []
    solver.deadline = deadline.share(0.5)
    try:
        for profile in other_outcomes(solver, log):
            if len(found) == most:
                limits.append(f"Partial list: there are more than {most:,} outcomes. Raise --most.")
                break
            found.append(profile)
    except LimitError as error:
        limits.append(f"Partial list: there may be other outcomes, but {error}.")
    decision = replace(
        decision, verdict="exists", log=log, equilibria=tuple(found), all_outcomes=not limits
    )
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
    cycle = None
    try:
        cycle = find_cycle(game, [game.logged, game.truthful, log], deadline)
    except LimitError:
        limits.append("Time ran out in the search for a best-response cycle. Raise --seconds.")
    return replace(
        decision,
        verdict="none",
        nearest=log,
        epsilon_bound=bound,
        bound_is_infimum=exact,
        cycle=cycle,
        limits=tuple(limits),
    )


def _by_parts(decision: Decision, best: Market, deadline: Deadline) -> Decision:
    """Give the solver each part that the search left unsettled, if the game falls into parts.

    The whole has an equilibrium only if every part has.
    """
    game, tolerance = Game.of(best, decision.players, decision.allow_underbids), decision.tolerance
    parts = [(rows, part) for rows, part in game.parts() if len(rows) < len(best)]
    unsettled = [(rows, part) for rows, part in parts if part.epsilon(part.market) > tolerance]
    improved, bounds = [], {}
    for rows, part in sorted(unsettled, key=lambda pair: len(pair[0])):
        with suppress(LimitError):
            solver = Solver(part, deadline.share(0.5), tolerance)
            if (found := solver.find()) is not None:
                improved.append((rows, solver.simplified(found)))
            else:
                log, bounds[part.names], _ = nearest(part, tolerance, deadline.share(0.5))
                improved.append((rows, log))
    best = merged(best, improved)
    epsilon = game.epsilon(best)
    if epsilon <= tolerance:
        unknown = "Other outcomes, and the ranges of efficiency and revenue, are unknown."
        return replace(decision, verdict="exists", log=best, limits=(*decision.limits, unknown))
    if not bounds:
        return replace(decision, nearest=best)
    names = max(bounds, key=bounds.__getitem__)
    bound = bounds[names]
    proof = f"It proved that these players, whom no other affects, have none: {', '.join(names)}."
    return replace(
        decision,
        verdict="none",
        nearest=best,
        epsilon_bound=bound,
        bound_is_infimum=epsilon == bound,
        limits=(*decision.limits, proof),
    )
