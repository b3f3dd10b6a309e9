"""Any game, as a formula that is learnt from traced runs of its own auction.

It starts by knowing almost nothing, so its models are guesses. The auction is run on each, and
whatever the guess has wrong is traced. That gives a line which holds on a whole region of profiles:

- In this region, a player's utility (or the revenue, or each bid's fate) is this linear form.
- Where some bid of the player's would lie in that region, it has at least that much, less ε.

Each line is true of every ε-equilibrium, so without a model there is none. Amounts are in the
game's unit.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from experiments.deadline import LimitError
from experiments.equilibria.formulas.encoding import Encoding
from experiments.solving.regions import region, shadow, sum_of
from experiments.solving.terms import (
    Real,
    Truth,
    at_most,
    below,
    equal,
    every,
    implies,
    negated,
    same,
    some,
    times,
    total,
)
from sim import Curve, Market, Outcome, Status
from sim.linear import ABOVE, BELOW, EQUAL, Form, Path
from sim.market.amounts import ZERO
from sim.mechanism.alone import utility_alone
from sim.mechanism.settle import outcome_of
from sim.tracing import Untraceable, searches

MOST_PLAYERS = 16


class _Run(NamedTuple):
    """The path's unknowns are the players' bids."""

    path: Path
    answer: Any


class TracedEncoding(Encoding):
    """The general method. ``learn`` takes the place of ``refine``.

    Attributes:
        without_underbids: That no player is below its floor, where that is allowed at need.
    """

    def _state_game(self) -> None:
        game, script = self.game, self.script
        if len(game.rows) > MOST_PLAYERS:
            raise LimitError(f"more than {MOST_PLAYERS} players")
        self._names = [str(self.bids[row]) for row in game.rows]
        self._utilities = {row: script.real(f"utility{row}") for row in game.rows}
        self._revenue: str | None = None
        self.accepted = [script.truth() for _ in self._rows]
        self.survives = [script.truth() for _ in self._rows]
        floors = (at_most(game.floor(row) / game.unit, self.bids[row]) for row in game.rows)
        self.without_underbids = not game.underbids_at_need or script.named(every(*floors))
        for row, utility in self._utilities.items():
            bid = self.bids[row]
            script.require(
                implies(at_most(bid, ZERO), equal(utility, ZERO)),
                implies(self.judged[row], at_most(ZERO, total([utility, self.epsilon]))),
            )
            if game.step is not None:
                script.require(some(equal(bid, self._values[row]), equal(bid, self._multiple())))

    def revenue(self) -> Real:
        self._revenue = self._revenue or self.script.real("revenue")
        return self._revenue

    def learn(self, outcome: Outcome, claimed: Callable[[Truth | Real], Any]) -> bool:
        """Add lines that exclude a model, given its outcome. False if the model is right.

        Args:
            outcome: That of the model's bids.
            claimed: What a term comes to in the model.
        """
        lines, market, epsilon = self.script.lines, outcome.market, claimed(self.epsilon)
        before = len(lines)
        with searches(pass_on=False) as reasons:
            curves = list(self.game.curves(outcome))
            if not all(curve.exact for _, curve in curves) or reasons:
                raise LimitError(min(reasons).removesuffix("."))
        for row, curve in curves:
            self._learn_player(market, row, curve, claimed(self._utilities[row]), epsilon)
        flags = [*self.accepted, *self.survives]
        if len(lines) == before and (fates := _fates(outcome)) != list(map(claimed, flags)):
            run = self._traced(market, lambda traced: _fates(outcome_of(traced)), fates)
            self.script.require(implies(self._inside(run), *map(same, flags, fates)))
        earned = self._revenue and len(lines) == before and [outcome.totals.revenue]
        if earned and earned != [claimed(self.revenue())]:
            run = self._traced(market, lambda traced: [outcome_of(traced).totals.revenue], earned)
            self.script.require(implies(self._inside(run), equal(self.revenue(), self._term(run))))
        return len(lines) > before

    def all_about(self, profile: Market) -> Truth:
        """A region round an ε-equilibrium, and all that holds there, so that no model is wrong."""
        game = self.game

        def everything(market: Market) -> list[Any]:
            outcome = outcome_of(market)
            needless = game.underbids_at_need and game.needless_underbids(outcome)
            return [outcome.totals.revenue, max(game.regrets(outcome)), needless, *_fates(outcome)]

        if game.step is None:
            run = self._traced(profile, everything, everything(profile))
            inside = self._inside(run)
        else:
            run = _Run(Path([]), everything(profile))
            inside = every(*(equal(self.bids[r], profile.bids[r] / game.unit) for r in game.rows))
        return every(
            inside,
            self._revenue is None or equal(self._revenue, self._term(run)),
            at_most(self._term(run, 1), self.epsilon),
            *map(same, [*self.accepted, *self.survives], run.answer[3:]),
        )

    def _learn_player(
        self, market: Market, row: int, curve: Curve, claimed: Fraction, epsilon: Fraction
    ) -> None:
        def traced(bid: Fraction) -> _Run:
            alone = partial(utility_alone, row=row)
            expected = [curve.utility(bid)]
            return self._traced(market.with_bid(row, bid), lambda m: [alone(m)], expected)

        game, mine, bid = self.game, self._utilities[row], market.bids[row]
        utility, floor = curve.utility(bid), game.floor(row)
        if utility != claimed:
            run = traced(bid)
            self.script.require(implies(self._inside(run), equal(mine, self._term(run))))
        if better := game.reply(curve, min(utility, claimed) + epsilon):
            gains = self._beaten(traced(better), row, total([mine, self.epsilon]), ABOVE, ZERO)
            self.script.require(implies(self.judged[row], negated(gains)))
        elif bid < floor and (as_good := game.reply(curve, utility, floor, or_equal=True)):
            needless = self._beaten(traced(as_good), row, mine, ABOVE | EQUAL, floor / game.unit)
            self.script.require(implies(needless, at_most(floor / game.unit, self.bids[row])))

    def _traced(
        self, market: Market, function: Callable[[Market], list[Any]], expected: list[Any]
    ) -> _Run:
        """A function of a profile, on the region round it."""
        self._deadline.enforce()
        rows, unit, bids = self.game.rows, self.game.unit, list(market.bids)
        path = Path([bids[row] / unit for row in rows])
        path.positive = False
        for row, unknown in zip(rows, path.unknowns(), strict=True):
            bids[row] = unknown * unit
        try:
            with searches(pass_on=False) as reasons:
                answer = path.run(lambda: function(market.with_bids(bids)))
            if reasons:
                raise Untraceable(min(reasons).removesuffix("."))
            if expected != [path.at_point(x) if isinstance(x, Fraction) else x for x in answer]:
                raise Untraceable("it answers the same bids otherwise in a replay")
        except Untraceable as reason:
            raise LimitError(f"the mechanism cannot be traced: {reason}") from None
        return _Run(path, answer)

    def _inside(self, run: _Run) -> Truth:
        return region(run.path.conditions, self._names)

    def _term(self, run: _Run, place: int = 0) -> Real:
        form, unit = run.path.form(run.answer[place] / self.game.unit)
        return times(Fraction(1, unit), sum_of(form, self._names[: len(form) - 1]))

    def _beaten(self, run: _Run, row: int, level: Real, signs: int, least: Fraction) -> Truth:
        """That a bid of the row's, from ``least`` up and in the run's region, beats a level."""
        names, place = [*self._names, str(level)], 1 + self.game.rows.index(row)
        gain, unit = run.path.form(run.answer[0] / self.game.unit)
        conditions = {(*form, 0): kept for form, kept in run.path.conditions.items()}
        own = (least.denominator * (other == place) for other in range(1, len(names) + 1))
        floor = (-least.numerator, *own)
        conditions[floor] = conditions.get(floor, ABOVE | EQUAL) & (ABOVE | EQUAL)
        conditions[(*gain, -unit)] = signs
        if self.game.step is None:
            return region(shadow(conditions, place), names)
        names[place - 1] = str(self._best_multiple(run.path, place, conditions, gain[place] > 0))
        return region(conditions, names)

    def _multiple(self) -> Real:
        """A new variable that is a whole number of steps."""
        name = f"steps{len(self.script.lines)}"
        self.script.lines.append(f"(declare-const {name} Int)")
        return times((self.game.step or ZERO) / self.game.unit, f"(to_real {name})")

    def _best_multiple(
        self, path: Path, place: int, conditions: dict[Form, int], rising: bool
    ) -> Real:
        """The last multiple of the step within the bound that is tightest at the path's point."""
        point = [Fraction(1), *map(path.at_point, path.unknowns())]
        step, sign = (self.game.step or ZERO) / self.game.unit, 1 if rising else -1
        bounds = [
            (abs(sum(map(Fraction.__mul__, point, form)) / form[place]), signs & EQUAL, form)
            for form, signs in conditions.items()
            if form[place]
            and not (form[-1] or signs & (ABOVE if form[place] * sign > 0 else BELOW))
        ]
        if point[place] % step or not bounds:
            return times(point[place], "1.0")
        _, closed, form = min(bounds)
        others = sum_of((*form[:place], 0, *form[place + 1 : -1]), self._names)
        limit, bid = times(Fraction(-1, form[place]), others), self._multiple()
        within = at_most if closed else below
        beyond = total([bid, sign * step])
        self.script.require(
            within(*(bid, limit)[::sign]), negated(within(*(beyond, limit)[::sign]))
        )
        return bid


def _fates(outcome: Outcome) -> list[bool]:
    """Whether each bid is accepted, and then whether each survives."""
    statuses = list(map(outcome.status, range(len(outcome))))
    return [s is not Status.REJECTED for s in statuses] + [s is Status.SURVIVOR for s in statuses]
