"""Claims about colluding speculators. What they can earn is played; what they cannot is proved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from experiments.paper.bench import Bench, speculators
from experiments.paper.verdict import Part, Role
from experiments.report.values import shown
from sim import Bid, Market, Outcome, Status, ladder
from strategies import planning

Names = tuple[str, ...]


def _attacked(bench: Bench, market: Market, *ladders: list[Bid], together: bool = True) -> Outcome:
    """The market after these ladders, which climb together or one after another."""
    rungs = [rung for ladder in ladders for rung in ladder]
    if together:
        rungs.sort(key=lambda rung: rung.bid)
    return bench.settle(market.with_rows([*rungs, *market]))


def _endless(outcome: Outcome, ladders: Sequence[list[Bid]]) -> Fraction:
    """The profit in the limit, as the minimum bid goes to 0."""
    rules = outcome.market.rules
    lowest = sum(ladder[0].bid for ladder in ladders)
    return outcome.totals.speculator_profit + rules.alpha * lowest / rules.gamma


def _bound(market: Market, survivors: Names) -> Fraction:
    bound = planning.survivor_bound(market, map(market.row, survivors))
    assert bound is not None  # the checks run only where α < γ/(1+γ)
    return bound


def definition_5(bench: Bench) -> Iterator[Part]:
    """A geometric speculator places l + 1 rising bids, the lowest of them at least ε."""
    rules = bench.rules
    if not rules.alpha:
        return
    step = 1 + rules.gamma
    top, least = Fraction(10), 10 / step**3 * 2 / (1 + step)
    rungs = ladder(top, rules.gamma, least)
    # The logarithm's floor, in exact arithmetic.
    printed = 1 + max(power for power in range(10) if step**power <= top / least)
    market = bench.market(Bid("b1", step * top, "A"))
    as_printed = speculators([top / step**power for power in range(printed + 1)], ["A"])
    yield Part(
        "detail",
        "l = 1 + ⌊log(x/ε)/log(1+γ)⌋ satisfies x/(1+γ)^l ≥ ε > x/(1+γ)^(l+1).",
        top / step**printed >= least > top / step ** (printed + 1),
        f"With x = {shown(top)} and ε = {shown(least)} the formula gives l = {printed}, for a "
        f"lowest bid of {shown(top / step**printed)}; the inequality gives l = {len(rungs) - 1}.",
        _attacked(bench, market, as_printed).market,
    )
    safe = bench.rungs(step * top, bench.boundary_margin)
    whole, alone = (
        _attacked(bench, market, speculators(part, ["A"])) for part in (safe, safe[-1:])
    )
    profits = [outcome.totals.speculator_profit for outcome in (whole, alone)]
    yield Part(
        "conclusion",
        "Every rung is bumped, so a ladder earns more than its top alone.",
        whole.totals.bumped == len(safe) and profits[0] > profits[1],
        f"{whole.totals.bumped} of {len(safe)} rungs are bumped. "
        f"The ladder earns {shown(profits[0])}, and its top alone {shown(profits[1])}.",
        whole.market,
    )


def lemma_6(bench: Bench) -> Iterator[Part]:
    """If OPT's bidders arrive in rising order, colluders earn αOPT/γ, only OPT's bidders are
    accepted, and truth is an equilibrium."""
    rules, slots = bench.rules, ["A", "B"]
    if not rules.alpha:
        return
    market = bench.market(Bid("b1", 1, slots), Bid("b2", 5 * (1 + rules.gamma), slots))
    yield from bench.stated_or_hunted("lemma-6", market)
    ladders = [
        speculators(bench.rungs(bid.bid, bench.boundary_margin), slots, f"{bid.bidder}-s")
        for bid in market
    ]
    attacked = _attacked(bench, market, *ladders)
    profit = attacked.totals.speculator_profit
    yield Part(
        "detail",
        "The prescribed ladders, one under each bid of OPT on its choice set, are all bumped.",
        attacked.totals.bumped == sum(map(len, ladders)),
        f"Under bids of 1 and {shown(market['b2'].bid)} on either slot, they earn {shown(profit)}.",
        attacked.market,
    )
    yield bench.hunted("lemma-6-survivors")
    # What is found here rests on a family of plans, so the verdict must not.
    yield bench.hunted("lemma-6-equilibrium", "remark")
    yield bench.hunted("lemma-6-repaired", "remark")
    yield bench.hunted("lemma-6-converse", "remark")


def example_3(bench: Bench) -> Iterator[Part]:
    """In the stated market, speculators prefer the suboptimal matching of b1 and b2."""
    if not bench.rules.alpha:
        return
    third = 2 + bench.rules.gamma
    market = bench.example("example-3", b3=third, b2=third * 10 / 3)
    ladders = [
        speculators(bench.rungs(market[name].bid, bench.boundary_margin), [slot], f"{slot}-s")
        for name, slot in (("b3", "i1"), ("b2", "i2"))
    ]
    printed, rival = _attacked(bench, market, ladders[1]), _attacked(bench, market, *ladders)
    suboptimal, optimal = ("b1", "b2"), ("b2", "b3")

    def beats(outcome: Outcome, profit: Fraction, own: Names, others: Names) -> bool:
        survivors = tuple(result.bidder for result in outcome if result.status is Status.SURVIVOR)
        return survivors == own and profit > _bound(market, others)

    earned, better = _endless(printed, ladders[1:]), _endless(rival, ladders)
    preferred = beats(printed, earned, suboptimal, optimal)
    yield Part(
        "conclusion",
        "Speculators earn more where b1 and b2 survive than where the optimal b2 and b3 do.",
        False if beats(rival, better, optimal, suboptimal) else preferred or None,
        f"The printed plan earns {shown(earned)} in the limit, and no plan under which b1 and b2 "
        f"survive earns more than {shown(_bound(market, suboptimal))}. A ladder on each slot, "
        f"under b3 and b2, earns {shown(better)}, with efficiency "
        f"{shown(rival.totals.efficiency)} against OPT's {shown(rival.totals.opt_values)}.",
        rival.market,
    )
    yield bench.hunted("example-3", "remark")


def example_4(bench: Bench) -> Iterator[Part]:
    """A coalition can earn more by sacrificing one speculator."""
    alpha, gamma = bench.rules.alpha, bench.rules.gamma
    if not alpha:
        return
    # The paper asks for k and C large enough. These are 5 and 100 at the default rules.
    k = max(5, math.floor(gamma * (1 + alpha) / (alpha * (1 + gamma))) + 2)
    high = max(Fraction(100), 2 * k * (1 + gamma))
    market = bench.example("example-4", k=k, C=high)

    def play(bumper: Fraction, together: bool = True) -> tuple[Outcome, Fraction]:
        rungs = bench.rungs(bumper, bench.boundary_margin)
        ladders = [speculators(rungs, market.slots, f"s{at + 1}-") for at in range(k)]
        outcome = _attacked(bench, market, *ladders, together=together)
        return outcome, _endless(outcome, ladders)

    (sacrifice, bold), (cautious, safe) = play(high), play(Fraction(1))
    # Without a sacrifice the bid of 1 survives, so nothing above 1/(1+γ) is ever bumped.
    yield Part(
        "conclusion",
        "The plan with a sacrifice earns more than any without one.",
        bold > max(safe, alpha * k / gamma),
        f"With k = {k} and C = {shown(high)}, it earns {shown(bold)} in the limit, and the plan "
        f"without one {shown(safe)}.",
        sacrifice.market,
    )
    printed = (k * alpha - 1) * high / gamma
    corrected = (k * alpha / gamma - (1 + alpha) / (1 + gamma)) * high
    yield _earns("detail", "with a sacrifice earns (kα − 1)C/γ", printed, bold, sacrifice)
    yield _earns("remark", "with one earns (kα/γ − (1+α)/(1+γ))C", corrected, bold, sacrifice)
    yield _earns("detail", "without one earns k/γ", k / gamma, safe, cautious)
    yield _earns("remark", "without one earns αk/γ", alpha * k / gamma, safe, cautious)
    queued = play(high, together=False)[0]
    yield Part(
        "remark",
        "The ladders may as well be placed one after another.",
        queued.totals.speculator_profit >= sacrifice.totals.speculator_profit,
        f"They then earn {shown(queued.totals.speculator_profit)}, and "
        f"{shown(sacrifice.totals.speculator_profit)} when they climb together.",
        queued.market,
    )
    if planning.exact_is_feasible(market):
        plan = planning.exact_plan(market, min_bid=bench.rungs(high)[0])
        assert plan is not None
        best = bench.settle(plan.log).totals.speculator_profit
        yield Part(
            "remark",
            "No plan earns more than the printed one.",
            False if best > bold else None,
            f"The best plan that an exact search finds earns {shown(best)}.",
            plan.log,
        )


def _earns(role: Role, words: str, formula: Fraction, profit: Fraction, outcome: Outcome) -> Part:
    return Part(
        role,
        f"The plan {words}.",
        formula == profit,
        f"The formula gives {shown(formula)}; played, the plan earns {shown(profit)} in the limit.",
        outcome.market,
    )
