"""Who takes part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from experiments.markets import Source, plugged_mechanisms
from sim import Advertiser, InputError, Market, Speculator, Strategy
from strategies import Catalogue, Logged, Truthful

Entrant: TypeAlias = str | Strategy | type[Strategy]


class Roster(NamedTuple):
    advertisers: list[Advertiser]
    speculators: list[Speculator]


def roster(
    entrants: Iterable[Entrant] | None, plugins: Iterable[str | Path], default: Sequence[str]
) -> Roster:
    """The strategies by role. Without entrants, ``default`` and those of the plugins.

    ``all`` stands for every strategy, and ``default`` for the default ones. Speculators need
    someone to bid against, so without any advertiser strategy the field is truthful.
    """
    files = list(plugins)
    catalogue = Catalogue(files)
    if files and not catalogue.plugged and not plugged_mechanisms(files):
        raise InputError(
            f"{files[0]} defines no complete strategy. Subclass Advertiser with a method bid, "
            "or Speculator with a method offers, or with live=True and a method turn."
        )
    if entrants is None:
        entrants = [*default, *catalogue.plugged]
    elif isinstance(entrants, str):
        entrants = [name.strip() for name in entrants.split(",") if name.strip()]
    groups = {"all": list(catalogue), "default": default}
    strategies = [
        catalogue.build(member)
        for entrant in entrants
        for member in (groups.get(entrant, [entrant]) if isinstance(entrant, str) else [entrant])
    ]
    if not strategies:
        raise InputError("no strategy was named. `bumpsim strategies` lists them.")
    for label, count in Counter(strategy.label for strategy in strategies).items():
        if count > 1:
            raise InputError(f'strategy "{label}" is entered {count} times. Enter it once.')
    return Roster(
        [strategy for strategy in strategies if isinstance(strategy, Advertiser)] or [Truthful()],
        [strategy for strategy in strategies if isinstance(strategy, Speculator)],
    )


def repeats_truthful(strategy: Strategy, entered: Roster, source: Source) -> bool:
    """Whether it is ``logged`` in a truthful market, and ``truthful`` is entered too."""
    if type(strategy) is not Logged or Truthful() not in entered.advertisers:
        return False
    if not isinstance(source, Market):
        return True
    return (
        source.wants is None
        and not source.bids.compare(source.values)[source.values.positive].any()
    )
