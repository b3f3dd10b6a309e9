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
    other_market: OtherMarket = None,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Rank advertiser and speculator strategies in a round robin."""
    study = study_of(
        "tournament", log, other_market, market, strategies=strategies, **matches.given()
    )
    source = study.open()
    warn_outside_region(source.rules)
    output.show(study.run_on(source, plugins=plugins or (), runner=runner.runner(output.out)))
