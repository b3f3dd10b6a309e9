"""Make a counterexample small: few bids, few slots, the default rules and small whole numbers.

Every candidate is strictly simpler than the last one kept, so shrinking ends. It uses no chance
and no clock, so a seed always gives the same result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import get_args

from experiments.hunt.draft import Draft, Row
from experiments.hunt.space import Space
from sim import Market, Rules
from sim.market.rules import DEFAULT_RULES, Boundary, Ties
from sim.mechanism.accelerators import has_paper_rule

_ALPHAS = tuple(map(Fraction, ("1/4", "1/2", "1/10", "1/5", "3/4", "1/20", "1/100")))
_GAMMAS = tuple(map(Fraction, ("1", "2", "3", "4", "1/2", "9", "1/4", "1/10", "19")))
_TOPS = (*range(1, 21), 24, 25, 30, 32, 40, 50, 60, 64, 80, 100, 128, 200, 400, 1_000, 10_000)
_HAIR = Fraction(1, 2_000)
_JUDGEMENTS = 80
"""The most candidates that are judged, in units of a claim's patience."""


def conventions(market: Market) -> list[Market]:
    """The market under each pair of boundary and tie rules, which the paper leaves open."""
    pairs = product(get_args(Boundary), get_args(Ties))
    return [market.with_rules(boundary=boundary, ties=ties) for boundary, ties in pairs]


def shrink(market: Market, space: Space, violates: Callable[[Market], bool]) -> Market:
    """The simplest market found that still violates the claim, under no fewer conventions.

    A witness that rests on a tie convinces less. So it is first moved off its ties where it can
    be, and small numbers may not bring them back.
    """
    best, strength = Draft.of(market), sum(map(violates, conventions(market)))
    for candidate in filter(None, map(space.admit, _off_ties(best))):
        if strength == len(conventions(market)):
            break
        market = candidate.market()
        if violates(market) and (count := sum(map(violates, conventions(market)))) > strength:
            best, strength = candidate, count
    seen = {best}
    while True:
        for candidate in filter(None, map(space.admit, _candidates(best))):
            if len(seen) > _JUDGEMENTS * space.claim.patience:
                return best.market()
            if candidate not in seen and _size(candidate) < _size(best):
                seen.add(candidate)
                market = candidate.market()
                if (
                    violates(market)
                    and (count := sum(map(violates, conventions(market)))) >= strength
                ):
                    best, strength = candidate, count
                    break
        else:
            return best.market()


def _off_ties(draft: Draft) -> Iterator[Draft]:
    """Amounts moved by a hair: all of them by arrival or by rank, or one bid at a time."""
    ranks = {amount: rank for rank, amount in enumerate(_amounts(draft))}
    for factor in (1 + _HAIR, 1 / (1 + _HAIR)):
        yield Draft(draft.rules, tuple(row.scaled(factor**at) for at, row in enumerate(draft.rows)))
        yield _mapped(draft, {old: old * factor**rank for old, rank in ranks.items()}.__getitem__)
        for place, row in enumerate(draft.rows):
            yield _with_row(draft, place, row.scaled(factor))


def _size(draft: Draft) -> tuple[int, ...]:
    rules, rows = draft
    return (
        len(rows),
        len({slot for row in rows for slot in row.slots}),
        _oddness(rules),
        draft.edges,
        sum((row.wait != 1) + bool(row.protection) + (row.stay is not None) for row in rows),
        math.ceil(sum(row.wait + row.protection + (row.stay or 0) for row in rows)),
        sum(row.bid != row.value for row in rows),
        max(amount.denominator for amount in _amounts(draft)),
        sum(row.bid.numerator + row.value.numerator for row in rows),
    )


def _oddness(rules: Rules) -> int:
    """How far the rules are from the defaults."""
    return (
        (*_ALPHAS, rules.alpha).index(rules.alpha)
        + (*_GAMMAS, rules.gamma).index(rules.gamma)
        + (rules.boundary != DEFAULT_RULES.boundary)
        + (rules.ties != DEFAULT_RULES.ties)
    )


def _amounts(draft: Draft) -> list[Fraction]:
    return sorted({amount for row in draft.rows for amount in (row.value, row.bid) if amount})


def _candidates(draft: Draft) -> Iterator[Draft]:
    yield from _fewer_bids(draft)
    yield from _fewer_slots(draft)
    yield from _plainer_rules(draft)
    yield from _plainer_options(draft)
    for place, row in enumerate(draft.rows):
        for amount in (row.value, row.bid):
            yield _with_row(draft, place, row._replace(value=amount, bid=amount))
    yield from _smaller_numbers(draft)
    if not has_paper_rule(draft.rules):
        yield from _short_decimals(draft)


