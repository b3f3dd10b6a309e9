"""Run the examples in the docstrings of the public API."""

import doctest

import pytest

from tests.promises.docstrings import PACKAGES, public

THINGS = {name: thing for package in PACKAGES for name, thing in public(package)}
EXAMPLES = {name: thing for name, thing in THINGS.items() if ">>>" in (thing.__doc__ or "")}
MAIN = {
    *("settle", "Auction", "read_log", "replay", "tournament", "speculate", "hunt", "prove"),
    *("decide", "check", "enumerate_grid", "backward_induction", "mixed_equilibrium"),
    *("dynamics", "sweep"),
}


def test_the_main_functions_have_an_example():
    assert MAIN - {name.rpartition(".")[2] for name in EXAMPLES} == set()


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name):
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name].__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
