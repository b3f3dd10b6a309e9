"""The market that a command works on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from experiments.cli.flags import RuleFlags
from experiments.cli.output import say
from experiments.cli.reading import ReadingFlags

if TYPE_CHECKING:
    from experiments.markets import Source
    from sim import Market, Rules

Log = Annotated[
    str,
    Argument(
        metavar="LOG",
        help="A bid log, - for standard input, one of the paper's examples "
        "(example-4:k=5) or a generated market (generated:bidders=200).",
    ),
]


@dataclass(frozen=True)
class MarketFlags:
    rules: RuleFlags
    reading: ReadingFlags

    def source(self, log: str) -> Source:
        """What repetitions draw their markets from."""
        from experiments.markets import open_source

        source = open_source(log, self.rules.given(), **self.reading.given())
        warn_outside_region(source.rules)
        return source

    def open(self, log: str, seed: int = 0) -> Market:
        """One market."""
        from experiments.markets import draw_market

        market = draw_market(self.source(log), seed, sample=1)
        return market if market.provenance or log == "-" else replace(market, provenance=log)


def warn_outside_region(rules: Rules) -> None:
    from sim.mechanism.accelerators import pays_as_paper

    if not rules.guaranteed and pays_as_paper(rules):
        say(
            f"warning: alpha {rules.alpha} is not below gamma/(1+gamma) = "
            f"{rules.gamma / (1 + rules.gamma)}, so the paper's guarantees are not applicable."
        )
