"""Random markets to start from, and random steps between markets.

Nothing here knows any claim. All it knows of the auction is that amounts matter most where they
tie or stand 1 + γ apart, or miss that by a hair. A user's auction can be asked for its own steps.
A bundle must beat a sum of bids, so it has steps of its own too.
"""

from __future__ import annotations

import math
from fractions import Fraction
from random import Random

from experiments.hunt.draft import Draft, Row
from experiments.hunt.space import OPTIONS, Space, rounded
from sim import settle
from sim.market.amounts import ZERO
from sim.market.bid import ChoiceSet
from sim.tracing import searches

_HAIR = Fraction(1, 1000)
_MOST_BITS = 200
"""An amount that exact steps have made longer than this is rounded."""
_WEIGHTS = {
    "bid": 3,
    "value": 6,
    "both": 4,
    "slide": 3,
    "scale": 1,
    "role": 1,
    "slots": 2,
    "resettle": 1,
    "order": 2,
    "leave": 2,
    "arrive": 1,
    "neighbour": 4,
    "run": 2,
    "rules": 3,
}
_OPTION_SHARE = 0.1
"""The share of steps that change each option that the mechanism heeds."""
_BUNDLE_SHARE = 0.15
"""The share of each of the two steps that only bundles have."""
_RULES = ("alpha", "gamma", "boundary", "ties", "discount")
"""Each takes one random number, so adding to them would change what a seed finds."""


