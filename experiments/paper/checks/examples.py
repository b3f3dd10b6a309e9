"""The examples about single bidders. Their parameters are chosen to suit the rules."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from experiments.equilibria import has_equilibrium
from experiments.hunt import Approximation, EffectiveEfficiency, deviated
from experiments.paper.bench import Bench
from experiments.paper.verdict import Part, Role
from experiments.report.values import shown
from sim import Market, Status
from strategies.myopic import myopic_bid

_SPECULATORS = ("s1", "s2")


def example_1(bench: Bench) -> Iterator[Part]:
    """A chain of bids, each 1 + γ times the last, makes Lemma 4's bounds nearly tight."""
    gamma = bench.rules.gamma
    k = math.ceil(math.log(1_000) / math.log1p(gamma))
    printed = bench.example("example-1", k=k)
    steeper = printed.with_bids(
        bid * (1 + bench.boundary_margin) ** min(row, k) for row, bid in enumerate(printed.bids)
    )
    outcome = bench.settle(steeper)
    bounds = [*Approximation().holds(outcome), EffectiveEfficiency().holds(outcome)]
    slacks = [bound.slack for bound in bounds]
    yield Part(
        "conclusion",
        "Each bound of Lemma 4, and that on effective efficiency, is met with at most 1% to spare.",
        all(slack is not None and 0 <= slack <= Fraction(1, 100) for slack in slacks),
        f"With k = {k}, the slacks are {', '.join(f'{float(s or 0):.3%}' for s in slacks)}.",
        steeper,
    )
    totals = bench.settle(printed).totals
    formula = ((1 + gamma) ** k - 1) / gamma
    yield Part(
        "detail",
        "Each of the first k bids is bumped, so the bumped bids sum to ((1+γ)^k − 1)/γ.",
        totals.bumped == k and totals.bumped_bids == formula,
        f"{totals.bumped} of {k} are bumped, and sum to {shown(totals.bumped_bids)} against "
        f"{shown(formula)}. Algorithm 1 as printed rejects a bid of exactly 1 + γ times its rival.",
        printed,
    )


def example_2(bench: Bench) -> Iterator[Part]:
    """Arrival order matters to speculators, and with 1 before C they have no pure equilibrium."""
    if not bench.rules.alpha:
        return
    step = 1 + bench.rules.gamma
    high = 5 * step
    rising, falling = (bench.example("example-2", C=high, first=first) for first in ("low", "high"))
    exists = has_equilibrium(rising, players=_SPECULATORS, seconds=None)
    answers = {False: "finds none", True: "finds one", None: "cannot tell"}
    yield Part(
        "conclusion",
        "With 1 before C, two speculators have no pure equilibrium.",
        None if exists is None else not exists,
        f"With C = {shown(high)}, a solver over all real bids {answers[exists]}.",
        rising,
    )
    early, late = (
        bench.settle(market.with_bid("s1", (1 - bench.boundary_margin) / step))
        .curve("s2")
        .best_utility
        for market in (rising, falling)
    )
    yield Part(
        "conclusion",
        "What a speculator can earn depends on the order of arrival.",
        early != late,
        f"Beside a speculator who bids 1/(1+γ), it can earn {shown(early)} with 1 first, "
        f"and {shown(late)} with C first.",
    )
    yield _both_bumped(bench, rising, "detail", "")
    close = bench.example("example-2", C=(1 + step) / 2)
    yield _both_bumped(bench, close, "remark", ", where C < 1 + γ")
    regrets = [bench.settle(falling).regret(name) for name in _SPECULATORS]
    yield Part(
        "detail",
        "With C first, it is an equilibrium for both to bid 1/(1+γ).",
        not any(regrets),
        f"Their regrets are {shown(regrets[0])} and {shown(regrets[1])}.",
        falling,
    )


