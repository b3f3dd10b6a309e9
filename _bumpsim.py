"""Explain a clash between bumpsim's packages and others called the same.

Their names are common ones. This module's is not, so it loads whichever of them is hidden.
"""

import os
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("experiments", "sim", "strategies")
_ROOT = os.path.dirname(os.path.realpath(__file__))


def require(*packages: str) -> None:
    """Raise ``ImportError`` if an import of one of these packages would not find bumpsim's."""
    for package in packages:
        found = Path(getattr(find_spec(package), "origin", None) or "")
        if found.is_file() and b"import _bumpsim" not in found.read_bytes():  # as each of ours does
            raise ImportError(_clash(str(found), f'bumpsim\'s package "{package}"'))


def _clash(found: str, hidden: str) -> str:
    return (
        f"{found} hides {hidden}. Rename yours, or keep its folder off the import path: "
        "start Python with -P, and check PYTHONPATH."
    )


class _Explainer:
    """The last finder to be asked, so it only hears of imports that were about to fail."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> None:
        package, _, inner = name.partition(".")
        if package in _PACKAGES and inner and "." not in inner:
            for entry in (_ROOT, *sys.path):
                if PathFinder.find_spec(name, [other := os.path.join(entry, package)]):
                    found = getattr(sys.modules[package], "__file__", None) or package
                    raise ModuleNotFoundError(_clash(found, f"{other}, with {name}"), name=name)


def main() -> int:
    """The ``bumpsim`` command."""
    try:
        require(*_PACKAGES)
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    from experiments.cli.main import main as run

    return run()


sys.meta_path.append(_Explainer)
