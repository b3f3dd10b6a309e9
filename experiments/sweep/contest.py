"""Tune every mechanism on the choosing repetitions, and judge each at its best on the others.

The paper's mechanism is tuned first, one setting at a time over its whole range. The others start
from its best γ and reserve, and step to a neighbouring setting for as long as that helps. A rule
is as good as the worse of its results with truthful bids and under attack.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from experiments.rivals import VCG, Mechanism, Paper, PostedPrice
from experiments.statistics import estimate
from experiments.sweep.candidates import Family
from experiments.sweep.measures import (
    ATTACK,
    EITHER,
    MADE_GOOD,
    MEASURES,
    TAKE,
    TRUTHFUL,
    estimates,
    limits_with_lead,
)
from experiments.sweep.trials import Cell
from sim.market.amounts import exact_text
from sim.market.reserves import Reserve
from sim.mechanism.catalogue import pays_without_limit
from sim.mechanism.variants.fee import Fee
from sim.mechanism.variants.paid_alpha import PaidAlpha
from sim.mechanism.variants.protection import Protection
from sim.mechanism.variants.withdrawal import Withdrawal

Samples = NDArray[np.float64]
"""Measures by repetition, kind of bidding and measure, perhaps for one cell after another."""
Place = tuple[int, ...]
"""A candidate's position in each line of its family."""

JUDGED = [name for name in MEASURES if name not in ("revenue_share", "vcg_revenue")]
BEST, UNTUNED, FRONTIER = "best", "untuned", "frontier"
_COLUMN = {name: place for place, name in enumerate(MEASURES)}
_LOWER_IS_BETTER = ("bumped_share", TAKE)
_UNATTACKED = ("out_of_pocket", MADE_GOOD)
"""An attack leaves so few advertisers to be bumped that one of them could decide these."""
_OPTIONS = (PaidAlpha, Protection, Withdrawal)
"""The rules that are the paper's unless a bid takes up what they offer."""
_MOST_ON_FRONTIER = 10


class Rule(NamedTuple):
    """One candidate."""

    mechanism: Mechanism
    gamma: Fraction | None
    reserve: Reserve

    @property
    def online(self) -> bool:
        return not isinstance(self.mechanism, VCG)

    def at(self, cell: Cell) -> Cell:
        """The cell under this rule. The bidders' loss stays as it is, whatever they are paid."""
        ruled = cell.under(**self._asdict() | {"gamma": self.gamma or 0})
        return replace(ruled, labels=ruled.labels | {"mechanism": self.mechanism.label})


