"""Where markets come from: a bid log, one of the paper's examples, or a generator."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from experiments.settings import Conditions, check_sample
from sim import Bid, InputError, Market, MarketGenerator, Rules
from sim.errors import counted
from sim.market.check import check_market
from sim.market.prior import sampled
from sim.mechanism.accelerators import has_capacities, honours_withdrawals, pays_as_paper
from sim.mechanism.catalogue import find_mechanism, mechanism_of
from sim.model.lineup import unused_name
from sim.specs import classes_in, parse_spec, typed_parameters

if TYPE_CHECKING:
    from sim import Mechanism

Source: TypeAlias = Market | MarketGenerator
"""What repetitions draw their markets from."""
Kind = TypeVar("Kind", bound=Source)
_MOST_TICKS = 200


def open_source(name: str | Path, rules: Mapping[str, Any] | None = None, **reading: Any) -> Source:
    """A log's path, ``-``, ``example-4:k=5`` or ``generated:bidders=200``. A file comes first.

    ``rules`` override the log's or the example's own. ``reading`` goes to ``read_log``.
    """
    text, changes = str(name), dict(rules or {})
    if (bundles := reading.pop("bundles", None)) is not None:
        changes.setdefault("bundles", bundles)
    kind = text.partition(":")[0]
    if (kind == "generated" or kind.startswith("example-")) and not os.path.isfile(text):
        kind, given = parse_spec(text)
        lost = reading.pop("lost_seats", None) or ()
        if kind == "generated":
            if isinstance(reading.get("capacity"), int):
                given.setdefault("capacity", str(reading.pop("capacity")))
            _refuse_reading(kind, reading)
            flags = "rules", "lost_seats"
            defaults = {f.name: f.default for f in fields(MarketGenerator) if f.name not in flags}
            parameters = typed_parameters(given, defaults, "a generated market")
            return MarketGenerator(**parameters, rules=Rules(**changes), lost_seats=lost)
        from sim.market.examples import example

        _refuse_reading(kind, reading)
        market = example(kind, changes, **given)._losing(lost)  # noqa: SLF001
        return replace(market, provenance=f"from {text}")
    if text.lower().endswith(".py"):
        raise InputError(
            f"{text} is Python code, not a bid log. Load your own classes with --plugin {text}."
        )
    if text.lower().endswith(".toml"):
        raise InputError(
            f"{text} is a study file, not a bid log. Only tournament and sweep take one. "
            "Here, give the market that it names."
        )
    from sim.logs import read_log

    return read_log(name, bundles=changes.get("bundles"), **reading).with_rules(**changes)


def open_market(
    name: str | Path, rules: Mapping[str, Any] | None = None, *, seed: int = 0, **reading: Any
) -> Market:
    """Open anything that a command takes as its ``LOG``.

    Args:
        name: A log's path, ``-``, ``example-4:k=5`` or ``generated:bidders=200``.
        rules: Fields of ``Rules`` that override the market's own.
        seed: Random seed of a generated market.
        reading: Keywords of ``read_log``.

    Returns:
        The market.
    """
    source = open_source(name, rules, **reading)
    return source if isinstance(source, Market) else source.draw(seed)


def checked_source(
    market: Source | None, plugins: Iterable[str | Path] = (), *, warn: bool = True
) -> Source:
    """What a caller gave as the source of a study's markets; by default a small generator."""
    if market is None:
        return MarketGenerator()
    if not isinstance(market, MarketGenerator):
        check_market(market)
        if not market.values.positive.any():
            raise InputError("no bidder in the log has a value. Give the advertisers theirs.")
    return with_mechanism(market, plugins, warn=warn)


def plugged_mechanisms(plugins: Iterable[str | Path]) -> list[type[Mechanism]]:
    """The mechanisms that plugin files define."""
    from sim import Mechanism
    from strategies.plugins import load_plugin

    return [kind for path in plugins for kind in classes_in(load_plugin(path), Mechanism)]


def with_mechanism(source: Kind, plugins: Iterable[str | Path], *, warn: bool = True) -> Kind:
    """The source with its mechanism looked up, among the plugins' too, and checked."""
    if not pays_as_paper(source.rules):
        mechanism = find_mechanism(source.rules.mechanism, plugged_mechanisms(plugins))
        source = with_rules(source, mechanism=mechanism)
        mechanism_of(source.rules)
    if warn:
        warn_of_withdrawals(source)
    return source


def with_plugged_mechanism(source: Kind, plugins: Sequence[str | Path] | None) -> Kind:
    """As ``with_mechanism``, for a command that has no other use for a plugin."""
    if plugins and pays_as_paper(source.rules):
        warnings.warn(
            "this is the paper's mechanism. Name a plugin's with --mechanism.", stacklevel=1
        )
    return with_mechanism(source, plugins or ())


def warn_of_withdrawals(source: Source) -> None:
    """Say so if a log has cancellations that its rules ignore."""
    if getattr(source, "withdrawals", None) and not honours_withdrawals(source.rules):
        warnings.warn(
            'the column "withdraw" is ignored, so bids that cancel stay and pay. To let them '
            "leave, add --withdrawals honour.",
            stacklevel=1,
        )


def draw_market(source: Source, seed: int, sample: float = Conditions.sample) -> Market:
    """One repetition's market: a new draw, or a random share of a log's bidders in their order."""
    if isinstance(source, MarketGenerator):
        return source.draw(seed)
    check_sample(sample)
    return sampled(source, sample, seed)


def with_ticks(market: Market) -> Market:
    """The market with bids of 0 at round times between its own, each of which makes a moment."""
    times = market.arrival_times
    if market.times is None or times[0] == times[-1]:
        return market
    least = (times[-1] - times[0]) / _MOST_TICKS
    size = Fraction(10) ** math.floor(math.log10(least))
    step = next(size * factor for factor in (1, 2, 5, 10) if size * factor >= least)
    rows, name = [market[0]], unused_name("tick", market)
    for bid in map(market.__getitem__, range(1, len(market))):
        since, until = rows[-1].time or 0, bid.time or 0
        ticks = [step * n for n in range(math.floor(since / step) + 1, math.ceil(until / step))]
        for time in (since, *ticks) if ticks else ():
            rows.append(Bid(unused_name(f"{name} {len(rows)}", market), 0, bid.slots, time=time))
        rows.append(bid)
    return replace(market.with_rows(rows), tick=market.tick)


def with_rules(source: Kind, **changes: Any) -> Kind:
    """The same source under other rules."""
    return replace(source, rules=replace(source.rules, **changes))


def describe(source: Source) -> str:
    """The market in a few words, for a result's settings."""
    gone = sum(lost.seats * len(lost.slots) for lost in source.lost_seats)
    shrinks = f", {counted(gone, 'seat')} lost" * bool(gone)
    if isinstance(source, MarketGenerator):
        return f"{source}{shrinks}"
    bids = counted(len(source), "bundle" if source.rules.bundles else "bid")
    text = f"{bids} on {counted(len(source.slots), 'slot')}"
    if not has_capacities(source):
        text = f"{bids} in a {type(source.matroid).__name__} matroid"
    elif (seats := sum(source.capacities)) != len(source.slots):
        text += f" that seat {seats:,}"
    return f"{text}{shrinks}, {source.provenance}" if source.provenance else text + shrinks


def _refuse_reading(kind: str, reading: Mapping[str, Any]) -> None:
    for option, given in reading.items():
        if given:
            flag = option.replace("_", "-")
            raise InputError(
                f"--{flag} is for reading a file, and {kind} is built in. Leave it out."
            )
