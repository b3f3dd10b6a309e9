"""Study files as people save them, and as they get them wrong."""

import codecs
import random
from contextlib import suppress
from fractions import Fraction

import pytest

from experiments.studies import STUDIES, Study, read_study
from sim import InputError, ReadingWarning

TEXT = """\
# Étude
command = "sweep"
description = "Café in Zürich"
market = "generated:bidders=8"
alpha = 0.1
gamma = [0.5, 1, "2:3:1"]
team_size = 2
noise = 0.25
mechanisms = ["vcg"]

[vary]
choice_size = [1, 2]
"""
STUDY = Study(
    "sweep",
    "generated:bidders=8",
    {
        "alpha": ["0.1"],
        "gamma": ["0.5", "1", "2:3:1"],
        "team_size": 2,
        "noise": 0.25,
        "mechanisms": ["vcg"],
        "vary": {"choice_size": ["1", "2"]},
    },
    "Café in Zürich",
)
SAVED = {
    "clean": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big end": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16, unmarked": TEXT.encode("utf-16-le"),
    "old Mac": TEXT.replace("\n", "\r").encode(),
    "doubled returns": TEXT.replace("\n", "\r\r\n").encode(),
    "no last line end": TEXT.rstrip().encode(),
    "indented": TEXT.replace("\n", " \n\n\t").encode(),
    "pasted from a web page": TEXT.replace(" = ", "\xa0=\xa0").encode(),
    "capitals": TEXT.replace("alpha", "Alpha").replace("[vary", "[VARY").encode(),
    "a word in capitals": TEXT.replace('"sweep"', '"Sweep"').encode(),
    "numbers in quotes": TEXT.replace("= 2", '= "2"').replace("0.25", '"0.25"').encode(),
    "hyphens": TEXT.replace("_", "-").encode(),
    "spaces in keys": TEXT.replace("_", " ").encode(),
    "names in one text": TEXT.replace('["vcg"]', '"vcg"').encode(),
}


@pytest.fixture
def read(tmp_path):
    def written(content, command=None):
        file = tmp_path / "study.toml"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_study(file, command)

    return written


@pytest.mark.parametrize("form", SAVED)
def test_however_it_was_saved(read, form):
    assert read(SAVED[form]) == STUDY


def test_a_code_page_is_read_with_a_warning(read):
    with pytest.warns(ReadingWarning, match=r"cp1252.*save it as UTF-8"):
        assert read(TEXT.encode("cp1252")) == STUDY


def test_text_in_quotes_stays_as_typed(read):
    assert read('description = "a\xa0b c = d"', "sweep").description == "a\xa0b c = d"
    assert read('description = """\nmy key\xa0= 1"""', "sweep").description == "my key\xa0= 1"
    assert read('capacity = { "Front Page" = 2 }', "sweep").settings["capacity"] == {
        "Front Page": 2
    }


