"""What can become of each bidder in an ε-equilibrium, by necessary conditions alone.

Both thresholds are levels, and a level rises with every weight. So lower bounds on the bids give
lower bounds on the thresholds, and those raise the bounds on the bids. "Prospects" in
``docs/equilibrium-proofs.md`` proves each step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from experiments.deadline import Deadline
from experiments.equilibria.formulas.levels import finds_room, levels, levels_on_arrival
from experiments.equilibria.game import Game
from sim import Rules
from sim.market.amounts import ZERO
from sim.mechanism import payments

_ROUNDS = 4


@dataclass(frozen=True)
class Prospect:
    """What holds of one bidder in every ε-equilibrium.

    Attributes:
        first_come: It finds room whatever the earlier bidders bid, and it cannot abstain.
        bid: If it is accepted, its bid is at least this.
        acceptance: Its acceptance threshold is at least this.
        survival: Its survival threshold is at least this.
        may_survive: False if it cannot survive.
        may_be_bumped: False if it cannot be bumped.
        bumped_bid: If it is bumped, its bid is at most this.
    """

    first_come: bool
    bid: Fraction
    acceptance: Fraction = ZERO
    survival: Fraction = ZERO
    may_survive: bool = True
    may_be_bumped: bool = True
    bumped_bid: Fraction = ZERO

    @property
    def may_be_accepted(self) -> bool:
        """False if it must be rejected."""
        return self.may_survive or self.may_be_bumped


def has_prospects(rules: Rules) -> bool:
    """Whether the necessary conditions are proved under these rules."""
    pays, discounted = payments.bump_payment(rules, 1), payments.discounts(rules, exposed=False)
    return bool(pays and rules.gamma) and not (discounted or rules.reserve)


def asking_price(rules: Rules, value: Fraction) -> Fraction:
    """The survival threshold above which an exposed bidder would rather be bumped.

    It is (1+α)·v, with the loss in place of α if the rules set one.
    """
    return value + payments.loss(rules, value)


def prospects(game: Game, epsilon: Fraction, deadline: Deadline) -> list[Prospect]:
    """Each row's prospect, under rules of which ``has_prospects`` is true."""
    market = game.market
    step, slack = 1 + market.rules.gamma, epsilon / payments.bump_payment(market.rules, 1)
    floors = [game.floor(row) if game.plays(row) else bid for row, bid in enumerate(market.bids)]
    found = [
        Prospect(room and floor > 0, floor)
        for room, floor in zip(finds_room(market), floors, strict=True)
    ]
    for _ in range(_ROUNDS):
        deadline.enforce()
        pressing, resisting = [], []
        for prospect, floor in zip(found, floors, strict=True):
            pressing.append(prospect.bid if prospect.first_come else floor / step)
            resisting.append(max(pressing[-1], prospect.acceptance / step))
        rivals, pressures = levels_on_arrival(market, resisting), levels(market, pressing)
        before, found = found, []
        for row, old in enumerate(before):
            acceptance = step * rivals[row]
            survival = max(acceptance, pressures[row])
            bid = max(floors[row], acceptance, survival - slack if game.plays(row) else ZERO)
            found.append(Prospect(old.first_come, bid, acceptance, survival))
        if found == before:
            break
    return _with_fates(game, epsilon, found)


def _with_fates(game: Game, epsilon: Fraction, found: Sequence[Prospect]) -> list[Prospect]:
    """Last bidder first: a chain of bumps ends in a later survivor, who must afford its place."""
    market, rules = game.market, game.market.rules
    fated, affordable = [], ZERO
    for row in reversed(range(len(market))):
        prospect, cap = found[row], affordable / (1 + rules.gamma)
        limit = asking_price(rules, market.values[row]) + epsilon
        limit = limit if game.plays(row) else market.bids[row]
        survives, bumped = prospect.survival <= limit, cap > 0 and prospect.bid <= cap
        fated.append(replace(prospect, may_survive=survives, may_be_bumped=bumped, bumped_bid=cap))
        if survives and not prospect.first_come:
            affordable = max(affordable, limit)
    return fated[::-1]