def _both_bumped(bench: Bench, market: Market, role: Role, condition: str) -> Part:
    outcome = bench.settle(market)
    fates = ", ".join(f"{result.bidder}: {result.status}" for result in outcome)
    return Part(
        role,
        f"With 1 first, bids of 1/(1+γ) and C/(1+γ) are both bumped{condition}.",
        all(outcome.status(name) is Status.BUMPED for name in _SPECULATORS),
        f"With C = {shown(market['high'].bid)} the fates of the printed bids are {fates}.",
        market,
    )


def example_5(bench: Bench) -> Iterator[Part]:
    """Refunding α times the survival threshold, and not the bid, can run a deficit."""
    alpha, step = bench.rules.alpha, 1 + bench.rules.gamma
    if not alpha:
        return
    market = bench.example("example-5", L=Fraction(5, 4) * step**2 / alpha)
    outcome = bench.settle(market)
    price, refund = outcome.payment("late"), alpha * outcome.curve("early").survival
    yield Part(
        "conclusion",
        "With L > (1+γ)²/α, the early bidder would be refunded more than the late one pays.",
        outcome.status("early") is Status.BUMPED and refund > price,
        f"With L = {shown(market['late'].bid)} the early bidder is {outcome.status('early')}; "
        f"the refund would be {shown(refund)}, and the price is {shown(price)}.",
        market,
    )
    yield Part(
        "detail", "The late bidder pays 1 + γ.", price == step, f"It pays {shown(price)}.", market
    )


def example_6(bench: Bench) -> Iterator[Part]:
    """Lying about the choice set can pay."""
    market = bench.example("example-6")
    rules, early = market.rules, market["early"].bid
    if not rules.alpha:
        return
    market = bench.example("example-6", x=min(Fraction(1, 100), rules.alpha * early / 2))
    star = market["star"]
    lie = replace(star, bid=(early + 1 / (1 + rules.gamma)) / 2, slots=("i1",))
    lying = bench.settle(deviated(market, lie))
    for slots, words in ((("i2",), "its true set {i2}"), (("i1", "i2"), "{i1, i2}")):
        wide = deviated(market, replace(star, slots=slots, wants=slots))
        best = bench.settle(wide).curve("star").best_utility
        yield Part(
            "conclusion",
            f"A bid on {{i1}}, which B* does not want, beats every bid on {words}.",
            lying.utility("star") > best,
            f"At γ = {rules.gamma}, bidding {shown(lie.bid)} on {{i1}} earns "
            f"{shown(lying.utility('star'))}; no bid on {words} earns more than {shown(best)}.",
            lying.market,
        )


def example_7(bench: Bench) -> Iterator[Part]:
    """Simultaneous myopic best responses can make total utility negative."""
    alpha, step = bench.rules.alpha, 1 + bench.rules.gamma
    if not alpha:
        return
    low = min(Fraction(1), 5 * (1 - alpha)) / step / 2
    increment = min(low, 1 - 1 / step) / 25
    for n in (20, 80, 320):  # the paper asks for a large n, so no failure here refutes it
        truthful = bench.settle(bench.example("example-7", n=n, x=low))
        answers = zip(truthful.curves(), truthful.market.bids, strict=True)
        bids = [myopic_bid(curve, old, increment) for curve, old in answers]
        after = bench.settle(truthful.market.with_bids(bids))
        if after.totals.total_utility < 0:
            break
    yield Part(
        "conclusion",
        "One round of myopic responses to truthful bids makes total utility negative.",
        after.totals.total_utility < 0 or None,
        f"With n = {n} and x = {low}, the low bidders answer with {shown(bids[0])}, "
        f"and total utility is {shown(after.totals.total_utility)}.",
        after.market,
    )
    threshold = truthful.curve(0).survival
    yield Part(
        "detail",
        "The low bidders' best response is to bid 5/(1+γ).",
        threshold == 5 / step,
        f"The low bidders' survival threshold is {shown(threshold)}; 5/(1+γ) is {shown(5 / step)}.",
        truthful.market,
    )
