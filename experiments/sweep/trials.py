"""One point of the grid, tried on one repetition's market."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.markets import Source, with_rules, with_ticks
from experiments.matches.repetition import Measure, Repetition
from experiments.rivals import Mechanism
from experiments.runner import task_seed
from experiments.settings import Conditions
from experiments.sweep.axes import MARKET, PLAY, RULES, Point
from experiments.sweep.measures import RIVAL_MEASURES, measure_auction, measure_sale
from experiments.sweep.rivals import checked_sale
from sim import (
    Advertiser,
    AuctionModel,
    Bid,
    InputError,
    Market,
    MarketGenerator,
    Rules,
    Speculator,
    Strategy,
    StrategyError,
    settle,
)
from sim.market.amounts import exact_text
from sim.market.columns import slot_capacities
from sim.mechanism.accelerators import has_capacities, has_paper_rule, most_taken, pays_as_paper
from sim.mechanism.catalogue import mechanism_of
from sim.mechanism.variants.paid_alpha import PaidAlpha
from sim.mechanism.variants.protection import Protection
from sim.model.lineup import unused_name
from strategies import Adaptive, Attacker, Colluders, NetValue, Protected, Truthful
from strategies.options import net_values


@dataclass(frozen=True)
class Cell:
    """The market and the population at one point. ``labels`` are the point's values as shown."""

    labels: Point
    source: Source
    conditions: Conditions
    advertiser: Advertiser
    speculator: Speculator | None

    @classmethod
    def at(
        cls, point: Point, source: Source, conditions: Conditions, build: Callable[[Any], Strategy]
    ) -> Cell:
        def part(names: Any) -> Point:
            return {name: value for name, value in point.items() if name in names}

        advertiser = build(point["advertiser"])
        speculator = None if point["speculator"] == "none" else build(point["speculator"])
        if not isinstance(advertiser, Advertiser):
            raise InputError(f'"{advertiser.label}" is a speculator. Give it as --speculator.')
        if not isinstance(speculator, Speculator | None):
            raise InputError(f'"{speculator.label}" is no speculator. Give it as --advertiser.')
        if "sample" in point and isinstance(source, MarketGenerator):
            raise InputError("sample is a share of a log's bidders. Vary bidders in its place.")
        if point.get("head_start") and conditions.fresh:
            raise InputError("head_start adds to the market, which --fresh replaces.")
        if point.get("head_start") and advertiser.information == "prior":
            raise InputError(
                f'head_start adds to the market, which "{advertiser.label}" cannot foresee.'
            )
        names = {
            "advertiser": advertiser.label,
            "speculator": speculator.label if speculator else "none",
        }
        source = with_rules(_reshaped(source, part(MARKET)), **part(RULES))
        if source.rules.loss is None:  # or a rule that pays less would seem to harm less
            source = with_rules(source, loss=source.rules.alpha)
        return cls(point | names, source, replace(conditions, **part(PLAY)), advertiser, speculator)

    @property
    def strategic(self) -> bool:
        return self.speculator is not None or self.advertiser.label != "truthful"

    @property
    def quick(self) -> Cell:
        """The same with ladders in place of the attacker's search, which is far slower."""
        if type(self.speculator) is not Attacker:
            return self
        labels = self.labels | {"speculator": Colluders.name}
        return replace(self, labels=labels, speculator=Colluders())

    def under(self, **rules: Any) -> Cell:
        """The same bidders, with the same loss, under other rules."""
        source = with_rules(self.source, **rules)
        return replace(self, labels=self.labels | rules, source=source)

    def repetition(self, number: int) -> Repetition:
        """With a head start the sale opens earlier, which a bid of 0 marks."""
        repetition = Repetition(self.source, self.conditions, number)
        if lengths := self.labels.get("head_start"):
            market, times = repetition.market, repetition.market.arrival_times
            early = times[0] - lengths * (times[-1] - times[0])
            opening = Bid(unused_name("opening", market), 0, market[0].slots, time=early)
            timed = (replace(bid, time=time) for bid, time in zip(market, times, strict=True))
            market = with_ticks(replace(market.with_rows([opening, *timed]), tick=market.tick))
            repetition.market, repetition.advertisers = market, market.values.positive.nonzero()[0]
        return repetition

    def honest(self, market: Market) -> Market:
        """Truthful bids. A slot is worth less by a fee, or by the premium of those who buy α."""
        market, rules, buyer = market.truthful(), market.rules, self.advertiser
        if type(buyer) is Protected and type(mechanism_of(rules)) is PaidAlpha:
            market = replace(market, protections=(buyer.protection,) * len(market))
            return market.with_bids(net_values(rules, market.values, buyer.protection))
        if not _charges_upfront(rules):
            return market
        return market.with_bids(net_values(rules, market.values))

    def play(self, repetition: Repetition, measure: Measure) -> NDArray[np.float64]:
        """The attack. Under another rule than the paper's, the usual players adapt to it."""
        advertiser, speculator, rules = self.advertiser, self.speculator, self.source.rules
        if type(advertiser) is Truthful and _charges_upfront(rules):
            advertiser = NetValue()
        unpaid = most_taken(rules) == 0 or (pays_as_paper(rules) and not rules.alpha)
        if type(speculator) is Attacker and unpaid:
            speculator = None
        if type(speculator) is Colluders and (not has_paper_rule(rules) or rules.reserve):
            speculator = Adaptive()
        field = repetition.field((advertiser, repetition.advertisers))
        return repetition.play(field, [speculator] if speculator else [], measure)

    def log(self, number: int, attacked: bool) -> Market:
        """The last auction of a repetition."""
        repetition = self.repetition(number)
        played = [self.honest(repetition.market)]

        def keep(model: AuctionModel) -> list[Fraction]:
            played.append(model.outcome.market)
            return []

        if attacked:
            self.play(repetition, keep)
        return played[-1]


