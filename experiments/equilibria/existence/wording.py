"""A decision in sentences."""

from __future__ import annotations

from collections.abc import Sequence

from experiments.equilibria.existence.findings import Findings
from experiments.equilibria.searching.search import UNCHECKED, unconfirmed
from experiments.equilibria.wording import admitted_bids, game_kind, game_notes, underbid_notes
from experiments.report.values import bound_text, shown
from sim.market.amounts import exact_text
from sim.market.tick import tick_of
from sim.mechanism.accelerators import has_paper_rule

_MOST_NAMED = 9


def finding(found: Findings) -> str:
    kind = f"ε-equilibrium for ε = {shown(found.tolerance)}"
    kind = game_kind(kind if found.tolerance else "pure equilibrium", found.step)
    if found.first_come:
        return (
            "A pure equilibrium exists, as always with underbids. It earns the seller "
            "nothing: those who find room bid above every value, and the rest abstain."
        )
    if found.verdict == "exists":
        return f"{'An' if found.tolerance else 'A'} {kind} exists."
    if unchecked(found):
        return UNCHECKED
    if found.verdict == "unknown" and found.check is not None and found.check.searched:
        return unconfirmed(found.epsilon)
    epsilon = bound_text(found.epsilon, upper=True)
    if found.epsilon_bound is None:
        return (
            f"Unknown: a partial search found no {kind}. "
            f"Its best profile is an ε-equilibrium for ε = {epsilon}."
        )
    none, bound = f"No {kind} exists{scope(found)}", bound_text(found.epsilon_bound, upper=False)
    if not found.bound_is_infimum:
        return f"{none}. The least ε lies between {bound} and {epsilon}."
    if not found.epsilon_bound:
        return (
            f"{none}, but only because a supremum is not attained: "
            "an ε-equilibrium exists for every ε above 0."
        )
    regret = "more than" if found.precision else "at least"
    return f"{none}: in every profile, some player regrets {regret} {bound}."


def unchecked(found: Findings) -> bool:
    """Whether time ran out before any profile was checked in full."""
    return found.log is None and found.check is not None and found.check.unjudged > 0


def scope(found: Findings) -> str:
    """Words for the bids that were left out, if any were."""
    valued = any(found.market.values[found.market.row(name)] for name in found.players)
    words = f" in {admitted_bids(found.market.rules)}"
    return words if valued and not found.allow_underbids else ""


def notes(found: Findings) -> Sequence[str]:
    lines, rules = _cause(found), found.market.rules
    if found.parts and found.parts > 1 and not found.limits:  # the limits count the undecided
        lines.append(f"Parts decided exactly: {found.decided_parts:,} of {found.parts:,}.")
    lines += found.limits
    if found.search is not None and found.verdict == "unknown":
        lines.append(found.search.extent())
    if found.efficiency:
        anarchy, stability = (
            shown(price) if price else "infinite"
            for price in (found.price_of_anarchy, found.price_of_stability)
        )
        lines.append(
            f"OPT is {shown(found.optimum)}. The price of anarchy is {anarchy}, "
            f"and of stability {stability}."
        )
    if found.all_outcomes:
        lines.append(f"Outcomes (who survives, who is bumped): {len(found.equilibria):,}.")
    if found.first_come:
        lines.append("The hard question is about bids at or above value. Drop --allow-underbids.")
    if (
        found.verdict == "none"
        and not found.step
        and found.epsilon < (tick := tick_of(found.market))
    ):
        lines.append(
            "That ε is below the market's tick, so whole amounts may have an equilibrium. "
            f"Try --step {exact_text(tick)}."
        )
    lines += underbid_notes(found.market, found.allow_underbids) if scope(found) else []
    if scope(found) and has_paper_rule(rules) and (rules.loss or 0) > rules.alpha:
        lines.append("With a loss above α, underbids are not dominated. Try --allow-underbids.")
    if found.verdict == "none" and found.cycle is None:
        lines.append("A partial search from a few starts found no best-response cycle.")
    return [*lines, *game_notes(found.market)]


def _cause(found: Findings) -> list[str]:
    if not found.culprits:
        return []
    names = ", ".join(found.culprits[:_MOST_NAMED])
    more = len(found.culprits) - _MOST_NAMED
    cause = f"Caused by {names}{f' and {more:,} more' * (more > 0)}."
    if found.piece:
        cause += f" No bids outside {', '.join(found.piece)} can repair it."
    return [cause]