class Moves:
    """One climb's source of markets. With ``quoted``, some steps bid just what the auction asks."""

    def __init__(self, space: Space, rng: Random, quoted: bool = False) -> None:
        self.space, self.rng, self.quoted = space, rng, quoted

    def start(self) -> Draft:
        """A small random market."""
        rules, count = self.space.rules(self.rng), min(self.space.most_bids, self.rng.randint(2, 4))
        while True:
            draft = Draft(rules, ())
            for place in range(count):
                row = self._row(draft, self._amount(draft, place), self._slots())
                draft = Draft(rules, (*draft.rows, row))
            if (admitted := self.space.admit(draft)) is not None:
                return admitted

    def step(self, draft: Draft) -> Draft:
        """A random neighbour: one change, or sometimes several."""
        moved = draft
        while moved == draft or self.rng.random() < 0.15:
            moved = self.space.admit(self._change(moved)) or moved
        return moved

    def _change(self, draft: Draft) -> Draft:
        rng, rows = self.rng, list(draft.rows)
        place = rng.randrange(len(rows))
        row = rows[place]
        if self.quoted and rng.random() < _OPTION_SHARE:
            return self._at_quotes(draft, place)
        for move in (self._at_sum, self._slot_by_slot) if draft.rules.bundles else ():
            if rng.random() < _BUNDLE_SHARE:
                return move(draft, place)
        for option in self.space.options:
            if rng.random() < _OPTION_SHARE:
                rows[place] = row._replace(**{option: rng.choice(OPTIONS[option])})  # type: ignore[arg-type]
                return Draft(draft.rules, tuple(rows))
        match rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))[0]:
            case "bid":
                rows[place] = row._replace(bid=self._amount(draft, place, row.bid))
            case "value" if row.value:
                rows[place] = row._replace(value=self._amount(draft, place, row.value))
            case "both":
                bid = self._amount(draft, place, row.bid)
                rows[place] = row._replace(bid=bid, value=row.value and bid)
            case "slide" if place:
                # All earlier bids move together, until the last of them ties with this one.
                factor = self._beside(draft, row.bid, -1) / rows[place - 1].bid
                rows[:place] = [_short(earlier.scaled(factor)) for earlier in rows[:place]]
            case "scale":
                factor = self._nudged(Fraction(1))
                rows = [
                    _short(other.scaled(factor)) if other.slots == row.slots else other
                    for other in rows
                ]
            case "role":
                rows[place] = self._row(draft, row.bid, row.slots)._replace(key=row.key)
            case "slots":
                toggled = {rng.choice(self.space.slots)} ^ {*row.slots}
                rows[place] = row._replace(slots=tuple(sorted(toggled)))
            case "resettle":
                rows[place] = row._replace(slots=self._slots())
            case "order":
                rows.insert(rng.randrange(len(rows)), rows.pop(place))
            case "leave":
                del rows[place]
            case "arrive":
                place = rng.randint(0, len(rows))
                rows.insert(place, self._row(draft, self._amount(draft, place), self._slots()))
            case "neighbour":
                later = rng.randint(0, 1)
                bid = self._beside(draft, row.bid, 1 if later else -1)
                rows.insert(place + later, _short(self._row(draft, bid, row.slots)))
            case "run":
                # Copies of one bid, each a step of 1 + γ below the next, or a hair more.
                step = (1 + draft.rules.gamma) * (1 + rng.randint(0, 1) * _HAIR)
                key = max(other.key for other in rows)
                for at in range(1, rng.randint(2, 5)):
                    rows.insert(place, _short(row.scaled(step**-at))._replace(key=key + at))
            case "rules":
                kept = {key: getattr(draft.rules, key) for key in _RULES if rng.random() < 0.6}
                return Draft(self.space.rules(rng, kept), draft.rows)
        return Draft(draft.rules, tuple(rows))

    def _at_quotes(self, draft: Draft, place: int) -> Draft:
        """After this place, a chain of bids that just meet their quotes. The last may just miss."""
        rows, rng = draft.rows[: place + 1], self.rng
        if any(row.owner is not None for row in rows):  # its owner may have gone
            return draft
        chain = self.space.most_bids - len(rows)
        for left in reversed(range(min(chain, rng.randint(1, self.space.most_bids)))):
            row = rows[-1]._replace(key=1 + max(row.key for row in rows))
            with searches(pass_on=False):
                outcome = settle(Draft(draft.rules, (*rows, row)).market())
                quote = outcome.curve(len(rows)).acceptance
            if not 0 < quote < math.inf:
                break
            hair = -1 if not left and rng.random() < 0.5 else draft.rules.boundary == "reject"
            rows += (_short(row.scaled(quote * (1 + hair * _HAIR) / row.bid)),)
        return Draft(draft.rules, rows)

    def _at_sum(self, draft: Draft, place: int) -> Draft:
        """A bundle bids one of its thresholds, give or take a hair."""
        with searches(pass_on=False):
            curve, rows = settle(draft.market()).curve(place), list(draft.rows)
            goal = self.rng.choice([curve.acceptance, curve.acceptance, curve.survival])
        if 0 < goal < math.inf:
            goal *= 1 + self.rng.randint(-1, 1) * _HAIR
            rows[place] = _short(rows[place].scaled(goal / rows[place].bid))
        return Draft(draft.rules, tuple(rows))

    def _slot_by_slot(self, draft: Draft, place: int) -> Draft:
        """A bid on each slot of a bundle: earlier ones that it just bumps, or later near misses."""
        rng, row, rows = self.rng, draft.rows[place], list(draft.rows)
        step, later = 1 + draft.rules.gamma, rng.randint(0, 1)
        shares = [rng.randint(1, 3) for _ in row.slots]
        for slot, share in zip(row.slots, shares, strict=True):
            bid = row.bid * (step * (1 - _HAIR) if later else share / step / sum(shares))
            added = self._row(Draft(draft.rules, tuple(rows)), bid, (slot,))
            rows.insert(place + later, _short(added))
        return Draft(draft.rules, tuple(rows))

    def _row(self, draft: Draft, bid: Fraction, slots: ChoiceSet) -> Row:
        """A new bid in a random role."""
        claim, rng = self.space.claim, self.rng
        key = 1 + max((row.key for row in draft.rows), default=0)
        advertisers = [row.key for row in draft.rows if row.value]
        if claim.speculators and rng.random() < 0.4:
            return Row(key, ZERO, bid, slots)
        if claim.shills and advertisers and rng.random() < 0.4:
            return Row(key, ZERO, bid, slots, rng.choice(advertisers))
        truthful = claim.bidding == "truthful" or rng.random() < 0.5
        return Row(key, bid if truthful else self._nudged(bid), bid, slots)

    def _slots(self) -> ChoiceSet:
        slots = self.space.slots
        return tuple(sorted(self.rng.sample(slots, self.rng.randint(1, len(slots)))))

    def _amount(self, draft: Draft, place: int, old: Fraction = ZERO) -> Fraction:
        """An amount for this place: near the old one, tied to another bid, or new."""
        rng, rows, kind = self.rng, draft.rows, self.rng.random()
        if old and kind < 0.45:
            return self._nudged(old)
        others = [at for at in range(len(rows)) if at != place]
        if others and kind < (0.9 if old else 0.5):
            (other,) = rng.choices(others, [1 / abs(at - place) for at in others])
            anchor = rows[other].bid if rng.random() < 0.8 else rows[other].value or rows[other].bid
            return self._beside(draft, anchor, 1 if other < place else -1)
        return rounded(float(old or 10) * rng.lognormvariate(0, 1.2), 3)

    def _beside(self, draft: Draft, anchor: Fraction, direction: int) -> Fraction:
        """Mostly one step of 1 + γ from the anchor in this direction, give or take a hair."""
        steps = self.rng.choice([direction, direction, direction, direction, 0, -direction])
        tied = anchor * (1 + draft.rules.gamma) ** steps
        hair = self.rng.randint(-1, 1) * _HAIR
        return rounded(tied * (1 + hair), 5) if hair else tied

    def _nudged(self, amount: Fraction) -> Fraction:
        """Up or down by anything from a thousandth to a factor of e, and more often by much."""
        size = self.rng.choice([-1, 1]) * 1000 ** -(self.rng.random() ** 2)
        return rounded(float(amount) * math.exp(size), 4)


def _short(row: Row) -> Row:
    if max(row.bid.denominator, row.value.denominator).bit_length() < _MOST_BITS:
        return row
    return row._replace(bid=rounded(row.bid, 8), value=rounded(row.value, 8))
