"""One task of a proof: all amounts of one arrangement of choice sets and roles.

z3 names a point that no region so far covers. The claim is judged there twice: on fractions, as a
hunt would, and on linear forms, which gives the region in which it takes the same branches. When no
point is left, the claim holds on the whole arrangement.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import z3

from experiments.deadline import Deadline, LimitError
from experiments.hunt.claim import Judgement, judge
from experiments.hunt.climb import Climber
from experiments.hunt.comparison import Comparison
from experiments.hunt.draft import SLOT_NAMES, Draft, Row
from experiments.hunt.space import OPTIONS, Space
from experiments.solving.regions import fraction, least_ratio, region, satisfied
from experiments.solving.terms import Script, Truth, at_most, equal, negated, some, text
from sim import Market, Rules
from sim.linear import ABOVE, EQUAL, Path
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.mechanism.plain import PLAIN
from sim.tracing import Untraceable, searches

_ONE = Fraction(1)
_NEAR = Fraction(1, 1000)
"""How near a market comes to a ratio that none attains."""


class Worst(NamedTuple):
    """The extreme of value/base for one part of a claim, where the base is above 0.

    Attributes:
        ratio: None where it has no bound.
        attained: Whether a market has that ratio.
        comparison: The part on ``market``, which attains the ratio or comes near.
    """

    ratio: Fraction | None
    attained: bool
    comparison: Comparison
    market: Market

    def beats(self, other: Worst | None) -> bool:
        if other is None or other.ratio is None or self.ratio is None:
            return other is None or other.ratio is not None
        gain = (other.ratio - self.ratio) * _direction(self.comparison)
        return gain > 0 if gain else self.attained > other.attained


class Walk(NamedTuple):
    """What one task saw.

    Attributes:
        regions: How many were judged.
        met: Those that met the assumptions.
        found: A market that violates the claim.
        worst: The fields of each part's ``Worst``.
        read: The options on which some region depended.
        doubt: Why it did not get to the end.
    """

    regions: int
    met: int
    found: Market | None
    worst: list[tuple[Any, ...]]
    read: list[str]
    doubt: str | None


@dataclass(frozen=True)
class Prover:
    """The tasks for markets of exactly so many bids and slots. ``climber`` judges them."""

    climber: Climber
    bids: int
    slots: int

    def __len__(self) -> int:
        roles = _roles(self.climber.space, self.bids)
        return len(_choice_sets(self.bids, self.slots)) * int(len(roles) ** self.bids)

    def __call__(self, number: int) -> Walk:
        space, rows = self.climber.space, []
        roles, arrangements = _roles(space, self.bids), _choice_sets(self.bids, self.slots)
        number, arrangement = divmod(number, len(arrangements))
        for key, slots in enumerate(arrangements[arrangement]):
            number, role = divmod(number, len(roles))
            rows.append(roles[role]._replace(key=key, slots=slots))
        if space.admit(Draft(Rules(**space.fixed), tuple(rows))) is None:
            return Walk(0, 0, None, [], [], None)
        return _Walker(self.climber, rows).walk()


@lru_cache(maxsize=4)
def _choice_sets(bids: int, slots: int) -> list[tuple[ChoiceSet, ...]]:
    """All ways to use so many slots, which are named in the order of their first mention."""
    names = SLOT_NAMES[:slots]
    sets = [
        tuple(name for place, name in enumerate(names) if mask >> place & 1)
        for mask in range(1, 2**slots)
    ]
    return [
        rows
        for rows in product(sets, repeat=bids)
        if tuple(dict.fromkeys(slot for row in rows for slot in row)) == names
    ]


def _roles(space: Space, bids: int) -> list[Row]:
    """What a row may be. An amount of 1 stands for an unknown."""
    roles = [Row(0, _ONE, _ONE, ())]
    roles += [Row(0, ZERO, _ONE, ())] * space.claim.speculators
    roles += [Row(0, ZERO, _ONE, (), owner) for owner in range(bids * space.claim.shills)]
    return roles + [role._replace(stay=_ONE) for role in roles if "stay" in space.options]


class _Walker:
    def __init__(self, climber: Climber, rows: Sequence[Row]) -> None:
        self._climber, self._rows, space = climber, rows, climber.space
        self._rules, self._truthful = Rules(**space.fixed), space.claim.bidding == "truthful"
        self._amounts = [(row.key, "bid") for row in rows]
        self._amounts += [(row.key, "value") for row in rows if row.value and not self._truthful]
        self._listed = [
            (row.key, option)
            for row in rows
            for option in space.options
            if {"wait": row.key, "stay": row.stay}.get(option, True)
        ]
        self._names = [f"{field}{key}" for key, field in self._amounts + self._listed]
        script = Script()
        for name in self._names:
            script.real(name)
        for key, field in self._amounts:
            script.require(negated(at_most(f"{field}{key}", ZERO)))
            if field == "value" and space.claim.bidding == "overbids":
                script.require(at_most(f"value{key}", f"bid{key}"))
        for key, field in self._listed:
            allowed = sorted(set(OPTIONS[field]) - {None})  # type: ignore[type-var]
            script.require(some(*(equal(f"{field}{key}", number) for number in allowed)))  # type: ignore[arg-type]
        self._solver = z3.SimpleSolver(ctx=z3.Context())
        self._solver.from_string("\n".join(script.lines))
        self._unknowns = [z3.Real(name, self._solver.ctx) for name in self._names]
        self._deadline = Deadline(max(climber.deadline - time.time(), 1e-9))
        self._worst: dict[str, Worst] = {}
        self._read: set[str] = set()

    def walk(self) -> Walk:
        regions = met = 0
        found = doubt = None
        try:
            while (point := self._point()) is not None:
                market, judgement = self._judged(point)
                regions, met = regions + 1, met + (judgement is not None)
                if judgement is not None and not judgement.holds:
                    found = found or market
                    if not self._climber.worst:
                        break
                path = self._path(point, judgement)
                left = negated(region(path.conditions, self._names))
                self._solver.from_string(f"(assert {text(left)})")
        except (LimitError, Untraceable) as reason:
            doubt = str(reason)
        worst = [tuple(part) for part in self._worst.values()]
        return Walk(regions, met, found, worst, sorted(self._read), doubt)

    def _point(self, *conditions: Truth) -> list[Fraction] | None:
        """A point that no region covers yet."""
        solver = self._solver
        if conditions:
            solver.push()
            solver.from_string("\n".join(f"(assert {text(term)})" for term in conditions))
        model = solver.model() if satisfied(solver, self._deadline) else None
        if conditions:
            solver.pop()
        return model and [fraction(model.eval(unknown, True)) for unknown in self._unknowns]

    def _draft(self, numbers: Sequence[Fraction]) -> Draft:
        rows = list(self._rows)
        for (key, field), number in zip(self._amounts + self._listed, numbers, strict=True):
            rows[key] = rows[key]._replace(**{field: number})  # type: ignore[arg-type]
        if self._truthful:
            rows = [row._replace(value=row.bid) if row.value else row for row in rows]
        return Draft(self._rules, tuple(rows))

    def _judged(self, point: Sequence[Fraction]) -> tuple[Market, Judgement | None]:
        market = self._draft(point).market()
        with searches(pass_on=False) as reasons:
            judgement = self._climber.judge(market, PLAIN)
        if reasons:
            raise Untraceable(min(reasons).removesuffix("."))
        return market, judgement

    def _path(self, point: Sequence[Fraction], expected: Judgement | None) -> Path:
        """The region round a point in which the claim is judged as it is there."""
        path = Path(point[: len(self._amounts)], point[len(self._amounts) :])
        with searches(pass_on=False) as reasons:
            judgement = path.run(lambda: judge(self._climber.space.claim, self._traced(path)))
        if reasons:
            raise Untraceable(min(reasons).removesuffix("."))
        if list(_sides(judgement, path)) != list(_sides(expected, path)):
            raise Untraceable("it judges the same market otherwise in a replay")
        parts = judgement.comparisons if judgement and self._climber.worst else ()
        sides = [path.form(side)[0] for part in parts for side in (part.value, part.base)]
        self._read |= {
            field
            for form in (*path.conditions, *sides)
            for (_, field), factor in zip(self._listed, form[path.first_listed :], strict=True)
            if factor
        }
        for comparison in parts:
            if comparison.base > ZERO:
                self._weigh(comparison, path)
        return path

    def _traced(self, path: Path) -> Market:
        """Protection is put in last, or building the market would ask whether any is bought."""
        rules, rows = self._draft(path.unknowns())
        if self._climber.space.claim.bidding == "overbids":  # a worst ratio must keep to that
            rows = tuple(row._replace(bid=max(row.bid, row.value)) for row in rows)
        plain = Draft(rules, tuple(row._replace(protection=ZERO) for row in rows))
        market = plain.market(timed=any(field == "wait" for _, field in self._listed))
        if "protection" not in self._climber.space.options:
            return market
        return replace(market, protections=tuple(row.protection for row in rows))

    def _weigh(self, comparison: Comparison, path: Path) -> None:
        """Narrow the region to where this part is no worse than the worst, or find a new worst."""
        direction, known = _direction(comparison), self._worst.get(comparison.what)
        value, base = direction * comparison.value, comparison.base
        if known is not None:
            if known.ratio is None:
                return
            bound = direction * known.ratio * base
            if value >= bound if known.attained else value > bound:
                return
        for unknown in path.unknowns()[len(self._amounts) :]:
            unknown.constant()  # type: ignore[attr-defined]
        (top, top_unit), (bottom, bottom_unit) = path.form(value), path.form(base)
        least = least_ratio(path.conditions, top, bottom, self._solver.ctx, self._deadline)
        ratio = None if least is None else least * bottom_unit / top_unit
        point = None if ratio is None else self._point_below(path, value - ratio * base)
        attained = point is not None
        if point is None:
            goal = -1 / _NEAR if ratio is None else ratio + _NEAR
            point = self._point_below(path, value - goal * base)
        assert point is not None
        market, judgement = self._judged(point)
        assert judgement is not None
        same = (c for c in judgement.comparisons if c.what == comparison.what and c.base > 0)
        shown = min(same, key=lambda part: direction * part.value / part.base)
        self._worst[comparison.what] = Worst(ratio and direction * ratio, attained, shown, market)

    def _point_below(self, path: Path, amount: Fraction) -> list[Fraction] | None:
        """A point of the region at which an amount is at most 0."""
        limit = {path.form(-amount)[0]: ABOVE | EQUAL}
        return self._point(region(path.conditions, self._names), region(limit, self._names))


def _direction(comparison: Comparison) -> int:
    """What turns the worst ratio into the least."""
    return 1 if comparison.relation == "≥" else -1


def _sides(judgement: Judgement | None, path: Path) -> Iterator[object]:
    if judgement is not None:
        yield judgement.holds
        for comparison in judgement.comparisons:
            yield path.at_point(comparison.value), path.at_point(comparison.bound)
