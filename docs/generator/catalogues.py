"""The built-in strategies and claims, as ``bumpsim strategies`` and ``bumpsim hunt`` list them."""

from docs.generator.tables import code, table
from experiments.hunt import known_claims
from experiments.hunt.catalogue import OTHER_NAMES
from experiments.report.values import shown
from sim import Strategy
from strategies import Catalogue


def _strategy_row(kind: type[Strategy]) -> list[str]:
    defaults = {key: getattr(value, "label", value) for key, value in kind.defaults().items()}
    return [
        code([kind.name, kind.__name__]),
        kind.information + ", live" * (kind.live is True),
        code(f"{key}={shown(value)}" for key, value in defaults.items()),
        kind.summary(),
    ]


def catalogues_page() -> str:
    parts = ["# Built-in strategies and claims"]
    kinds = sorted(Catalogue().values(), key=lambda kind: kind.name)
    for role in ("advertiser", "speculator"):
        rows = [_strategy_row(kind) for kind in kinds if kind.role == role]
        parts += [f"## {role.title()}s", table(["name, class", "sees", "defaults", "play"], rows)]
    claims = [
        [
            code([name, *(other for other, to in OTHER_NAMES.items() if to == name)]),
            kind.statement(),
        ]
        for name, kind in known_claims().items()
    ]
    return "\n\n".join([*parts, "## Claims", table(["names", "statement"], claims)])
