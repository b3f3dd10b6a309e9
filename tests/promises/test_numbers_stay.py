"""The same explicit arguments and seed give the numbers that each release gave."""

from fractions import Fraction

import pytest

from tests.promises.intervals import cut_to_the_possible
from tests.promises.numbers import computed, recorded
from tests.promises.test_stored_data_keeps_opening import assert_holds_all_of, corrected

RECORDED = list(recorded())
LATEST = {case: release for release, case, _ in RECORDED}
REGRETS = {"best_utility", "regret", "regrets", "total_regret", "largest_regret", "epsilon"}
"""Release 0.2.0's search stopped a millionth short of a supremum, which is now exact."""


def assert_differs_only_as_corrected(new, old, of_regrets=False):
    if isinstance(old, dict):
        of_regrets |= "regret" in str(old.get("measure"))
        for key in old.keys() - {"found_by"}:
            assert_differs_only_as_corrected(new[key], old[key], of_regrets or key in REGRETS)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_differs_only_as_corrected(*pair, of_regrets)
    elif of_regrets and new != old:
        assert abs(Fraction(new) - Fraction(old)) < Fraction(1, 10_000)
    else:
        assert_holds_all_of(new, old)


def as_param(release, case, result):
    for_each_mechanism = case.startswith("settle") or "--mechanism " in case
    marks = [pytest.mark.mostly_slow(but_every=4)] * for_each_mechanism
    return pytest.param(release, case, result, id=f"{release} {case}", marks=marks)


@pytest.mark.parametrize(("release", "case", "result"), [as_param(*line) for line in RECORDED])
def test_a_rerun_gives_the_released_numbers(release, case, result):
    """A case that a later release has recorded again was corrected, and is exact as of that."""
    result = cut_to_the_possible(case, corrected(result)) if isinstance(result, dict) else result
    if LATEST[case] == release:
        assert_holds_all_of(computed(case), result)
    else:
        assert_differs_only_as_corrected(computed(case), result)
