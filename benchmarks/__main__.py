"""Run the benchmarks and print a Markdown table."""

import argparse
import importlib
import os
import pkgutil
import platform

from benchmarks import rows
from sim.compiled import interpreted


def main() -> None:
    known = [entry.name for entry in pkgutil.iter_modules(rows.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    parser.add_argument("--small", action="store_true", help="check the answers on small sizes")
    asked = parser.parse_args()
    if strange := set(asked.names) - set(known):
        parser.error(f"no benchmark is called {strange.pop()}")

    interpreted.steps_left = 0  # so that a first, untimed call compiles
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | measured | beside | measured | ratio |")
    print("| --- | --- | --- | --- | --- |")
    for name in asked.names or known:
        for row in importlib.import_module(f"{rows.__name__}.{name}").measure(asked.small):
            cells = [row.work, f"{row.ours:,.5g} {row.unit}", row.beside, "", ""]
            if row.theirs is not None:
                cells[3:] = f"{row.theirs:,.5g} {row.unit}", f"{row.ratio:.4g}×"
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
