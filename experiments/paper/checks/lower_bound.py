"""Section 5.1: effective efficiency, the best γ, and what no deterministic rule can beat."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count, pairwise

from experiments.paper.bench import Bench
from experiments.paper.deterministic import (
    FIBONACCI,
    Decide,
    c_limit,
    c_n,
    guaranteed_share,
    mechanism_rule,
    play_adversary,
)
from experiments.paper.verdict import Part
from experiments.report.values import shown
from sim import StrategyError
from sim.mechanism.guarantees import best_gamma

_LONGEST_DUEL = 13


def effective_efficiency(bench: Bench) -> Iterator[Part]:
    """Effective efficiency is at least (1−α/γ)/(1+γ) of OPT, which is highest at
    γ = max(α + √(α²+α), α/(1−α))."""
    yield bench.proved("effective-efficiency")
    alpha = bench.rules.alpha
    if not alpha:
        return
    best = _exact_best_gamma(alpha)
    nearby = [best * Fraction(percent, 100) for percent in range(1, 501) if percent != 100]
    rivals = [gamma for gamma in nearby if alpha * (1 + gamma) <= gamma]
    share, other = guaranteed_share(alpha, best), max(guaranteed_share(alpha, g) for g in rivals)
    yield Part(
        "conclusion",
        "No other γ with α ≤ γ/(1+γ) has a better guarantee.",
        share >= other,
        f"At α = {alpha}, γ = {shown(best)} guarantees {shown(share)}; "
        f"the best of {len(rivals)} others guarantees {shown(other)}.",
    )


def theorem_3(bench: Bench) -> Iterator[Part]:
    """No deterministic rule keeps more than c_n of OPT as effective efficiency."""
    alpha = bench.rules.alpha
    if not alpha:
        return
    # The adversary stops at the first rejection, so a rule is just the moment when it rejects.
    duels = [
        play_adversary(_rejects_after(accepted), alpha=alpha, n=n)
        for n in range(2, _LONGEST_DUEL + 1)
        for accepted in range(n + 1)
    ]
    worst = max(duel.ratio / duel.bound for duel in duels)
    yield Part(
        "conclusion",
        "The adversary holds every deterministic rule to c_n.",
        worst <= 1,
        f"All {len(duels)} ways to answer it, for n = 2 to {_LONGEST_DUEL}, "
        f"keep at most {shown(worst)} × c_n.",
    )
    bounds = {n: c_n(alpha, n) for n in range(2, FIBONACCI[-1] + 1)}
    yield _closed_forms(alpha, bounds)
    yield _limit(alpha, bounds[FIBONACCI[-1]])
    falls = all(later < earlier for earlier, later in pairwise(bounds.values()))
    yield Part(
        "remark",
        f"c_n falls at every n up to {max(bounds)}. (The paper saw it rise now and then.)",
        falls,
        "; ".join(f"c_{n} = {float(bounds[n]):.10f}" for n in (2, 3, 4, 5, 13, 144)) + ".",
    )
    best = replace(bench.rules, gamma=_exact_best_gamma(alpha))
    yield _duel("the mechanism at its best γ", mechanism_rule(best, bench.engine), alpha)
    for name, rule in bench.online_rules.items():
        try:
            yield _duel(name, rule, alpha)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise StrategyError(f'online rule "{name}" failed: {cause}') from error


def _exact_best_gamma(alpha: Fraction) -> Fraction:
    return Fraction(best_gamma(alpha)).limit_denominator(10**9)


def _rejects_after(accepted: int) -> Decide:
    seen = count()
    return lambda held, bid: next(seen) < accepted


def _closed_forms(alpha: Fraction, bounds: dict[int, Fraction]) -> Part:
    loss = float(alpha)
    root = math.sqrt((1 + 5 * loss) * (1 + loss))
    printed = {2: 1 / (1 + loss), 3: 1 / (1 + 2 * loss), 4: 2 / (1 + 3 * loss + root)}
    return Part(
        "detail",
        "The printed formulas give c_2, c_3 and c_4, to ten decimals.",
        all(abs(bounds[n] - form) < 1e-10 for n, form in printed.items()),
        f"They give {', '.join(f'{form:.10f}' for form in printed.values())}.",
    )


def _limit(alpha: Fraction, last: Fraction) -> Part:
    """Figure 1: the two bounds meet unless the constraint α ≤ γ/(1+γ) binds."""
    limit, share = c_limit(alpha), guaranteed_share(alpha, _exact_best_gamma(alpha))
    unconstrained = alpha * (1 + alpha) < 1
    return Part(
        "detail",
        "Figure 1: c_144 is within 1% above 2α + 1 − 2√(α(α+1)), and for α < 0.618 above the "
        "mechanism's guarantee at its best γ too.",
        limit <= last <= 1.01 * (share if unconstrained else limit) and share <= last,
        f"c_144 is {float(last):.10f}, the limit {limit:.10f}, the guarantee {float(share):.10f}.",
    )


def _duel(name: str, rule: Decide, alpha: Fraction) -> Part:
    duel = play_adversary(rule, alpha=alpha, n=_LONGEST_DUEL)
    return Part(
        "remark",
        f"The adversary holds {name} to c_{_LONGEST_DUEL}.",
        duel.ratio <= duel.bound,
        f"It accepts {duel.accepted} of {len(duel.bids)} bids and keeps {shown(duel.ratio)} of "
        f"OPT, against {shown(duel.bound)}.",
    )
