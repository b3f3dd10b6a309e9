from typing import Annotated

from typer import Option

from experiments.cli.flags import Plugins


def command(
    plugins: Plugins = None,
    json: Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")] = False,
) -> None:
    """List the strategies, with what each may see and its parameters."""
    from json import dumps
    from textwrap import fill

    from experiments.report.values import jsonable, shown
    from sim.errors import printable
    from strategies import Catalogue

    kinds = sorted(Catalogue(plugins or ()).values(), key=lambda kind: (kind.role, kind.name))
    defaults = {
        kind: {key: getattr(value, "label", value) for key, value in kind.defaults().items()}
        for kind in kinds
    }
    if json:
        rows = [
            {
                "strategy": kind.name,
                "role": kind.role,
                "information": kind.information,
                "live": kind.live is True,
                "parameters": {
                    key: shown(value, exact=True) for key, value in defaults[kind].items()
                },
                "summary": kind.summary(),
            }
            for kind in kinds
        ]
        print(dumps({"strategies": jsonable(rows, exact=False)}))
        return
    for kind in kinds:
        spec = kind.name + "".join(
            f":{key}={shown(value)}" for key, value in defaults[kind].items()
        )
        live = ", live" if kind.live is True else ""
        traits = f"  ({kind.role}, information: {kind.information}{live})"
        print(printable(spec), traits, sep="\n  " * (len(spec + traits) > 80))
        print(
            fill(printable(kind.summary()), 80, initial_indent=" " * 4, subsequent_indent=" " * 4)
        )
