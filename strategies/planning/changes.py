"""The changes that a search tries on a coalition's bids. None assumes what the rule pays."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from operator import attrgetter
from random import Random
from typing import TypeAlias

from sim import Status
from sim.limits import MAX_BUNDLE, MAX_SCATTERED
from sim.market.amounts import ZERO
from sim.market.reserves import BySlot
from sim.market.stays import stays_of
from sim.mechanism.accelerators import has_slots, honours_withdrawals
from sim.mechanism.margins import Margins
from sim.mechanism.trials import Rung, Trials
from strategies.planning.aimed import grain
from strategies.planning.parts import seats
from strategies.planning.sketch import CLEARANCE

REACH = 20
"""No bid is more than so many times the highest given one."""
MOST_PROTECTION = Fraction(10)
_PROTECTIONS = *map(Fraction, ("0", "1/10", "1/4", "1/2", "3/4", "1", "2")), MOST_PROTECTION
_TALLEST, _MOST_STAIRS = 500, 12
_DIGITS = 10

Layout: TypeAlias = dict[int, tuple[tuple[Rung, ...], ...]]
"""By place, its *chains*: bids for one seat, of which each is meant to bump the one before."""
Change: TypeAlias = Callable[[int, list[Rung], int], list[Rung]]
"""From a place, a chain there and one of its bids, a new chain. An amount of 0 is left open."""


def in_order(layout: Mapping[int, Iterable[Iterable[Rung]]]) -> list[Rung]:
    """The bids as they arrive. Those of one moment rise."""
    rungs = (rung for chains in layout.values() for chain in chains for rung in chain)
    return sorted(rungs, key=attrgetter("order"))


def rounded(amount: Fraction, digits: int = _DIGITS, up: bool = False) -> Fraction:
    """The amount to so many digits, or as it is if it has few."""
    if amount <= 0 or (digits == _DIGITS and amount.denominator < 10**_DIGITS):
        return amount
    size = len(str(amount.numerator)) - len(str(amount.denominator))
    unit = Fraction(10) ** (size - digits)
    return (math.ceil if up else math.floor)(amount / unit) * unit


def _shifted(rung: Rung, shift: int) -> Rung:
    leaves = None if rung.withdraw is None else rung.withdraw + shift
    return rung.but(moment=rung.moment + shift, withdraw=leaves)


class Changes:
    """Draws changes at random.

    Attributes:
        places: The choice sets on which chains start, by slot number.
        room: How many seats each has.
        kinds: The changes of amounts and moments, each as often as it should be tried.
        options: Likewise, those of all else that can matter.
        may_leave: Whether a bid may withdraw.
        protections: The protections that it tries first.
    """

    def __init__(self, trials: Trials, least: Fraction, rng: Random) -> None:
        self.trials, self.rng, self.market = trials, rng, trials.markets[0]
        market, rules, found = self.market, self.market.rules, seats(self.market)
        self.places = [tuple(map(market.slot_numbers.__getitem__, at)) for at in found]
        self.room = list(found.values())
        self.least, self.most = least, REACH * max(trials.unit, least)
        self._takers: dict[int, list[int]] = defaultdict(list)
        for row in range(len(market)):
            for slot in market.choices[row].tolist() if market.bids.numerators[row] else ():
                self._takers[slot].append(row)
        self._margins = Margins(market, trials.unit, *min(found.items(), key=lambda at: at[1]))
        self._clearance = 1 + CLEARANCE * (rules.boundary == "reject")
        self._quotes = self._margins.turns("acceptance")
        self.protections = sorted({*_PROTECTIONS, *self._margins.turns("protection")})
        self.kinds: list[Change] = [
            *[self._retime] * 4,
            *[self._aim, self._insert, self._scale, self._spread] * 2,
            *[self._remove, self._retune, self._insert_best],
        ]
        self.options: list[Change] = [self._rebundle] * 4 if rules.bundles else [self._reslot]
        self._grain = grain(market) if rules.bundles else None
        self.may_leave = honours_withdrawals(rules) and not isinstance(rules.reserve, BySlot)
        self.options += [self._leave] * 2 * self.may_leave

    def _tidy(self, amount: Fraction, digits: int = _DIGITS, up: bool = False) -> Fraction:
        """Rounded in minimum bids, so that the unit of money changes nothing."""
        tidy, unit = rounded(amount / self.least, digits, up) * self.least, self._grain
        return (math.ceil if up else math.floor)(tidy / unit) * unit if unit else tidy

    def under(self, amount: Fraction, rung: Rung) -> Fraction:
        """The most that a rung can bid, and be bumped by this amount."""
        return self._tidy(self._margins.under(amount / self._clearance, rung))

    def _over(self, rung: Rung) -> Fraction:
        least = min(self._margins.over(rung.amount, rung), 2 * self.most)
        return self._tidy(least * self._clearance, up=True)

    def ladder(self, top: Rung, height: int = _TALLEST) -> list[Rung]:
        """A bid with as many rungs under it as fit."""
        rungs = [top]
        while len(rungs) < height:
            if not self.least <= (low := self.under(rungs[-1].amount, top)) < rungs[-1].amount:
                break
            rungs.append(top.but(amount=low, withdraw=None))
        return rungs[::-1]

    def staircases(self, layout: Layout) -> Iterator[Layout]:
        """Ever taller ladders under its tops, each rung held until its payment changes form."""
        times = self.market.arrival_times
        for stay in self._margins.turns("held")[:2]:
            moments = [0]
            while len(moments) < _MOST_STAIRS:
                moments.append(bisect_left(times, times[moments[-1]] + stay))
                if not moments[-2] < moments[-1] < len(times) - 1:
                    break
                yield {
                    at: tuple(self._stairs(chain[-1], moments) for chain in chains)
                    for at, chains in layout.items()
                }

    def _stairs(self, top: Rung, moments: list[int]) -> tuple[Rung, ...]:
        rungs = self.ladder(top, len(moments))
        return tuple(self._at(rungs, moments[: len(rungs)]))

    def changed(self, layout: Layout, kinds: dict[int, Change]) -> Layout:
        """New chains for some places: one of them changed in the given way, or a new one."""
        rng, new = self.rng, {}
        for place, kind in kinds.items():
            chains = [list(chain) for chain in layout[place]]
            if not chains or rng.random() < (0.3 if len(chains) < self.room[place] else 0.03):
                chains.append(self._fresh(place, layout))
            else:
                chain = chains.pop(rng.randrange(len(chains)))
                top = len(chain) - 1 - min(int(rng.expovariate(0.6)), len(chain) - 1)
                at = rng.choice([top, top, rng.randrange(len(chain))])
                chain = kind(place, chain, at)
                if kind in (*self.options, self._retime) and rng.random() < 0.2:
                    chain = self._retune(place, chain, at)
                chains.append(chain)
            new[place] = chains
        self._fill(layout, new)
        for place, chains in new.items():
            chains[-1] = [rung for rung in chains[-1] if self.least <= rung.amount <= self.most]
            if chains[-1] and chains[-1][-1].withdraw is not None and rng.random() < 0.2:
                chains[-self.room[place] :] = self._repeated(chains[-1]) or chains[-1:]
            elif self.room[place] > 1 and rng.random() < 0.3:
                count = min(self.room[place], rng.choice([len(chains), 2 * len(chains)]))
                chains[:] = [[rung.but() for rung in chains[-1]] for _ in range(count)]
        self.trials.work += 80 * len(new)
        return {at: tuple(tuple(chain) for chain in chains if chain) for at, chains in new.items()}

    def _repeated(self, chain: list[Rung]) -> list[list[Rung]]:
        """A chain whose top withdraws, again after each time that it has left."""
        first, last = chain[0].moment, max(rung.withdraw or 0 for rung in chain)
        shifts = range(-first, len(self.market) - last, last - first + 1)
        return [[_shifted(rung, shift) for rung in chain] for shift in shifts[:_TALLEST]]

    def _fresh(self, place: int, layout: Layout) -> list[Rung]:
        rng, slots = self.rng, self.places[place]
        if (others := layout[rng.randrange(len(self.places))]) and rng.random() < 0.3:
            return [rung.but(slots=slots) for rung in rng.choice(others)]
        chain = [Rung(ZERO, slots, rng.choice([0, self._moment(place)]))]
        for change in (*self.options, self._aim):
            chain = change(place, chain, 0) if rng.random() < 0.3 else chain
        if self._quotes and rng.random() < 0.3:  # a rung that sets the quote of the next
            quote = rng.choice(self._quotes) * (1 + rng.randint(-1, 1) * CLEARANCE)
            return [chain[0].but(amount=self.under(quote, chain[0])), chain[0].but(amount=ZERO)]
        if rng.random() < 0.25:  # a bid with a bumper of its own
            return [chain[0].but(amount=ZERO, withdraw=None), chain[0].but(amount=self.most)]
        return chain

    def _taker(self, place: int) -> int:
        """Mostly a given bid that names the place."""
        takers = self._takers[self.places[place][0]]
        anyone = not takers or self.rng.random() < 0.15
        return self.rng.randrange(len(self.market)) if anyone else self.rng.choice(takers)

    def _moment(self, place: int) -> int:
        count = len(self.market)
        near = self._taker(place) + self.rng.randrange(2)
        return self.rng.choice([0, count, near, near, near, *[self.rng.randint(0, count)] * 3])

    def _set(self, chain: list[Rung], at: int, amount: Fraction) -> list[Rung]:
        """Give one bid an amount. The others give way, or else keep close to it."""
        close = self.rng.random() < 0.6
        chain[at] = chain[at].but(amount=amount - amount % self._grain if self._grain else amount)
        for lower in range(at - 1, -1, -1):
            fits = self.under(chain[lower + 1].amount, chain[lower])
            if close or fits < chain[lower].amount:
                chain[lower] = chain[lower].but(amount=fits)
        for upper in range(at + 1, len(chain)):
            if (fits := self._over(chain[upper - 1])) > chain[upper].amount:
                chain[upper] = chain[upper].but(amount=fits)
        return chain

    def _aim(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        """Just low enough for a given bid to bump it, or to be bumped in its stead."""
        row = self._taker(place)
        given = self.rng.choice(self.trials.markets).bids[row]
        aims = *[self.under(given, chain[at])] * 2, given * (1 - CLEARANCE)
        chain = chain[: at + 1] if self.rng.random() < 0.3 else chain
        if self._grain and self.rng.random() < 0.5:
            chain = self._some(chain, at, slots=self._bundle(self.market.choices[row].tolist()))
        if chain[at].moment > row:
            chain = self._timed(chain, at, self.rng.randint(0, row))
        return self._set(chain, at, self.rng.choice(aims))

    def _scale(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        share = 1 + Fraction(self.rng.randint(10, 99), self.rng.choice([100, 1_000, 1_000, 10_000]))
        return self._set(
            chain, at, self._tidy(chain[at].amount * self.rng.choice([share, 1 / share]), 5)
        )

    def _retune(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        kept = chain if self.rng.random() < 0.5 else chain[at : at + 1]
        return [rung.but(amount=ZERO) if rung is chain[at] else rung for rung in kept]

    def _insert(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        above = self.rng.random() < 0.4
        at = at if above else self.rng.choice([0, at])
        amount = self._over(chain[at]) if above else self.under(chain[at].amount, chain[at])
        new, at = chain[at].but(amount=amount), at + above
        chain.insert(at, new)
        first = chain[at - 1].moment if at else 0
        last = chain[at + 1].moment if at + 1 < len(chain) else len(self.market)
        moment = self.rng.choice([first, last, self.rng.randint(first, last), self._moment(place)])
        return self._set(self._timed(chain, at, moment), at, amount)

    def _insert_best(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        at = self.rng.choice([0, at, at + 1])
        chain.insert(at, new := chain[min(at, len(chain) - 1)].but(amount=ZERO))
        return self._timed(chain, at, self.rng.choice([new.moment, self._moment(place)]))

    def _remove(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        return self.rng.choice([chain[:at] + chain[at + 1 :], chain[at:], chain[:at], []])

    def _timed(self, chain: list[Rung], at: int, moment: int) -> list[Rung]:
        """Give one bid a moment. The others keep their order."""
        moments = [(min if i < at else max)(rung.moment, moment) for i, rung in enumerate(chain)]
        moments[at] = moment
        return self._at(chain, moments)

    def _gap(self) -> int:
        return self.rng.randint(1, 1 + len(self.market) // self.rng.choice([3, 8, 50]))

    def _retime(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        """Move one bid, or with it all that come before or after."""
        rng, now = self.rng, chain[at].moment
        moment = rng.choice([self._moment(place), now + rng.choice([-1, 1]) * self._gap()])
        moment = min(max(moment, 0), len(self.market))
        moved = rng.choice([[], [], [], chain[:at], chain[at + 1 :], chain])
        moments = [rung.moment + (moment - now) * (rung in moved) for rung in chain]
        return self._timed(self._at(chain, moments), at, moment)

    def _spread(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        """A few rungs under a bid, or all that fit, at even times."""
        rng, gap = self.rng, self._gap()
        chain, at = rng.choice([(chain, at), (self._aim(place, chain[-1:], 0), 0)])
        rungs = self.ladder(chain[at], rng.choice([1, 2, 2, 3, 4, _TALLEST, _TALLEST]))
        before = max(self._taker(place) - gap, 0)
        top = rng.choice([0, self._moment(place), before, before, chain[at].moment])
        gap = rng.choice([0, gap, gap, top // max(len(rungs) - 1, 1)])
        rungs = self._at(rungs, [top - gap * depth for depth in range(len(rungs))][::-1])
        return self._set(rungs, len(rungs) - 1, rungs[-1].amount)

    def _at(self, chain: list[Rung], moments: list[int]) -> list[Rung]:
        within = (min(max(moment, 0), len(self.market)) for moment in moments)
        pairs = zip(chain, within, strict=True)
        return [rung if rung.moment == new else rung.but(moment=new) for rung, new in pairs]

    def _some(self, chain: list[Rung], at: int, **changes: object) -> list[Rung]:
        """Change one bid, or all."""
        every = self.rng.random() < 0.5
        return [rung.but(**changes) if every or rung is chain[at] else rung for rung in chain]

    def _reslot(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        given = tuple(dict.fromkeys(self.market.choices[self._taker(place)].tolist()))
        sets = [given, self.places[place], self.rng.choice(self.places)]
        if has_slots(self.market):
            sets += [tuple(sorted({*chain[at].slots, *other})) for other in sets]
            sets += [tuple(range(len(self.places)))] * (self.rng.random() < 20 / len(self.places))
        return self._some(chain, at, slots=self.rng.choice(sets))

    def _bundle(self, slots: Iterable[int]) -> tuple[int, ...]:
        """Among stays it takes the nights between too, since only stays are compiled."""
        if not (stays := stays_of(self.market)):
            return tuple(sorted({*slots})[:MAX_SCATTERED])
        nights = [*map(stays.slots.tolist().index, slots)]
        return tuple(stays.slots[min(nights) : max(nights) + 1][:MAX_BUNDLE].tolist())

    def _rebundle(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        """A given bid's slots, part of those or of its own, or both together."""
        rng, own, given = (
            self.rng,
            chain[at].slots,
            self.market.choices[self._taker(place)].tolist(),
        )
        slots = rng.choice([given, own, [*own, *given], [*own, rng.randrange(len(self.places))]])
        part = rng.sample(slots, rng.choice([len(slots), rng.randint(1, len(slots))]))
        return self._some(chain, at, slots=self._bundle(part))

    def _leave(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        moments = None, chain[at].moment, len(self.market), self._moment(place)
        return self._some(chain, at, withdraw=self.rng.choice(moments))

    def protect(self, place: int, chain: list[Rung], at: int) -> list[Rung]:
        """Buy other protection."""
        near = rounded(chain[at].protection * Fraction(self.rng.randint(70, 130), 100), 3)
        bought = self.rng.choice([self.rng.choice(self.protections), min(near, MOST_PROTECTION)])
        return self._some(chain, at, protection=bought or ZERO)

    def _fill(self, layout: Layout, new: dict[int, list[list[Rung]]]) -> None:
        """Give each open amount one of those that are best for that bid, with all others fixed."""
        ends, rng = [chains[-1] for chains in new.values()], self.rng
        blanks = [(chain, at) for chain in ends for at, r in enumerate(chain) if not r.amount]
        rungs, asked = in_order({**layout, **new}), [chain[at] for chain, at in blanks]
        curves = self.trials.curves(rungs, asked, rng.choice(self.trials.markets))
        for (chain, at), pieces in zip(blanks, curves, strict=False):
            stays_under = at + 1 < len(chain) and rng.random() < 0.6
            most = self.under(chain[at + 1].amount, chain[at]) if stays_under else self.most
            found = [
                (piece.utility(amount := min(max(best, self.least), most)), amount)
                for piece in pieces
                if piece.start.point <= most and piece.status is not Status.REJECTED
                for best in [piece.best_bid(max(piece.start.point, self.least) * CLEARANCE)]
            ]
            if not pieces:  # rules tend to change at round numbers
                guess = self.trials.unit * Fraction(rng.randint(1, 999), 1_000) ** 2
                self._set(chain, at, self._tidy(guess, rng.randint(1, 3)))
            elif found:
                self._set(chain, at, (max(found) if rng.random() < 0.7 else rng.choice(found))[1])
            if chain[-1].amount == self.most and at == len(chain) - 2:
                chain[-1] = chain[-1].but(amount=self._over(chain[at]))
