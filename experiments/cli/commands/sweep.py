from typing import Annotated

from typer import Option

from experiments.cli.flags import Plugins, RunnerFlags, SweepFlags
from experiments.cli.market import MarketFlags
from experiments.cli.output import OutputFlags, say
from experiments.cli.study import OtherMarket, Subject, study_of
from sim.errors import InputError


def command(
    log: Subject = "generated",
    *,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Sweep this too, as in bidders=30,60. May be repeated."),
    ] = None,
    objective: Annotated[
        str | None,
        Option(metavar="NAME", help="revenue (the default), efficiency or effective-efficiency."),
    ] = None,
    max_bumped: Annotated[
        str | None, Option(metavar="SHARE", help="Choose no rule that bumps more advertisers.")
    ] = None,
    speculator: Annotated[
        str | None, Option(metavar="NAME", help="How speculators bid, or none (attacker).")
    ] = None,
    advertiser: Annotated[
        str | None, Option(metavar="NAME", help="How advertisers bid under attack (truthful).")
    ] = None,
    mechanisms: Annotated[
        str | None,
        Option(metavar="A,B", help="Those to tune, as in fee,posted-price:price=12; all or none."),
    ] = None,
    against_alpha: Annotated[
        str | None,
        Option(metavar="A,B", help="Compare takes with the paper's rule paying these alphas."),
    ] = None,
    plugins: Plugins = None,
    play: SweepFlags,
    other_market: OtherMarket = None,
    market: MarketFlags,
    runner: RunnerFlags,
    output: OutputFlags,
) -> None:
    """Choose the mechanism, gamma and reserve; judge on other bidders.

    --alpha, --gamma and --reserve take lists (0.5,1,2) and ranges (0:2:0.25). With --gamma or
    --vary, only the --mechanisms that you name are tuned. There are 100 repetitions, 40 on a log.
    """
    from experiments.sweep import Sweep

    rules = market.rules.given()
    study = study_of(
        "sweep",
        log,
        other_market,
        market,
        alpha=_listed(rules.get("alpha")),
        gamma=_listed(rules.get("gamma")),
        reserve=None if "=" in rules.get("reserve", "") else _listed(rules.get("reserve")),
        max_bumped=max_bumped,
        vary=_axes(vary) if vary else None,
        objective=objective,
        speculator=_listed(speculator),
        advertiser=_listed(advertiser),
        mechanisms=mechanisms,
        against_alpha=_listed(against_alpha),
        **play.given(),
    )
    result = study.run(plugins=plugins or (), runner=runner.runner(output.out))
    assert isinstance(result, Sweep)
    if (rules.get("gamma") or rules.get("alpha")) and not result.cells["guaranteed"].all():
        say(
            "warning: at some points alpha is not below gamma/(1+gamma), so there the paper's "
            "guarantees are not applicable."
        )
    output.show(result)


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def _axes(flags: list[str]) -> dict[str, list[str] | None]:
    axes = {}
    for flag in flags:
        name, equals, values = flag.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name in axes:
            raise InputError(f'--vary is "{flag}". Name each parameter once, as in bidders=30,60.')
        axes[name] = _listed(values)
    return axes
