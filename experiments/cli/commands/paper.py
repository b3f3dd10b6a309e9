from typing import Annotated

from typer import Argument, Option

from experiments.cli.flags import Plugins, RuleFlags, RunnerFlags, Seed
from experiments.cli.market import warn_outside_region
from experiments.cli.output import OutputFlags


def command(
    claims: Annotated[
        list[str] | None,
        Argument(metavar="[CLAIM]...", help="Such as lemma-6. Leave them out to check all."),
    ] = None,
    *,
    tries: Annotated[int, Option(metavar="N", help="Markets to judge in each hunt.")] = 1_500,
    seed: Seed = 0,
    plugins: Plugins = None,
    rules: RuleFlags,
    workers: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Check the paper claim by claim, with a witness for each error.

    A rule given as a flag is fixed. A hunt searches the others, and an example takes the defaults.
    """
    from experiments.paper import check_paper
    from sim import Rules

    warn_outside_region(Rules(**rules.given()))
    output.show(
        check_paper(
            claims or (),
            rules=rules.given(),
            seed=seed,
            tries=tries,
            plugins=plugins or (),
            runner=workers.runner(output.out),
        )
    )