def test_a_decimal_keeps_all_its_digits(read):
    rules = read("alpha = 0.100_000_000_000_000_000_01\ngamma = '2/3'", "tournament").open().rules
    assert (rules.alpha, rules.gamma) == (Fraction(10**19 + 1, 10**20), Fraction(2, 3))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("gama = 1", ['key "gama"', 'mean "gamma"']),
        ("strategies = []", ['unknown sweep key "strategies"']),
        ("[varry]", ['mean "vary"']),
        ("vary = { bidder = [1] }", ['mean "bidders"']),
        ("vary.bidders = [1.5]", ["bidders", "whole number"]),
        ("vary = { ties = ['new'] }", ['mean "newest"']),
        ("vary = { noise = [0, 99] }", ["noise is 99"]),
        ("vary = { gamma = [] }", ["gamma has no values"]),
        ("reps = 1.5", ["reps must be a whole number"]),
        ("reps = true", ["reps must be a whole number"]),
        ("reps = 0", ["reps is 0"]),
        ("reps = 1,000", ["like 0.25 or 1000"]),
        ("alpha = 0,25", ["like 0.25 or 1000"]),
        ("alpha = '0,25'", ["alpha", "not a number"]),
        ("alpha = -0.5", ["alpha", "negative"]),
        ("alpha = nan", ["alpha", "not a number"]),
        ("alpha = 1e999999999", ["alpha"]),
        ("alpha = 2018-01-01", ["alpha must be a number"]),
        ("noise = inf", ["noise is inf"]),
        ("ties = 'new'", ['mean "newest"']),
        ("ties = newest", ["not TOML", 'key = "text"']),
        ("ties = “newest”", ["straight quotes"]),
        ("objective = 'profit'", ["unknown objective"]),
        ('market = "C:\\Users\\bids.csv"', ["single quotes"]),
        ("market = ''", ["market must be"]),
        ("market = 'generated:bidder=3'", ['mean "bidders"']),
        ("seed = 2", ["twice"]),
        ("```", ["backticks"]),
        ("plugin = 'mine.py'", ["cannot load code", "--plugin"]),
        ("scheduler = 'tcp://127.0.0.1:1'", ["--scheduler"]),
        ("out = '.'", ["--out"]),
    ],
)
def test_an_error_names_line_and_cause(read, line, words):
    with pytest.raises(InputError) as error:
        read(f"command = 'sweep'\nseed = 1\n{line}\n# the end\n")
    assert all(word in str(error.value) for word in ["study.toml, line 3: ", *words])


def test_a_key_that_slipped_under_a_table_is_explained(read):
    with pytest.raises(InputError, match=r"line 13: .*reps.*above \[vary\]"):
        read(TEXT + "reps = 5")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("reps = 3", 'command = "sweep"'),
        ("command = 'hunt'", 'command = "sweep"'),
        ("a = " + "[" * 5_000, "nested too deeply"),
        ("a = " + "9" * 5_000, "too long"),
        ("#" * 100_001, "more than 100,000 bytes"),
        ("seed = 1\nSEED = 2", 'line 1: .* twice, again as "SEED"'),
        (b"a = '\xc3\xa9\xc3\xa9\xff'", r"line 1: .*Save the file as UTF-8\.$"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_study(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


PIECES = [
    *"[]{}\"'=,.:#\\\n\0\x1b-_ é",
    *("[vary]", "[[vary]]", "[columns]", "true", "nan", "1e400", "0x1f", "-1", "1979-05-27", '"""'),
    *("\\u0000", "\\ud800", "~", "~nobody/", "/", "x" * 300, "9" * 400, "example-2", "[]", "{}"),
]
KEYS = """command market alpha gamma vary vary.gamma vary.speculator vary.slots capacity columns
merge slots dates encoding sheet reps seed sample rounds warmup noise min_bid speculator mechanisms
objective strategies seats ties description""".split()  # noqa: SIM905


def mangled(rng):
    if rng.random() < 0.5:
        value = "".join(rng.choices(PIECES, k=rng.randint(1, 2)))
        form = rng.choice(["{}", '"{}"', "[{}]", '["{}"]', "{{ a = {} }}", '"generated:{}"'])
        return f"{rng.choice(KEYS)} = {form.format(value)}".encode()
    data = bytearray(
        rng.choice([*SAVED.values(), *(file.read_bytes() for file in STUDIES.values())])
    )
    for _ in range(rng.randint(1, 3)):
        at, piece = rng.randrange(len(data)), rng.choice(PIECES).encode()
        data[at : at + rng.choice([0, 1, 5])] = rng.choice([piece, piece, rng.randbytes(1), b""])
    return bytes(data)


@pytest.mark.filterwarnings("ignore::sim.ReadingWarning")
def test_any_file_gives_a_study_or_one_clear_line(read):
    rng, studies, errors = random.Random(0), [], []
    for _ in range(2_000):
        try:
            studies.append(read(mangled(rng), rng.choice(["sweep", "sweep", "tournament"])))
        except InputError as error:
            errors.append(str(error))
    assert all("study.toml" in line and len(line.splitlines()) == 1 for line in errors)
    assert min(len(studies), len(errors)) > 100
    for study in studies:
        with suppress(InputError):
            study.open()
