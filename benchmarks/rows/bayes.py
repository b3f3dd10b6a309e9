"""What is left of truthful bidding's ε after ``bayes``, on markets that it did not fit."""

from __future__ import annotations

from collections.abc import Iterable

from benchmarks.harness import Row
from experiments.bayes import bayes
from sim import MarketGenerator


def measure(small: bool) -> Iterable[Row]:
    cases = {"five bidders on one slot": MarketGenerator(5, 1, values="uniform")}
    if not small:
        cases["the built-in market"] = MarketGenerator()
    for name, source in cases.items():
        found = bayes(source, passes=2, markets=200) if small else bayes(source)
        highest = found.epsilons["high"].iloc[0]
        work = f"bayes on {name}: the upper end of ε"
        yield Row(work, highest, "truthful bidding's ε", found.truthful_epsilon, unit="")
