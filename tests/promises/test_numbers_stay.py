"""The same explicit arguments and seed give the numbers that each release gave."""

import json

import pytest

from tests.promises.numbers import HERE, computed
from tests.promises.test_stored_data_keeps_opening import assert_holds_all_of

RECORDED = [
    pytest.param(*json.loads(line), id=f"{path.stem} {json.loads(line)[0]}")
    for path in sorted(HERE.glob("*.jsonl"))
    for line in path.read_text(encoding="utf-8").splitlines()
]


@pytest.mark.parametrize(("case", "recorded"), RECORDED)
def test_a_rerun_gives_the_released_numbers(case, recorded):
    assert_holds_all_of(computed(case), recorded)