class Contest:
    """One market and one population of bidders, under many rules.

    Args:
        cell: The market that chooses, and the bidders.
        measure: Plays cells on the choosing repetitions.
        objective: The measure to maximise.
        max_bumped: The highest share of accepted advertisers that a rule may bump.

    Attributes:
        left_out: The mechanisms without a rule to judge, each with the reason.
    """

    def __init__(
        self,
        cell: Cell,
        measure: Callable[[Sequence[Cell]], Sequence[Samples]],
        objective: str,
        max_bumped: Fraction | None,
    ) -> None:
        self._cell, self._measure, self._objective = cell.quick, measure, objective
        self._cap = math.inf if max_bumped is None else max_bumped
        self._tried: dict[Rule, Samples | None] = {}
        self._best: dict[Rule, bool] = {}
        """Each mechanism's best rule, and whether a higher setting than any tried might beat it."""
        self._untuned: list[Rule] = []
        self._idle: set[str] = set()
        """The options that made no difference in tuning. Judging may yet show one."""
        self.left_out: dict[str, str] = {}

    def tune(self, families: Sequence[Family], paper_gamma: Fraction | None) -> None:
        """Find each family's best rule. The first family is the paper's."""
        paper, gammas = families[0], families[0].gammas
        first = (0, gammas.index(paper_gamma) if paper_gamma in gammas else len(gammas) - 1, 0)
        self._untuned = [_rule(paper, first)]
        whole = [family for family in families if family is paper or family.gammas[0] is None]
        starts = [[first if family is paper else (0, 0, 0)] for family in whole]
        places = self._climb(whole, starts, _along_lines)
        best = dict(zip(map(id, whole), places, strict=True))
        _, gamma, reserve = places[0]
        rest = [family for family in families if id(family) not in best]
        starts = [
            [(own, gamma, reserve) for own in range(len(family.mechanisms))] for family in rest
        ]
        self._try(
            _rule(family, at) for family, line in zip(rest, starts, strict=True) for at in line
        )
        for family, line in zip(rest, starts, strict=True):
            # A high reserve can hide a rule about bumps, so the untuned setting is asked too.
            untuned = _rule(family, (len(family.mechanisms) // 2, *first[1:]))
            alike = self._like(_rule(paper, places[0]), [_rule(family, at) for at in line])
            alike &= type(untuned.mechanism) in _OPTIONS
            if alike and self._like(self._untuned[0], [untuned]):
                self._idle.add(untuned.mechanism.name)
            else:
                line += [(line[-1][0], other, reserve) for other in range(0, len(gammas), 3)]
        best |= zip(map(id, rest), self._climb(rest, starts, _neighbours), strict=True)
        for family in families:
            name = family.mechanisms[0].name
            rule = _rule(family, place := best[id(family)])
            if self._tried[rule] is None:
                self.left_out[name] = "unlimited"
            elif not self._score(rule)[0]:
                self.left_out[name] = "bumps"
            else:
                ends = zip(place[1:], family[1:], strict=True)
                self._best[rule] = any(0 < at == len(line) - 1 for at, line in ends)

    def match_fee(self) -> None:
        """Try the best fee plus its reserve as a posted price.

        Where nobody is bumped they are one rule, and a fee must not win by its finer prices.
        """
        by_kind = {type(rule.mechanism): rule for rule in self._best}
        fee: Any = by_kind.get(Fee)
        if fee and (posted := by_kind.get(PostedPrice)) and isinstance(fee.reserve, Fraction):
            price = exact_text(fee.reserve + fee.mechanism.amount)
            same = posted._replace(mechanism=PostedPrice(price))
            self._try([same])
            if self._score(same) > self._score(posted):
                self._best[same] = self._best.pop(posted)

    def _climb(
        self,
        families: Sequence[Family],
        starts: Sequence[Sequence[Place]],
        moves: Callable[[Family, Place], Iterator[Place]],
    ) -> list[Place]:
        """From the best of each family's starts, move until no move helps. All move in step."""
        places: list[Place] = []
        options = [list(line) for line in starts]
        while True:
            pairs = list(zip(families, options, strict=True))
            self._try(_rule(family, at) for family, line in pairs for at in line)
            found = [
                max(line, key=lambda at, one=family: self._score(_rule(family, at)))  # type: ignore[misc]
                for family, line in pairs
            ]
            if found == places:
                return places
            places = found
            options = [
                [at] if family.mechanisms[0].name in self._idle else [at, *moves(family, at)]
                for family, at in zip(families, places, strict=True)
            ]

    def _try(self, rules: Iterable[Rule]) -> None:
        """Play the new rules, but for those under which speculators could take any amount."""
        cells = {rule: rule.at(self._cell) for rule in rules if rule not in self._tried}
        self._tried |= dict.fromkeys(cells)
        if self._cell.speculator is not None:
            cells = {
                r: cell for r, cell in cells.items() if not pays_without_limit(cell.source.rules)
            }
        if cells:
            self._tried |= zip(cells, self._measure(list(cells.values())), strict=True)

    def _like(self, paper: Rule, others: Sequence[Rule]) -> bool:
        """Whether nobody uses what these rules add to the paper's."""
        self._try(others)
        played = [found for rule in others if (found := self._tried[rule]) is not None]
        own = self._tried[paper]
        return (
            own is not None
            and bool(played)
            and all(np.array_equal(own, other, True) for other in played)
        )

    def _worst(self, rule: Rule, measure: str) -> float:
        samples = self._tried[rule]
        return math.nan if samples is None else _mean(_worse(samples, measure))

    def _score(self, rule: Rule) -> tuple[bool, float, float]:
        """Whether it keeps to the cap; its objective, or else how little it bumps; efficiency."""
        reached, bumped = self._worst(rule, self._objective), self._worst(rule, "bumped_share")
        if math.isnan(reached):
            return False, -math.inf, 0
        kept = not bumped > self._cap
        return kept, reached if kept else -bumped, self._worst(rule, "efficiency_share")

    def finalists(self) -> dict[Rule, str]:
        """The rules to judge, each with the reason."""
        rules = [rule for rule in self._tried if self._score(rule)[0] and rule.online]
        points = [(self._worst(r, "revenue"), self._worst(r, "efficiency_share")) for r in rules]
        edge = dict(zip(points[::-1], rules[::-1], strict=True))
        frontier = [edge[point] for point in sorted(edge) if not _dominated(point, points)]
        picked = np.linspace(0, len(frontier) - 1, min(len(frontier), _MOST_ON_FRONTIER))
        roles = dict.fromkeys(sorted(self._best, key=self._rank, reverse=True), BEST)
        for rule in self._untuned:
            if self._tried[rule] is not None:
                roles.setdefault(rule, UNTUNED)
        for place in picked.round().astype(int):
            roles.setdefault(frontier[place], FRONTIER)
        return roles

    @property
    def winner(self) -> Rule | None:
        """The best rule that answers each bid at once. Of equals, the simplest."""
        return max((rule for rule in self._best if rule.online), key=self._rank, default=None)

    def _rank(self, rule: Rule) -> tuple[tuple[bool, float, float], bool]:
        return self._score(rule), isinstance(rule.mechanism, PostedPrice)

    def rows(
        self, judged: dict[Rule, Samples], attacked_by: dict[Rule, str]
    ) -> list[dict[str, Any]]:
        """A row for each finalist and kind of bidding. An unused option leaves ``judged``."""
        roles, objective = self.finalists(), self._objective
        paper = next((rule for rule in self._best if rule.mechanism.name == "paper"), None)
        for rule in [rule for rule in judged if rule.mechanism.name in self._idle]:
            twin = judged.get(rule._replace(mechanism=Paper()))
            if twin is not None and np.array_equal(judged[rule], twin, True):
                self.left_out[rule.mechanism.name] = "unused"
                del judged[rule]
        points = {
            rule: (_mean(_worse(sampled, "revenue")), _mean(_worse(sampled, "efficiency_share")))
            for rule, sampled in judged.items()
        }
        online = [point for rule, point in points.items() if rule.online]
        rows = []
        for rule, samples in judged.items():
            possible = limits_with_lead(rule.at(self._cell).source.rules, objective)
            biddings = [TRUTHFUL, ATTACK, EITHER] if samples.shape[1] > 1 else [TRUTHFUL]
            for bidding in biddings:
                row = rule._asdict() | {"mechanism": rule.mechanism.label, "bidding": bidding}
                row |= {
                    "role": roles[rule],
                    "attacked_by": attacked_by[rule],
                    "online": rule.online,
                    "recommended": rule == self.winner,
                    "undominated": rule.online and not _dominated(points[rule], online),
                    "at_range_end": self._best.get(rule, False),
                }
                found = {name: under(samples, bidding, name) for name in JUDGED}
                theirs = math.nan if paper is None else under(judged[paper], bidding, objective)
                for name, values in (found | {"lead": found[objective] - theirs}).items():
                    row |= estimates(name, estimate(values), possible)
                rows.append(row)
        return rows


def _rule(family: Family, place: Place) -> Rule:
    own, gamma, reserve = place
    return Rule(family.mechanisms[own], family.gammas[gamma], family.reserves[reserve])


def _along_lines(family: Family, place: Place) -> Iterator[Place]:
    for axis, line in enumerate(family):
        yield from ((*place[:axis], other, *place[axis + 1 :]) for other in range(len(line)))


def _neighbours(family: Family, place: Place) -> Iterator[Place]:
    return (other for other in _along_lines(family, place) if abs(sum(other) - sum(place)) == 1)


def _mean(values: Samples) -> float:
    return estimate(values).mean


def _worse(samples: Samples, measure: str) -> Samples:
    """A measure's samples under the kind of bidding where its mean is worse."""
    if measure in _UNATTACKED:
        return samples[:, 0, _COLUMN[measure]]
    sign = -1 if measure in _LOWER_IS_BETTER else 1
    kinds: list[Samples] = list(samples[:, :, _COLUMN[measure]].T)
    return min(kinds, key=lambda values: np.nan_to_num(sign * _mean(values), nan=math.inf))


def under(samples: Samples, bidding: str, measure: str) -> Samples:
    if bidding == EITHER:
        return _worse(samples, measure)
    return samples[:, int(bidding == ATTACK), _COLUMN[measure]]


def _dominated(point: tuple[float, float], others: Iterable[tuple[float, float]]) -> bool:
    return any(rival != point and rival[0] >= point[0] and rival[1] >= point[1] for rival in others)
