from typing import Annotated

from typer import Option

from experiments.cli.flags import MatchFlags, Plugins, RunnerFlags, Strategies
from experiments.cli.market import MarketFlags, warn_outside_region
from experiments.cli.output import OutputFlags
from experiments.cli.study import OtherMarket, Subject, study_of


def command(
    log: Subject = "generated",
    *,
    strategies: Strategies = None,
    plugins: Plugins = None,
    matches: MatchFlags,
    responder_effort: Annotated[
        int | None, Option(metavar="N", help="Search for exploitability; 0 skips it (1).")
    ] = None,
    other_market: OtherMarket = None,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Rank advertiser and speculator strategies in a round robin."""
    flags = {"strategies": strategies, "responder_effort": responder_effort, **matches.given()}
    study = study_of("tournament", log, other_market, market, **flags)
    source = study.open()
    warn_outside_region(source.rules)
    output.show(study.run_on(source, plugins=plugins or (), runner=runner.runner(output.out)))
