"""What an output folder can hold, and that it will go on meaning the same."""

import dataclasses
import json
import math
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import experiments.rivals
from experiments.report.codec import DAMAGE, decode, encode
from experiments.rivals import Sale
from experiments.statistics import Estimate
from sim import Bid, Graphic, Independence, Laminar, Market, Partition, Rules, Status, Uniform
from tests.support import tied_market

HUGE = 7**9_000
FORMAT_1 = [
    ('[null, true, 1, 0.1, "NA"]', [None, True, 1, 0.1, "NA"]),
    ('{"float": "-inf"}', -math.inf),
    ('{"fraction": "-31/4"}', Fraction(-31, 4)),
    ('{"integer": "-0xff"}', -255),
    ('{"ratio": [1, {"integer": "0x10"}]}', Fraction(1, 16)),
    ('{"tuple": [1, [2]]}', (1, [2])),
    ('{"set": [1, "a"]}', frozenset([1, "a"])),
    ('{"dict": [[{"fraction": "1/2"}, "tuple"]]}', {Fraction(1, 2): "tuple"}),
    ('{"estimate": [1.0, 0.5, 1.5]}', Estimate(1.0, 0.5, 1.5)),
    ('{"enum": ["sim.Status", "bumped"]}', Status("bumped")),
    ('{"record": ["sim.Rules", {"gamma": {"fraction": "2"}}]}', Rules(gamma=2)),
]


def again(value):
    return decode(json.loads(json.dumps(encode(value), allow_nan=False)))


@pytest.mark.parametrize(("text", "value"), FORMAT_1)
def test_a_tag_keeps_its_meaning(text, value):
    for found in (decode(json.loads(text)), again(value)):
        assert (found, type(found)) == (value, type(value))


def test_awkward_values():
    values = [HUGE, -Fraction(1, HUGE), 0.1 + 0.2, "\ud800\0", {"fraction": "1"}, {}, ()]
    assert again(values) == values
    assert math.isnan(again(math.nan))


@pytest.mark.parametrize(
    "array", [np.eye(2), np.array([np.nan, np.inf]), np.zeros((0, 3), int), np.array([True])]
)
def test_arrays(array):
    np.testing.assert_array_equal(again(array), array, strict=True)


def test_tables_keep_their_types_and_labels():
    frame = pd.DataFrame(
        {
            "name": ["NA", "007", None],
            "amount": [Fraction(1, 3), None, Fraction(HUGE)],
            "share": [0.1, math.nan, 1.0],
            "count": pd.array([1, None, 3], "Int64"),
            "fate": pd.Categorical(["b", "a", "b"], ["b", "a"], ordered=True),
            "tied": [(), ("a",), ("a", "b")],
            Fraction(1, 2): [True, False, True],
        }
    )
    twins = frame[["share", "share"]].rename_axis(index="row", columns="kind")
    for table in (frame, frame[:0], frame.set_index("fate"), frame.set_index("tied"), twins):
        pd.testing.assert_frame_equal(again(table), table)
    levels = frame.set_index([pd.Index([1, 1, 2], name="a"), pd.Index([*"xyz"], name="b")])
    pd.testing.assert_frame_equal(again(levels), levels)
    pd.testing.assert_series_equal(again(levels["share"]), levels["share"])


def test_markets():
    markets = [tied_market(seed) for seed in range(30)]
    markets.append(Market.of([Bid("a", Fraction(1, 3**80), "s", 2, "o", ["t"]), Bid("b", 0, "t")]))
    for matroid, slots in [
        (Uniform(2), "x"),
        (Partition({"x": 1}), "x"),
        (Laminar([({"x", "y"}, 1)]), "x"),
        (Graphic(), ["x", "y"]),
    ]:
        markets.append(Market.of([Bid("a", 1, slots)], matroid=matroid))
    assert again(markets) == markets


def test_a_field_added_later_takes_its_default(monkeypatch):
    stored = encode(Sale([1], [2], 3))
    later = dataclasses.make_dataclass(
        "Sale",
        [("waiting", int, 7), ("queue", list, dataclasses.field(default_factory=list))],
        bases=(Sale,),
        frozen=True,
    )
    monkeypatch.setattr(experiments.rivals, "Sale", later)
    assert decode(stored) == later([1], [2], 3, 7, [])


@pytest.mark.parametrize("value", [print, Independence(bool), Sale, {1}, object()])
def test_code_is_not_stored(value):
    with pytest.raises(TypeError, match="cannot be stored"):
        encode(value)


@pytest.mark.parametrize("tag", ["record", "enum"])
@pytest.mark.parametrize(
    "name",
    [
        "trap.Trap",
        "experiments.trap.Trap",
        "subprocess.Popen",
        "sim.Independence",
        "sim.AuctionModel",
        "strategies.Catalogue",
        "experiments.runner.Runner",
        "experiments.report.folder.Path",
        "experiments.markets.Path",
        "experiments.studies.STUDIES",
    ],
)
def test_stored_data_builds_only_public_records(tmp_path, monkeypatch, tag, name):
    (tmp_path / "trap.py").write_text("class Trap: pass")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(DAMAGE, match=r"not a public type|not plain data|must be a class"):
        decode({tag: [name, {}]})
    assert "trap" not in sys.modules
