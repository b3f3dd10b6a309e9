"""A tournament or a sweep that is ready to run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from experiments.markets import Source, open_source
from experiments.report import Result
from experiments.runner import Runner
from experiments.settings import READING, RULES

STUDIES: Mapping[str, Path] = MappingProxyType(
    {file.stem: file for file in sorted(Path(__file__).parent.glob("*.toml"))}
)
"""The files of the studies that come with bumpsim, by name."""


@dataclass(frozen=True)
class Study:
    """A command with its market and settings.

    Attributes:
        command: ``tournament`` or ``sweep``.
        market: A log's path, one of the paper's examples, or a generated market.
        settings: The command's flags that are set, by name.
        description: What the study asks.
    """

    command: str
    market: str = "generated"
    settings: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""

    def with_settings(self, *, market: str | Path | None = None, **changes: Any) -> Study:
        """The same study with some settings changed. One that is set no longer varies.

        Args:
            market: Another market to run it on.
            changes: New values, by their keys in a study file.
        """
        vary = {k: v for k, v in self.settings.get("vary", {}).items() if k not in changes}
        vary |= changes.pop("vary", {})
        settings = {key: value for key, value in self.settings.items() if key != "vary"} | changes
        if vary:
            settings["vary"] = vary
        return replace(self, market=str(market or self.market), settings=settings)

    def open(self) -> Source:
        """What its repetitions draw their markets from."""
        settings = self.settings
        rules = {key: settings[key] for key in self._rule_keys if key in settings}
        reading = {key: settings[key] for key in READING if key in settings}
        return open_source(self.market, rules, **reading)

    def run(self, *, plugins: Iterable[str | Path] = (), runner: Runner | None = None) -> Result:
        """Run it. Code comes only from ``plugins``, never from a study file.

        Args:
            plugins: Files with more strategies and mechanisms.
            runner: Where the repetitions run; by default in this process.

        Returns:
            The tournament's or the sweep's result.
        """
        return self.run_on(self.open(), plugins=plugins, runner=runner)

    def run_on(
        self, market: Source, *, plugins: Iterable[str | Path] = (), runner: Runner | None = None
    ) -> Result:
        """Run it on a market that is already open, under that market's rules.

        Args:
            market: What the repetitions draw their markets from.
            plugins: Files with more strategies and mechanisms.
            runner: Where the repetitions run; by default in this process.

        Returns:
            The tournament's or the sweep's result.
        """
        used = (*self._rule_keys, *READING)
        rest = {key: value for key, value in self.settings.items() if key not in used}
        if self.command == "sweep":
            from experiments.sweep import sweep

            return sweep(market, plugins=plugins, runner=runner, **rest)
        from experiments.tournament import tournament

        return tournament(market, plugins=plugins, runner=runner, **rest)

    @property
    def _rule_keys(self) -> list[str]:
        """A sweep takes α, γ and the reserve itself, since it may have several."""
        swept = ("alpha", "gamma", "reserve") if self.command == "sweep" else ()
        return [key for key in RULES if key not in swept]