def _with_row(draft: Draft, place: int, row: Row) -> Draft:
    return Draft(draft.rules, (*draft.rows[:place], row, *draft.rows[place + 1 :]))


def _fewer_bids(draft: Draft) -> Iterator[Draft]:
    for count in (1, 2):
        for gone in combinations(draft.rows, count):
            yield Draft(draft.rules, tuple(row for row in draft.rows if row not in gone))


def _fewer_slots(draft: Draft) -> Iterator[Draft]:
    slots = sorted({slot for row in draft.rows for slot in row.slots})
    for gone in slots:
        rows = [row._replace(slots=tuple(s for s in row.slots if s != gone)) for row in draft.rows]
        rows = [row for row in rows if row.slots]
        yield Draft(draft.rules, tuple(rows))
        for holder in rows:
            yield Draft(draft.rules, tuple(row for row in rows if row != holder))
    for gone, kept in permutations(slots, 2):
        merged = [{kept if slot == gone else slot for slot in row.slots} for row in draft.rows]
        pairs = zip(draft.rows, merged, strict=True)
        yield Draft(draft.rules, tuple(row._replace(slots=tuple(sorted(s))) for row, s in pairs))
    for place, row in enumerate(draft.rows):
        for rest in combinations(row.slots, len(row.slots) - 1):
            yield _with_row(draft, place, row._replace(slots=rest))


def _plainer_rules(draft: Draft) -> Iterator[Draft]:
    rules = draft.rules
    for name in ("boundary", "ties"):
        yield Draft(replace(rules, **{name: getattr(DEFAULT_RULES, name)}), draft.rows)
    for gamma in (*_GAMMAS, rules.gamma):
        for alpha in (*_ALPHAS, rules.alpha):
            changed = Draft(replace(rules, alpha=alpha, gamma=gamma), draft.rows)
            yield changed
            if (
                gamma
                and rules.gamma
                and gamma != rules.gamma
                and alpha in (_ALPHAS[0], rules.alpha)
            ):
                yield _mapped(changed, _keeping_steps(rules.gamma, gamma, _amounts(draft)[0]))


def _plainer_options(draft: Draft) -> Iterator[Draft]:
    """Evenly spaced arrivals, less protection, and fewer or earlier withdrawals."""
    one = Fraction(1)
    for place, row in enumerate(draft.rows):
        stays = [] if row.stay is None else [None, *map(Fraction, range(len(draft.rows)))]
        for plainer in (
            row._replace(wait=one),
            *(row._replace(protection=min(row.protection, most * one)) for most in (0, 1)),
            *(row._replace(stay=stay) for stay in stays),
        ):
            if plainer != row:
                yield _with_row(draft, place, plainer)


def _keeping_steps(old: Fraction, new: Fraction, unit: Fraction) -> Callable[[Fraction], Fraction]:
    """Amounts that stand as many steps of 1 + γ apart under the new γ, and so bump alike."""
    power = math.log1p(new) / max(math.log1p(old), 1e-3)
    return lambda amount: Fraction(f"{math.exp(min(power * math.log(amount / unit), 99)):.5g}")


def _smaller_numbers(draft: Draft) -> Iterator[Draft]:
    amounts = _amounts(draft)
    for top in _TOPS:
        yield _whole(draft, top / amounts[-1])
    common = Fraction(math.lcm(*(amount.denominator for amount in amounts)))
    yield _whole(draft, common / math.gcd(*(int(amount * common) for amount in amounts)))
    if common == 1:
        for old in reversed(amounts):
            for new in _below(int(old)):
                yield _mapped(draft, {**{same: same for same in amounts}, old: new}.__getitem__)


def _short_decimals(draft: Draft) -> Iterator[Draft]:
    """A flaw that comes of a fixed amount, such as a fee, may not show in whole numbers."""
    top = _amounts(draft)[-1]
    for parts in (2, 4, 10, 100):
        for steps in (*_TOPS, top * parts):
            whole = _whole(draft, steps / top)
            yield Draft(draft.rules, tuple(row.scaled(Fraction(1, parts)) for row in whole.rows))


def _whole(draft: Draft, factor: Fraction) -> Draft:
    return _mapped(draft, lambda amount: Fraction(max(1, round(amount * factor))))


def _below(number: int) -> Iterator[Fraction]:
    """Whole numbers below this one, the lowest first, closing in on it by halves."""
    gap = number - 1
    while gap:
        yield Fraction(number - gap)
        gap //= 2


def _mapped(draft: Draft, change: Callable[[Fraction], Fraction]) -> Draft:
    """Every positive amount changed alike, so that ties stay ties."""
    rows = [
        row._replace(bid=change(row.bid), value=row.value and change(row.value))
        for row in draft.rows
    ]
    return Draft(draft.rules, tuple(rows))
