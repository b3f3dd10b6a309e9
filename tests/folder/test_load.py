"""Folders of later releases, and damaged ones."""

import hashlib
import json
import random
from pathlib import Path

import pytest

from experiments import load
from experiments.report.manifest import Manifest
from sim import InputError

SWEEP = Path(__file__).parent.parent / "promises/stored/0.1.0/sweep/result.json"


def write(folder, record):
    """With a matching checksum, so that the contents themselves are put to the test."""
    stored = json.dumps(record["result"], sort_keys=True).encode()
    record = record | {"checksum": hashlib.sha256(stored).hexdigest()}
    (folder / "result.json").write_text(json.dumps(record))
    return folder


def test_a_later_format_or_field_asks_for_an_upgrade(tmp_path):
    record = json.loads(SWEEP.read_text()) | {"bumpsim": "99.0"}
    assert load(write(tmp_path, record | {"remark": "new"})).objective == "revenue"
    with pytest.raises(InputError, match=r"format 2, from bumpsim 99\.0.*Upgrade"):
        load(write(tmp_path, record | {"format": 2}))
    record["result"]["record"][1]["novelty"] = 1
    with pytest.raises(InputError, match=r"from bumpsim 99\.0.*novelty.*Upgrade"):
        load(write(tmp_path, record))


def test_a_manifest_from_before_a_field_was_added(tmp_path):
    (tmp_path / "m").write_text('{"format": 1, "runs": {"a": true}, "files": {}}')
    assert Manifest.read(tmp_path / "m") == Manifest(runs={"a": True})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:-20], "not whole JSON"),
        (lambda text: "[]", "no format version"),
        (lambda text: text.replace('"1/4"}', '"1/5"}'), "checksum"),
    ],
)
def test_damage_is_noticed(tmp_path, spoil, cause):
    (tmp_path / "result.json").write_text(spoil(SWEEP.read_text()))
    with pytest.raises(InputError, match=f"damaged.*{cause}"):
        load(tmp_path)


def test_no_folder(tmp_path):
    with pytest.raises(InputError, match=r"holds no result\.json"):
        load(tmp_path / "absent")


def places(data):
    for key in data if isinstance(data, dict) else range(min(3, len(data))):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def test_any_contents_load_or_are_refused_clearly(tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(100):
        record = json.loads(SWEEP.read_text())
        parent, key = rng.choice(list(places(record["result"])))
        parent[key] = rng.choice([None, -1, 10**30, "x", [], [[1]], {}, {"fraction": "1/0"}])
        try:
            load(write(tmp_path, record))
        except InputError:
            refused += 1
    assert refused > 30
