"""Each folder of ``stored`` holds what the release of that name wrote, or was given.

Never save them again. If one no longer opens, it is the code that must change.
"""

import json
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import experiments
from experiments.report import Result
from experiments.studies import read_study
from sim import read_log, settle

STORED = Path(__file__).with_name("stored")


def each(pattern):
    paths = sorted(STORED.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(STORED)))


def assert_holds_all_of(new, old):
    """Later releases may add keys, but lose or change none."""
    if isinstance(old, dict):
        for key in old.keys() - {"finding", "notes"}:
            assert_holds_all_of(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds_all_of(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old)


def corrected(printed):
    """A run's JSON without the one sum that counted withdrawn bids among the survivors."""
    if "guarantees" in printed and printed.get("totals", {}).get("withdrawn"):
        for line in printed["guarantees"]:
            line.pop({"lemma-4-bumped": "bound", "lemma-4-thresholds": "value"}.get(line["id"]), 0)
    return printed


@each("*/*/result.json")
def test_a_folder_loads_to_what_the_command_printed(path):
    result = experiments.load(path.parent)
    printed = json.loads(path.parent.with_suffix(".json").read_text(encoding="utf-8"))
    assert_holds_all_of(result.to_json(exact=True), corrected(printed))
    assert result.finding()[:20] in str(result)
    assert result.tables()


def test_this_release_has_stored_every_kind_of_result():
    packages = [getattr(experiments, name) for name in experiments.__all__]
    public = [getattr(one, name) for one in packages for name in getattr(one, "__all__", ())]
    kinds = {kind for kind in public if isinstance(kind, type) and issubclass(kind, Result)}
    folders = (STORED / experiments.__version__).glob("*/result.json")
    assert {type(experiments.load(path.parent)) for path in folders} == kinds - {Result}


@each("*/speculate/attack.csv")
def test_a_saved_log_replays_without_flags(path):
    market, result = read_log(path), experiments.load(path.parent)
    assert market == result.log
    effects = pd.read_csv(path.with_name("effects.csv"), index_col="measure")["after"]
    assert settle(market).totals.revenue == Fraction(effects["revenue"])


@each("*/run-bundles/log.csv")
def test_a_saved_log_of_bundles_replays_without_flags(path):
    market, result = read_log(path), experiments.load(path.parent)
    assert market.rules.bundles
    assert settle(market).totals.to_dict() == result.outcome.totals.to_dict()


@each("*/seller/bump-informed.csv")
def test_a_saved_policy_replays_with_its_prices(path):
    earnings = experiments.load(path.parent).policies.set_index("policy")["earnings"]
    assert settle(read_log(path)).totals.revenue == earnings["bump-informed"]


@each("*/run-lost-seats/log.csv")
def test_a_saved_log_loses_its_seats_without_flags(path):
    market, result = read_log(path), experiments.load(path.parent)
    assert market.lost_seats
    assert market == result.market
    assert list(settle(market)) == list(result.outcome)


@each("*/*.toml")
@pytest.mark.slow
def test_a_study_file_describes_the_same_study(path):
    settings = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))["settings"]
    if settings.get("speculator") == "coalition" and "speculator" not in path.read_text("utf-8"):
        settings["speculator"] = "attacker"  # a sweep's default, which understated the take
    assert_holds_all_of(read_study(path).run().to_json(exact=True)["settings"], settings)
