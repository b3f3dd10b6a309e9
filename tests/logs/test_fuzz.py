"""Any input gives a market or one clear line. FUZZ=100 runs a hundred times as many cases."""

import io
import os
import random
import zipfile

import pytest

from sim import InputError, settle, write_log
from tests.logs.samples import CLEAN, read_noting
from tests.logs.test_saved_forms import FORMS, frame

SCALE = int(os.environ.get("FUZZ", "1"))
SEEDS = [
    *(form if isinstance(form, bytes) else form.encode() for form in FORMS.values()),
    b"value,from,until,lead\n1-5,2024-07-01,2024-07-03,9\n<2k,1 Jul 24,2 Jul 24,0.5\n",
    b"value,slots,lead\n1,13/7/2024|14/7/2024,9\n2,2024-07-13,\n",
    b"bidder,value,from,to,owner,wants\na,1,3,5,x,4\nb,0,1,4,x,\n",
    b"value,from,to\n1,13/1/2018,15/1/2018 10:00\n2/3,1 Feb 2018,2018-02-03\n",
    b"# bumpsim 1 alpha=1/4 capacity=2 names=escaped slots=a:2|b:1\nbid,slots\n1,a%7C|*\n",
    b"# bumpsim 1 matroid=laminar:a+b:1|a:1\nbid,slots\n1,a\n2,b\n",
]
TOKENS = [
    *(sign.encode() for sign in "\",;\t\n\r|*/.-+:%$€ 0#=e'\0é\ufeff١²（"),
    *b"1e999 99999999999999999999 NaN 0000-00-00 9999-12-31 +99:99 UTC Feb PM to wants".split(),
    b"\xff",
    b"\x81",
]
OPTIONS = [
    *[{}] * 6,
    {"merge": True},
    {"decimal": "comma"},
    {"dates": "ymd"},
    {"skip_bad_rows": True},
    {"skip_bad_rows": True, "ranges": "middle", "where": "value!=0"},
    {"dates": "none"},
    {"encoding": "cp1252"},
    {"capacity": 2, "slots": ["z"]},
    {"columns": {"from": "time", "to": "time"}},
    {"columns": {"time": "value", "owner": "slots"}, "merge": True},
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        new = rng.choice([rng.choice(TOKENS)] * 4 + [b"", rng.randbytes(2), data[other:][:30]])
        data = data[:at] + new + data[at + rng.choice([0, 0, 1, 2, 9]) :]
    return data


def outcome(data, **options):
    """Whether it was read. What was read must settle, and save as itself."""
    try:
        market, _ = read_noting(data, **options)
    except InputError as error:
        message = str(error)
    else:
        assert settle(market).totals.survivors <= len(market)
        write_log(market, text := io.StringIO())
        assert read_noting(text.getvalue())[0] == market, data
        return True
    assert message.startswith("log.csv"), (message, data)
    assert len(message.splitlines()) == 1, (message, data)
    assert len(message) < 1000, (message, data)
    return False


@pytest.mark.parametrize("seed", range(3 * SCALE))
@pytest.mark.slow
def test_damaged_text(seed):
    rng = random.Random(seed)
    seeds = [SEEDS[:-6], SEEDS[-6:]]
    ends = {
        outcome(mutated(rng.choice(rng.choice(seeds)), rng), **rng.choice(OPTIONS))
        for _ in range(300)
    }
    assert ends == {True, False}


def test_noise():
    rng = random.Random(0)
    for _ in range(100 * SCALE):
        assert not outcome(rng.randbytes(rng.randint(0, 200)))


def test_damaged_parquet():
    rng, data = random.Random(0), frame().to_parquet(compression=None)
    ends = set()
    for _ in range(100 * SCALE):
        damaged = bytearray(data)
        damaged[rng.randrange(len(data))] = rng.randrange(256)
        ends.add(outcome(bytes(damaged)))
    assert ends == {True, False}


def test_damaged_workbooks():
    frame().to_excel(book := io.BytesIO(), index=False)
    rng, parts, ends = random.Random(0), zipfile.ZipFile(book), set()
    for _ in range(60 * SCALE):
        with zipfile.ZipFile(damaged := io.BytesIO(), "w") as archive:
            for name in parts.namelist():
                data = parts.read(name)
                archive.writestr(name, mutated(data, rng) if "sheet1" in name else data)
        ends.add(outcome(damaged.getvalue()))
    assert ends == {True, False}


def test_no_row_is_lost_in_silence():
    rng, (header, body) = random.Random(0), CLEAN.encode().split(b"\n", 1)
    for _ in range(300 * SCALE):
        rows = mutated(body, rng)
        try:
            market, warnings = read_noting(header + b"\n" + rows)
        except InputError:
            continue
        lines = [line for line in rows.splitlines() if line.decode("latin-1").strip('", \t\x1a')]
        assert len(market) == len(lines) or warnings, rows
