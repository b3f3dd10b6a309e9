"""An attack under any rule: a search over lists of bids, which assumes no ladder.

It starts from plans that are handed to it, from safe ladders, from one bid a seat and from none.
One replay screens a change at each of many places, by what that place earns. Those that promise a
gain are kept only if the whole plan then earns more.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from fractions import Fraction
from random import Random

from sim import Market, Offer
from sim.market.amounts import ZERO, amount
from sim.market.bid import choice_set
from sim.mechanism.catalogue import changed_methods, mechanism_of
from sim.mechanism.scrutiny import names_read
from sim.mechanism.trials import Rung, Trials
from strategies.ladders import safe_targets
from strategies.planning.changes import Change, Changes, Layout, in_order
from strategies.planning.parts import seats
from strategies.planning.plan import Plan

STEP = 1_000
"""A step of the search, in ``Trials.work``."""
_HEAT = 0.1
"""The worst change that the first step may keep, as a share of what a place earns."""
_LEAST_GAIN, _CLUTTER = 1e-12, 1e-11
"""The second is charged for each slot that a bid names."""
_FEW_PLACES, _STEPS_A_PLACE = 8, 50
"""With so few places and so many steps, each change is judged alone, by the whole plan."""


class Search:
    """A walk over layouts, which remembers the best.

    Args:
        trials: The markets to attack.
        least: The minimum bid.
        seed: Random seed.
    """

    def __init__(self, trials: Trials, least: Fraction, seed: int) -> None:
        self.trials, self.market, self.rng = trials, trials.markets[0], Random(seed)
        self.changes = Changes(trials, least, self.rng)
        self.layout: Layout = dict.fromkeys(range(len(self.changes.places)), ())
        self.earned = dict.fromkeys(self.layout, 0.0)
        self.best, self._record = self.layout, 0.0
        self._starts: list[Layout] = [self.layout]
        self._lucky: dict[int, Change] = {}

    def start(self, plans: Iterable[Sequence[Offer]], stop: Callable[[], bool]) -> None:
        """Take the best of the starts, and then each place from the start that does best there."""
        # On bundles the plans that are handed in are higher than safe ladders, and far shorter.
        safe = self.layout if self.market.rules.bundles else self._safe_ladders()
        whole = [safe, *(self._layout_of(plan) for plan in plans if not stop())]
        self._starts += [*map(_tops, whole), *whole]
        scored = [
            (self._earnings(layout), layout)
            for place, layout in enumerate(self._starts)
            if place < 2 or not stop()
        ]
        for earned, layout in scored:
            self._keep(layout, earned)
        for earned, layout in scored[:1] if stop() else scored:
            self._merge(layout, earned)
        tallest = max(
            whole, key=lambda layout: math.fsum(rung.order[1] for rung in in_order(layout))
        )
        for layout in itertools.chain(*map(self.changes.staircases, (tallest, self.layout))):
            if not stop():
                self._keep(layout, earned := self._earnings(layout))
                self._merge(layout, earned)
        if self._reads_protection(self._starts[1]):
            self.changes.options += [self.changes.protect] * 2
            for plain, level in itertools.product(
                (self.layout, whole[0]), self.changes.protections
            ):
                if not stop():
                    self._keep(bought := _buying(plain, level), self._earnings(bought))

    def run(self, steps: int, stop: Callable[[], bool]) -> bool:
        """Search for so many steps, and say whether all were taken."""
        trials, rng, count = self.trials, self.rng, len(self.layout)
        end, menu = trials.work + steps * STEP, self.changes.kinds + self.changes.options
        singly = _FEW_PLACES / count if steps > _STEPS_A_PLACE * count else 0
        while (left := end - trials.work) > 0:
            if stop():
                return False
            alone = rng.random() < singly
            size = rng.choice([1, 1, 1, 2]) if alone else (count + 1) // rng.randint(1, 2)
            places = rng.sample(range(count), min(size, count))
            kinds = {at: self._lucky.pop(at, rng.choice(menu)) for at in places}
            new = self.changes.changed(self.layout, kinds)
            if rng.random() < 0.03:
                new = {at: rng.choice(self._starts)[at] for at in places}
            earned, before = self._earnings(self.layout | new), self.earned
            if alone:
                cool = (3 * left / (steps * STEP)) % 1  # it cools three times
                heat = _HEAT * self._record / count * cool**2 * rng.expovariate(1)
                idle = math.fsum(before.values()) - math.fsum(earned.values()) < 1_000 * _CLUTTER
                self._keep(self.layout | new, earned, 0 if idle and rng.random() < 0.9 else -heat)
            else:
                self._merge(new, earned)
            gained = (at for at in places if self.earned[at] > before[at] + _LEAST_GAIN)
            self._lucky.update((at, kinds[at]) for at in gained)
        return True

    def offers(self, tries: int) -> Iterator[Offer]:
        """The best plan, without the bids that earn nothing unless they matter."""
        self.layout, self.earned, rungs = self.best, self._earnings(self.best), in_order(self.best)
        groups = [[r for r, got in zip(rungs, self.trials.earnings(rungs), strict=True) if not got]]
        for group in itertools.islice(groups, tries):
            tidy, half = _without(self.layout, set(group)), len(group) // 2
            if group and not self._keep(tidy, self._earnings(tidy)) and half:
                groups += group[:half], group[half:]
        for rung in in_order(self.best):
            slots, bought = map(self.market.slots.__getitem__, rung.slots), rung.protection or None
            yield Offer(
                rung.amount, (*slots,), rung.moment, protection=bought, withdraw=rung.withdraw
            )

    def _earnings(self, layout: Layout) -> dict[int, float]:
        """What each place earns. Of plans that earn the same, the shorter counts as better."""
        rungs = in_order(layout)
        earned = dict(zip(rungs, self.trials.earnings(rungs), strict=True))
        return {
            at: math.fsum(
                earned[rung] - _CLUTTER * len(rung.slots) for chain in chains for rung in chain
            )
            for at, chains in layout.items()
        }

    def _keep(self, layout: Layout, earned: dict[int, float], least: float = _LEAST_GAIN) -> bool:
        total = math.fsum(earned.values())
        if total - math.fsum(self.earned.values()) < least:
            return False
        self.layout, self.earned = layout, earned
        if total > self._record + _LEAST_GAIN:
            self.best, self._record = layout, total
        return True

    def _merge(self, new: Layout, earned: dict[int, float]) -> None:
        """Take those places that earned more. If together they do not, try them in halves."""
        groups = [[at for at in new if earned[at] > self.earned[at] + _LEAST_GAIN]]
        for group in groups:
            layout = self.layout | {at: new[at] for at in group}
            if group and not self._keep(layout, self._earnings(layout)):
                groups += [group[::2], group[1::2]] * (len(group) > 1 and len(groups) < 7)

    def _safe_ladders(self) -> Layout:
        changes, targets, ladders = self.changes, safe_targets(self.market), dict(self.layout)
        for at, slots in enumerate(changes.places):
            target, count = targets.get(tuple(self.market.slots[s] for s in slots), (ZERO, 0))
            if (top := changes.under(target, Rung(ZERO, slots))) >= changes.least:
                ladders[at] = tuple(tuple(changes.ladder(Rung(top, slots))) for _ in range(count))
        return ladders

    def _layout_of(self, offers: Sequence[Offer]) -> Layout:
        """Some offers in chains, as they bump one another."""
        numbers, rungs = self.market.slot_numbers, []
        for offer in offers:
            slots = tuple(numbers[slot] for slot in choice_set(offer.slots or ()))
            options = (
                amount(offer.protection or 0) or ZERO,
                offer.withdraw if self.changes.may_leave else None,
            )
            rungs.append(Rung(amount(offer.amount), slots, offer.before or 0, *options))
        places = {slots: at for at, slots in enumerate(self.changes.places)}
        chains: dict[int, list[list[Rung]]] = {at: [] for at in self.layout}
        waiting: dict[Rung | None, list[Rung]] = {}
        bundles = self.market.rules.bundles  # whose chains belong to their first slot
        for rung, bumper in self.trials.bumpers(in_order({0: [rungs]})).items():
            if not (chain := waiting.pop(rung, [])):
                chains[places.get(rung.slots, rung.slots[0] * bundles)].append(chain)
            chain.append(rung)
            waiting[bumper] = chain
        return {at: tuple(map(tuple, found)) for at, found in chains.items()}

    def _reads_protection(self, layout: Layout) -> bool:
        rules, rungs = self.market.rules, in_order(layout)
        if "protection" in names_read(mechanism_of(rules), changed_methods(rules)):
            return True
        bought = [rung.but(protection=Fraction(1)) for rung in rungs]
        return self.trials.earnings(bought) != self.trials.earnings(rungs)


def _without(layout: Layout, dropped: Container[Rung]) -> Layout:
    kept = {at: [[r for r in chain if r not in dropped] for chain in layout[at]] for at in layout}
    return {at: tuple(map(tuple, filter(None, chains))) for at, chains in kept.items()}


def _buying(layout: Layout, protection: Fraction) -> Layout:
    return {
        at: tuple(tuple(rung.but(protection=protection) for rung in chain) for chain in chains)
        for at, chains in layout.items()
    }


def _tops(layout: Layout) -> Layout:
    return {at: tuple(chain[-1:] for chain in chains) for at, chains in layout.items()}


def searched_plan(
    markets: Sequence[Market],
    chances: Sequence[float],
    starts: Iterable[Sequence[Offer]],
    *,
    min_bid: Fraction,
    steps: int,
    seed: int = 0,
    sacrifice: bool = True,
    stop: Callable[[], bool] = bool,
) -> Plan:
    """The plan that earns most on average, of those that the search finds.

    Args:
        markets: The given bids, in each case that the coalition reckons with. They differ only in
            their amounts, and the plan is for the first.
        chances: How likely each case is.
        starts: Further plans to start from.
        min_bid: The least that the coalition may bid.
        steps: The effort. A step is a few milliseconds' work, but is counted and not timed.
        seed: Random seed.
        sacrifice: Whether a bid of the coalition may survive and pay.
        stop: Asked now and then; True ends the search with the best plan so far.
    """
    if not (markets[0].bids.positive.any() and seats(markets[0])):
        return Plan(markets[0], ())
    search = Search(Trials(markets, chances, sacrifice), min_bid, seed)
    search.start(starts, stop)
    finished = search.run(steps, stop)
    return Plan(
        markets[0],
        tuple(search.offers(1 if stop() else 1 + min(steps // 50, 100))),
        search.trials.tried,
        finished,
    )
