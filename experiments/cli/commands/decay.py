from experiments.cli.flags import Plugins, RunnerFlags, SettingFlags, Strategies, conditions_but
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags
from experiments.settings import Setting
from sim.errors import InputError

_NOISES = Setting("text", "A,B", "Forecast errors (0,0.05,0.1,0.2,0.4,0.8).")


class DecayFlags(SettingFlags, settings=conditions_but("seats") | {"noise": _NOISES}):
    """The conditions of matches, with a list of forecast errors."""


def command(
    log: Log = "generated",
    *,
    strategies: Strategies = None,
    plugins: Plugins = None,
    play: DecayFlags,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Show how speculators' profit falls with forecast error."""
    from experiments.speculation import forecast_decay

    options = play.given()
    if "noise" in options:
        options["noises"] = _numbers(options.pop("noise"))
    result = forecast_decay(
        market.source(log),
        strategies,
        plugins=plugins or (),
        runner=runner.runner(output.out),
        **options,
    )
    output.show(result)


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f'--noise "{text}" is no list of numbers. Write it as 0,0.1,0.2.'
        ) from None
