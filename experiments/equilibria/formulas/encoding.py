"""The auction and every best response, as a formula that is linear in the players' bids.

The formula tracks no set of alive bidders. Those are always a heaviest basis of the bids accepted
so far, so every question is whether some accepted bids span another:

- A bid is rejected if the earlier accepted bids that it cannot bump span it.
- An accepted bid is bumped if the accepted bids that outrank it span it.
- A threshold is the highest level at which the bids of at least that weight span the bidder. For
  survival the weights are Lemma 3's, in the run in which the bidder is unbeatable.

Amounts are in the game's unit. The auction itself checks whatever is found.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property

from experiments.deadline import Deadline, LimitError
from experiments.equilibria.formulas.spans import ALWAYS, NEVER, Diagrams, Spans
from experiments.equilibria.game import Game
from experiments.solving.terms import (
    Real,
    Script,
    Truth,
    at_most,
    below,
    either,
    every,
    implies,
    minus,
    negated,
    some,
    times,
    total,
)
from sim import Market
from sim.market.amounts import ZERO
from sim.mechanism import payments

_MOST_LINES = 150_000


class Encoding:
    """A script whose models are the profiles in which no regret exceeds ``epsilon``.

    Attributes:
        bids: Each row's bid: a variable for a player, else a constant.
        accepted: Whether each row is accepted on arrival.
        survives: Whether each row survives.
        fate_flags: Variables equal to those two, if a model may have them wrong.
        judged: Whether each player's regret is limited: always, unless players are optional.
    """

    def __init__(
        self,
        game: Game,
        deadline: Deadline,
        epsilon: Fraction | None,
        optional_players: bool = False,
    ) -> None:
        """With None, ``epsilon`` is a variable too."""
        self.game, self.script, self._deadline = game, Script(), deadline
        self._rules, self._rows = game.market.rules, range(len(game.market))
        self._step, self._paid = 1 + self._rules.gamma, payments.bump_payment(self._rules, 1)
        self._values = [value / game.unit for value in game.market.values]
        self.epsilon = self.script.real("epsilon") if epsilon is None else epsilon / game.unit
        self.bids: list[Real] = [bid / game.unit for bid in game.market.bids]
        for row in game.rows:
            self.bids[row] = self.script.real(f"bid{row}")
            floor = ZERO if game.underbids_at_need else game.floor(row)
            self.script.require(at_most(floor / game.unit, self.bids[row]))
        self.judged = {row: not optional_players or self.script.truth() for row in game.rows}
        self.accepted: list[Truth] = []
        self.survives: list[Truth] = []
        self.fate_flags: tuple[list[str], list[str]] = [], []
        self._limited: set[int] = set()
        self._thresholds = cache(self._state_thresholds)
        self._state_game()

    def refine(self, mistaken: Sequence[int], regretful: Sequence[int]) -> bool:
        """Add lines that exclude a model which the auction refutes. False if none was left out.

        Args:
            mistaken: The rows whose fates the model has wrong, wrong acceptances first.
            regretful: The players whose regrets are too large.
        """
        return False

    def complete(self) -> bool:
        """Add every line that was left out. False if there was none."""
        return False

    def efficiency(self) -> Real:
        """Return the survivors' total value, as a term."""
        served = zip(self.survives, self._values, self.game.market.wanted, strict=True)
        return total(either(alive, value, ZERO) for alive, value, wanted in served if wanted)

    def revenue(self) -> Real:
        """Return the seller's revenue, as a term. It adds the non-players' prices to the script."""
        amounts = []
        for row in self._rows[self.game.seller_bids :]:
            price = ZERO if self.survives[row] is False else self._price(*self._thresholds(row)[:2])
            refund = either(self.accepted[row], times(-self._paid, self.bids[row]), ZERO)
            amounts.append(either(self.survives[row], price, refund))
        return total(amounts)

    @cached_property
    def _reserve(self) -> Fraction:
        assert isinstance(self._rules.reserve, Fraction), "a reserve by slot is the seller's bids"
        return self._rules.reserve / self.game.unit

    @cached_property
    def _spans(self) -> Diagrams:
        return self._diagrams(self.game.market, self._deadline)

    def _diagrams(self, market: Market, deadline: Deadline) -> Diagrams:
        return Spans(market, deadline)

    def _state_game(self) -> None:
        self.accepted = self._arrivals(self.bids, [])
        self.survives = self._survivors(self.bids, self.accepted)
        for row in self.game.rows:
            self._limit_regret(row)

    def _spanned(self, row: int, others: Sequence[int], member: Callable[[int], Truth]) -> Truth:
        """Whether those of ``others`` that are members span the row."""
        self._deadline.enforce()
        if len(self.script.lines) > _MOST_LINES:
            raise LimitError("the formula grew too long")
        named, branches = self.script.named, self._spans.branches
        members = {other: named(member(other)) for other in others if other != row}
        known: dict[int, Truth] = {NEVER: False, ALWAYS: True}

        def truth(node: int) -> Truth:
            if node not in known:
                other, without, within = branches[node]
                present = members.get(other, False)
                inside = present is not False and every(present, truth(within))
                known[node] = named(some(truth(without), inside))
            return known[node]

        return truth(self._spans.diagram(row, list(members)))

    def _arrivals(
        self, bids: Sequence[Real], known: Sequence[Truth], unbeatable: int | None = None
    ) -> list[Truth]:
        """Who is accepted, given the first few answers."""
        accepted = list(known)

        def blocks(old: int) -> Truth:
            dear = self._too_dear(bids[old], bids[len(accepted)])
            return old == unbeatable or every(accepted[old], dear)

        for row in range(len(accepted), len(bids)):
            blocked = self._spanned(row, range(row), blocks)
            accepted.append(self.script.named(every(self._counts(bids[row]), negated(blocked))))
        return accepted

    def _counts(self, bid: Real) -> Truth:
        """Whether a bid is above 0 and reaches the reserve."""
        reaches = at_most if self._reserve and self._rules.boundary == "accept" else below
        return reaches(self._reserve, bid)

    def _too_dear(self, held: Real, offered: Real) -> Truth:
        """Whether a bid that is held cannot be bumped by one that is offered."""
        short_of = below if self._rules.boundary == "accept" else at_most
        return short_of(offered, times(self._step, held))

    def _outranks(self, row: int, bid: Real, other_row: int, other_bid: Real) -> Truth:
        """Whether the other would be bumped first."""
        wins_ties = (row < other_row) == (self._rules.ties == "newest")
        return (at_most if wins_ties else below)(other_bid, bid)

    def _lasts(
        self, row: int, bids: Sequence[Real], held: Sequence[Truth], newcomer: int | None = None
    ) -> Truth:
        """Whether the row is held, and the others held that outrank it do not span it."""

        def stays(other: int) -> Truth:
            ahead = other == newcomer or self._outranks(other, bids[other], row, bids[row])
            return every(held[other], ahead)

        bumped = self._spanned(row, range(len(held)), stays)
        return self.script.named(every(held[row], negated(bumped)))

    def _survivors(self, bids: Sequence[Real], accepted: Sequence[Truth]) -> list[Truth]:
        rules = self._rules
        if rules.gamma or rules.boundary == "reject" or rules.ties == "oldest":
            return [self._lasts(row, bids, accepted) for row in self._rows]
        # Here a newcomer bumps an equal bid that outranks it, so arrivals are taken one by one.
        alive: list[Truth] = []
        for newcomer, joins in enumerate(accepted):
            held = [*alive, joins]
            alive = [*(self._lasts(row, bids, held, newcomer) for row in range(newcomer)), joins]
        return alive

    def _level(
        self, name: str, row: int, others: range, reaches: Callable[[int, Real, bool], Truth]
    ) -> Real:
        """The highest level at which those who reach it span the row, or 0 if there is none."""
        level = self.script.real(f"{name}{row}")
        spanned = self._spanned(row, others, lambda other: reaches(other, level, False))
        beyond = self._spanned(row, others, lambda other: reaches(other, level, True))
        self.script.require(
            at_most(ZERO, level), some(at_most(level, ZERO), spanned), negated(beyond)
        )
        return level

    def _state_thresholds(self, row: int) -> tuple[Real, Real, Truth]:
        """Acceptance, survival, and whether any bid is bumped."""
        bids, rules = self.bids, self._rules
        accepted = self._arrivals(bids, [*self.accepted[:row], True], unbeatable=row)
        # Redundant, but it spares the solver finding out that a survivor's two runs are one.
        for mine, real in zip(accepted[row + 1 :], self.accepted[row + 1 :], strict=True):
            self.script.require(
                implies(self.survives[row], implies(mine, real), implies(real, mine))
            )

        def resists(other: int, level: Real, strictly: bool) -> Truth:
            reaches = below if strictly else at_most
            return every(accepted[other], reaches(level, times(self._step, bids[other])))

        def presses(other: int, level: Real, strictly: bool) -> Truth:
            reaches = below if strictly else at_most
            reduced = reaches(times(self._step, level), bids[other])
            return some(reduced, every(accepted[other], reaches(level, bids[other])))

        def displaces(other: int) -> Truth:
            ahead = self._outranks(other, bids[other], row, acceptance)
            reduced = at_most(times(self._step, acceptance), bids[other])
            return some(reduced, every(accepted[other], ahead))

        acceptance = self._level("acceptance", row, range(row), resists)
        if self._reserve:
            acceptance = either(below(acceptance, self._reserve), self._reserve, acceptance)
        pressure = self._level("pressure", row, self._rows, presses)
        exposed = below(acceptance, pressure)
        bumped_on_entry: Truth = False
        if rules.boundary == "accept" and rules.gamma:
            bumped_on_entry = self._spanned(row, self._rows, displaces)
        elif rules.boundary == "accept":
            entering = [*bids[:row], acceptance, *bids[row + 1 :]]
            rerun = self._arrivals(entering, [*self.accepted[:row], True])
            bumped_on_entry = negated(self._survivors(entering, rerun)[row])
        return acceptance, pressure, some(exposed, every(below(ZERO, acceptance), bumped_on_entry))

    def _price(self, acceptance: Real, pressure: Real) -> Real:
        share = self._rules.price_share
        exposed = below(acceptance, pressure)
        return either(exposed, times(share(True), pressure), times(share(False), acceptance))

    def _limit_regret(self, row: int) -> None:
        """Require that no fate beats the player's own by more than epsilon."""
        self._limited.add(row)
        acceptance, pressure, bumpable = self._thresholds(row)
        rules, value = self._rules, self._values[row]
        worth, lost = value if self.game.market.wanted[row] else ZERO, payments.loss(rules, value)
        bumped = every(self.accepted[row], negated(self.survives[row]))
        for exposed, survival in ((True, pressure), (False, acceptance)):
            case = below(acceptance, pressure) if exposed else at_most(pressure, acceptance)
            surviving = minus(worth, times(rules.price_share(exposed), survival))
            fates = [
                (negated(self.accepted[row]), ZERO),
                (bumped, minus(times(self._paid, self.bids[row]), lost)),
                (self.survives[row], surviving),
            ]
            options = [
                (True, ZERO),
                (exposed or bumpable, minus(times(self._paid, survival), lost)),
                (True, surviving),
            ]
            for fate, utility in fates:
                for possible, gain in options:
                    limited = at_most(minus(gain, utility), self.epsilon)
                    premise = every(self.judged[row], case, fate, possible)
                    self.script.require(implies(premise, limited))
