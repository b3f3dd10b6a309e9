from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from experiments.cli.flags import Plugins, Seed, Step, given
from experiments.cli.market import Log, MarketFlags
from experiments.cli.output import OutputFlags, say
from experiments.deadline import counting_start_up
from sim.errors import InputError

_TAKES = {
    "--check": {"epsilon", "deviations", "increment", "step", "seconds"},
    "--grid": {"most", "seconds"},
    "--sequential": {"most", "seconds"},
    "--search": {"epsilon", "restarts", "step", "seconds"},
    "--mixed": {"epsilon", "seconds"},
    "the solver": {"epsilon", "most", "restarts", "step", "seconds"},
}


@dataclass(frozen=True)
class LimitFlags:
    epsilon: Annotated[
        str | None, Option(metavar="AMOUNT", help="Regret that an equilibrium may leave (0).")
    ] = None
    step: Step = None
    deviations: Annotated[
        str | None,
        Option(metavar="slots,earlier,later", help="With --check: what else a player may change."),
    ] = None
    increment: Annotated[
        str | None,
        Option(metavar="AMOUNT", help="With --check: how near to bid to a supremum (a tick)."),
    ] = None
    most: Annotated[
        int | None, Option(metavar="N", help="Outcomes (40) or grid results (1000) to list.")
    ] = None
    restarts: Annotated[int | None, Option(metavar="N", help="Starts of a search (20).")] = None
    seconds: Annotated[
        float | None, Option(metavar="NUMBER", help="Time limit (60; none on a grid).")
    ] = None

    def given(self, question: str) -> dict[str, Any]:
        """Keywords for the question's function. A flag that it would ignore is refused."""
        keywords = given(self)
        for name in sorted(keywords.keys() - _TAKES[question]):
            takers = " or ".join(other for other, names in _TAKES.items() if name in names)
            raise InputError(f"--{name} is for {takers}, not for {question}. Leave it out.")
        if self.deviations is not None:
            keywords["deviations"] = _names(self.deviations)
        return keywords


@counting_start_up()
def command(
    log: Log,
    *,
    players: Annotated[
        str | None, Option(metavar="A,B", help="Who plays (all). The rest keep their logged bids.")
    ] = None,
    allow_underbids: Annotated[
        bool, Option("--allow-underbids", help="Let players bid below their values.")
    ] = False,
    check: Annotated[
        bool, Option("--check", help="Judge the logged bids: each player's exact regret.")
    ] = False,
    grid: Annotated[
        str | None, Option(metavar="0,1/2,1", help="Enumerate the finite game on these bids.")
    ] = None,
    export_nfg: Annotated[
        Path | None, Option(metavar="FILE", help="With --grid: write that game for Gambit.")
    ] = None,
    sequential: Annotated[
        bool, Option("--sequential", help="With --grid: play in turns, by backward induction.")
    ] = False,
    export_efg: Annotated[
        Path | None, Option(metavar="FILE", help="With --sequential: write that game for Gambit.")
    ] = None,
    search: Annotated[
        bool, Option("--search", help="Skip the solver: only search by best responses.")
    ] = False,
    mixed: Annotated[
        bool, Option("--mixed", help="Find a mixed equilibrium of a few players.")
    ] = False,
    limits: LimitFlags,
    seed: Seed = 0,
    jobs: Annotated[int | None, Option(metavar="N", help="Threads for --grid (all cores).")] = None,
    plugins: Plugins = None,
    market: MarketFlags,
    output: OutputFlags,
) -> None:
    """Find Nash equilibria, or show that there is no pure one.

    Each player picks one bid. By default a solver decides over all real bids. Where the game is
    too large for that, the least regret is bracketed.
    """
    modes = {"--check": check, "--grid": grid is not None, "--search": search, "--mixed": mixed}
    question, *others = [name for name, asked in modes.items() if asked] or ["the solver"]
    if others:
        raise InputError(f"{question} and {others[0]} ask different questions. Give one of them.")
    if grid is None and (export_nfg is not None or sequential):
        flag = "--sequential" if sequential else "--export-nfg"
        raise InputError(f"{flag} is for a finite game. Add a grid, as in --grid 0,1/2,1.")
    if export_efg is not None and not sequential:
        raise InputError("--export-efg writes the game played in turns. Add --sequential.")
    if export_nfg is not None and sequential:
        raise InputError("--export-nfg writes simultaneous moves. For turns, use --export-efg.")
    options = limits.given("--sequential" if sequential else question)

    from experiments import equilibria
    from experiments.markets import with_plugged_mechanism

    opened = with_plugged_mechanism(market.open(log, seed), plugins)
    game: dict[str, Any] = {"progress": True}
    if players is not None:
        game["players"] = [players] if players in opened.rows else _names(players)
    if check:
        return output.show(equilibria.check(opened, **game, **options))
    game["allow_underbids"] = allow_underbids
    if mixed:
        return output.show(equilibria.mixed_equilibrium(opened, **game, **options))
    if grid is None:
        ask = equilibria.search if search else equilibria.decide
        return output.show(ask(opened, seed=seed, **game, **options))
    if sequential:
        solved = equilibria.backward_induction(opened, _names(grid), **game, **options)
        if export_efg is not None:
            say(f"Saved {equilibria.export_efg(opened, _names(grid), export_efg, **game)}")
        return output.show(solved)
    if export_nfg is not None:
        say(f"Saved {equilibria.export_nfg(opened, _names(grid), export_nfg, **game)}")
    return output.show(
        equilibria.enumerate_grid(opened, _names(grid), jobs=jobs, **game, **options)
    )


def _names(text: str) -> list[str]:
    """Commas part a list, or bars where the names hold commas."""
    return [name.strip() for name in text.split("|" if "|" in text else ",") if name.strip()]
