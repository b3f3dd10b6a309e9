"""Any game, as a formula that is learnt from traced runs of its own auction.

It starts by knowing almost nothing, so its models are guesses. The auction is run on each, and
whatever the guess has wrong is traced. That gives a line which holds on a whole region of profiles:

- In this region, a player's utility (or the revenue, or each bid's fate) is this linear form.
- Where some bid of the player's would lie in that region, it has at least that much, less ε.

Each line is true of every ε-equilibrium, so without a model there is none. Amounts are in the
game's unit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Generic, NamedTuple, TypeVar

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

Answer = TypeVar("Answer")
MOST_PLAYERS = 16


class _Run(NamedTuple, Generic[Answer]):
    """The path's unknowns are the players' bids."""

    path: Path
    answer: Answer


class TracedEncoding(Encoding):
    """The general method. ``learn`` takes the place of ``refine``."""

    def _state_game(self) -> None:
        game, script = self.game, self.script
        if len(game.rows) > MOST_PLAYERS:
            raise LimitError(f"more than {MOST_PLAYERS} players")
        self._utilities = {row: script.real(f"utility{row}") for row in game.rows}
        self._names = [str(self.bids[row]) for row in game.rows]
        self._revenue: str | None = None
        self.accepted, self.survives = ([script.truth() for _ in self._rows] for _ in range(2))
        for row in game.rows:
            bid, utility = self.bids[row], self._utilities[row]
            script.require(
                implies(at_most(bid, ZERO), equal(utility, ZERO), negated(self.accepted[row])),
                implies(self.survives[row], self.accepted[row]),
                implies(self.judged[row], at_most(ZERO, total([utility, self.epsilon]))),
            )
            if game.step is not None:
                script.require(some(equal(bid, self._values[row]), equal(bid, self._multiple())))

    def revenue(self) -> Real:
        self._revenue = self._revenue or self.script.real("revenue")
        return self._revenue

    def learn(self, outcome: Outcome, claimed: Callable[[Truth | Real], Fraction | bool]) -> bool:
        """Add lines that exclude a model, given its outcome. False if the model is right.

        Args:
            outcome: That of the model's bids.
            claimed: What a term comes to in the model.
        """
        lines, game = len(self.script.lines), self.game
        with searches(pass_on=False) as reasons:
            epsilon = claimed(self.epsilon)
            for row, curve in game.curves(outcome):
                if not curve.exact:
                    break
                self._learn_player(outcome, row, curve, claimed(self._utilities[row]), epsilon)
        if reasons:
            raise LimitError(min(reasons).removesuffix("."))
        if lines == len(self.script.lines):
            self._learn_totals(outcome, claimed)
        return lines < len(self.script.lines)

    def _learn_player(
        self, outcome: Outcome, row: int, curve: Curve, claimed: Fraction, epsilon: Fraction
    ) -> None:
        game, market, mine = self.game, outcome.market, self._utilities[row]
        bid, floor = market.bids[row], game.floor(row)
        utility = curve.utility(bid)
        if utility != claimed:
            run = self._utility(market, row, bid, utility)
            self._require_in(run, equal(mine, self._term(run)))
        if better := game.reply(curve, min(utility, claimed) + epsilon):
            run = self._utility(market, row, better, curve.utility(better))
            gains = self._beaten(run, row, total([mine, self.epsilon]), ABOVE, ZERO)
            self.script.require(implies(self.judged[row], negated(gains)))
        elif bid < floor and (equal_bid := game.reply(curve, utility, floor, or_equal=True)):
            run = self._utility(market, row, equal_bid, curve.utility(equal_bid))
            needless = self._beaten(run, row, mine, ABOVE | EQUAL, floor / game.unit)
            self.script.require(implies(needless, at_most(floor / game.unit, self.bids[row])))

    def _learn_totals(
        self, outcome: Outcome, claimed: Callable[[Truth | Real], Fraction | bool]
    ) -> None:
        def fates(market: Market) -> list[bool]:
            statuses = list(map(outcome_of(market).status, self._rows))
            return [s is not Status.REJECTED for s in statuses] + [
                s is Status.SURVIVOR for s in statuses
            ]

        def revenue(market: Market) -> Fraction:
            return outcome_of(market).totals.revenue

        flags, real = [*self.accepted, *self.survives], fates(outcome.market)
        if real != list(map(claimed, flags)):
            facts = (f if true else negated(f) for f, true in zip(flags, real, strict=True))
            self._require_in(self._traced(outcome.market, fates, real), *facts)
        if self._revenue and (earned := outcome.totals.revenue) != claimed(self._revenue):
            run = self._traced(outcome.market, revenue, earned)
            self._require_in(run, equal(self._revenue, self._term(run)))

    def _utility(
        self, market: Market, row: int, bid: Fraction, expected: Fraction
    ) -> _Run[Fraction]:
        return self._traced(market.with_bid(row, bid), partial(utility_alone, row=row), expected)

    def _traced(
        self, market: Market, function: Callable[[Market], Answer], expected: Answer
    ) -> _Run[Answer]:
        """A function of a profile, on the region round it."""
        self._deadline.enforce()
        rows, unit = self.game.rows, self.game.unit
        path, bids = Path([market.bids[row] / unit for row in rows]), list(market.bids)
        path.positive = False
        for row, unknown in zip(rows, path.unknowns(), strict=True):
            bids[row] = unknown * unit
        try:
            with searches(pass_on=False) as reasons:
                answer = path.run(lambda: function(market.with_bids(bids)))
            if reasons:
                raise Untraceable(min(reasons).removesuffix("."))
            if expected != (path.at_point(answer) if isinstance(answer, Fraction) else answer):
                raise Untraceable("it answers the same bids otherwise in a replay")
        except Untraceable as reason:
            raise LimitError(f"the mechanism cannot be traced: {reason}") from None
        return _Run(path, answer)

    def _term(self, run: _Run[Fraction]) -> Real:
        form, unit = run.path.form(run.answer / self.game.unit)
        return times(Fraction(1, unit), sum_of(form, self._names))

    def _require_in(self, run: _Run[Answer], *facts: Truth) -> None:
        inside = region(run.path.conditions, self._names)
        self.script.require(implies(inside, *facts))

    def _beaten(
        self, run: _Run[Fraction], row: int, level: Real, signs: int, least: Fraction
    ) -> Truth:
        """That a bid of the row's, from ``least`` up and in the run's region, beats a level."""
        names, place = [*self._names, str(level)], 1 + self.game.rows.index(row)
        gain, unit = run.path.form(run.answer / self.game.unit)
        conditions = {(*form, 0): kept for form, kept in run.path.conditions.items()}
        low = [least.denominator * (other == place) for other in range(1, len(names) + 1)]
        bound = (-least.numerator, *low)
        conditions[bound] = conditions.get(bound, ABOVE | EQUAL) & (ABOVE | EQUAL * bool(least))
        conditions[(*gain, -unit)] = signs
        if self.game.step is None:
            conditions = shadow(conditions, place)
        else:
            names[place - 1] = self._best_multiple(run, row, conditions, gain[place] > 0)
        return region(conditions, names)

    def _multiple(self) -> str:
        """A new variable that is a whole number of steps."""
        assert self.game.step is not None
        name = f"steps{len(self.script.lines)}"
        self.script.lines.append(f"(declare-const {name} Int)")
        return str(times(self.game.step / self.game.unit, f"(to_real {name})"))

    def _best_multiple(
        self, run: _Run[Fraction], row: int, conditions: dict[Form, int], rising: bool
    ) -> str:
        """The last multiple of the step before the bound that is tightest in this run."""
        place, sign = 1 + self.game.rows.index(row), 1 if rising else -1
        point = [Fraction(1), *map(run.path.at_point, run.path.unknowns())]
        step = (self.game.step or ZERO) / self.game.unit
        if point[place] % step:
            return str(times(point[place], "1.0"))
        bounds = []
        for form, signs in conditions.items():
            if (
                form[place]
                and not form[-1]
                and not signs & (ABOVE if form[place] * sign > 0 else BELOW)
            ):
                slack = abs(sum(map(Fraction.__mul__, point, form)) / form[place])
                bounds.append((slack, signs & EQUAL, form))
        if not bounds:
            return str(times(point[place], "1.0"))
        _, closed, form = min(bounds)
        others = (*form[:place], 0, *form[place + 1 : -1])
        limit = times(Fraction(-1, form[place]), sum_of(others, self._names))
        bid = self._multiple()
        pairs = (bid, limit), (total([bid, sign * step]), limit)
        (inside, beyond), within = (pair[::sign] for pair in pairs), at_most if closed else below
        self.script.require(within(*inside), negated(within(*beyond)))
        return bid
