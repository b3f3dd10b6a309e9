from typing import Annotated

from typer import Argument, Option

from experiments.cli.flags import Plugins, RuleFlags, RunnerFlags, Seed, Step
from experiments.cli.output import OutputFlags

_STUDY = {"alpha": "0.05,0.25,0.45", "gamma": "0.25,1,4"}


def command(
    market: Annotated[
        str, Argument(metavar="[MARKET]", help="A generator, such as generated:slots=5.")
    ] = "generated:slots=3:choices=random:choice_size=2",
    *,
    bidders: Annotated[
        str | None, Option(metavar="N,M", help="Market sizes (4,6,8,12, or the generator's own).")
    ] = None,
    reps: Annotated[int, Option(metavar="N", help="Markets of each size.")] = 50,
    seconds: Annotated[float, Option(metavar="NUMBER", help="Time limit for each market.")] = 60,
    step: Step = None,
    seed: Seed = 0,
    plugins: Plugins = None,
    rules: RuleFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Count how often a random market has a pure equilibrium.

    --bidders, --alpha and --gamma take lists (0.5,1,2) and ranges (4:16:4). Here alpha is by
    default 0.05,0.25,0.45 and gamma 0.25,1,4.
    """
    from experiments.equilibria import existence_rates
    from experiments.markets import open_source

    fixed = rules.given()
    axes = {name: fixed.pop(name, values) for name, values in _STUDY.items()}
    result = existence_rates(
        open_source(market, fixed),  # type: ignore[arg-type]
        bidders=bidders or (None if "bidders=" in market else "4,6,8,12"),
        reps=reps,
        seed=seed,
        seconds=seconds,
        runner=runner.runner(output.out),
        step=step,
        plugins=plugins or (),
        **axes,
    )
    output.show(result)