def _charges_upfront(rules: Rules) -> bool:
    kind: Any = type(mechanism_of(rules))
    return all(
        kind.upfront_payment != k.upfront_payment for k in (Mechanism, Protection, PaidAlpha)
    )


def _reshaped(source: Source, changes: Point) -> Source:
    if isinstance(source, MarketGenerator) or not changes:
        return replace(source, **changes)
    for name in changes:
        if name != "capacity" or not has_capacities(source):
            raise InputError(
                f"{name} can vary only in a generated market. In a log, vary sample or capacity."
            )
    return replace(source, capacities=slot_capacities(source.slots, changes["capacity"]))


@dataclass(frozen=True)
class Trials:
    """Task k is cell k mod n in repetition ``first`` + k div n. Cells share random numbers."""

    cells: Sequence[Cell]
    mechanisms: Sequence[Mechanism]
    attacked: bool
    first: int = 0

    def __call__(self, task: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The measures for each kind of bidding, and those for each mechanism."""
        number, place = divmod(task, len(self.cells))
        cell = self.cells[place]
        try:
            return self._measure(cell, cell.repetition(self.first + number))
        except (InputError, StrategyError) as error:
            raise type(error)(f"at {described(cell.labels)}: {error}") from error

    def _measure(
        self, cell: Cell, repetition: Repetition
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        truthful, benchmark = repetition.market.truthful(), repetition.benchmark
        rows: list[Any] = [measure_auction(settle(cell.honest(repetition.market)), benchmark)]
        if self.attacked:
            rows.append(
                cell.play(
                    repetition,
                    lambda run: measure_auction(run.outcome, repetition.benchmark_of(run)),
                )
            )
        seed = task_seed(cell.conditions.seed, "mechanism", repetition.number)
        try:
            sales = [checked_sale(rival, truthful, seed) for rival in self.mechanisms]
        except StrategyError as error:
            place = f"repetition {repetition.number + 1} of --seed {cell.conditions.seed}"
            raise StrategyError(f"{place}: {error}") from error
        rivals = [measure_sale(sale, truthful, benchmark) for sale in sales]
        return np.array(rows, float), np.array(rivals, float).reshape(-1, len(RIVAL_MEASURES))


def described(point: Point) -> str:
    return ", ".join(
        f"{name} {exact_text(value) if isinstance(value, Fraction) else value}"
        for name, value in point.items()
    )
