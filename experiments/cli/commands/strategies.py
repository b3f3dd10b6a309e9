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
    if json:
        rows = [
            {
                "strategy": kind.name,
                "role": kind.role,
                "information": kind.information,
                "live": kind.live is True,
                "parameters": {
                    key: shown(value, exact=True) for key, value in kind.defaults().items()
                },
                "summary": kind.summary(),
            }
            for kind in kinds
        ]
        print(dumps({"strategies": jsonable(rows, exact=False)}))
        return
    for kind in kinds:
        spec = kind.name + "".join(
            f":{key}={shown(value)}" for key, value in kind.defaults().items()
        )
        live = ", live" if kind.live is True else ""
        print(printable(f"{spec}  ({kind.role}, information: {kind.information}{live})"))
        print(
            fill(printable(kind.summary()), 80, initial_indent=" " * 4, subsequent_indent=" " * 4)
        )
