from fractions import Fraction as F
from textwrap import wrap

import pytest

from experiments import load
from sim import Bid, Market, read_log, write_log
from tests.equilibria.games import largest_regret
from tests.support import one_slot

STABLE = "example-2:first=high"


def market_in(log):
    return Market.of([Bid(row["bidder"], row["bid"], row["slots"], row["value"]) for row in log])


def test_exists(cli):
    answer = cli("nash", STABLE, "--players", "s1,s2", "--json", "--exact").json
    assert (answer["verdict"], answer["nearest"], answer["partial"]) == ("exists", None, False)
    assert [row["bid"] for row in answer["log"]] == ["1/2", "1/2", "10", "1"]
    assert answer["revenue"]["highest"]["amount"] == "7/4"


def test_none(cli):
    answer = cli("nash", "example-2", "--json", "--exact").json
    assert (answer["verdict"], answer["log"]) == ("none", None)
    assert (answer["epsilon"], answer["precision"]) == ("1/16", "0")
    assert largest_regret(market_in(answer["nearest"])) == F(1, 16)


def test_unknown_is_an_answer(cli):
    for flags in (["--seconds", "1e-9"], ["--search", "--restarts", "1"]):
        answer = cli("nash", "example-2", *flags, "--json", "--exact").json
        assert (answer["verdict"], answer["log"], answer["partial"]) == ("unknown", None, True)
        assert largest_regret(market_in(answer["nearest"])) == F(answer["epsilon"])


def test_check(cli):
    answer = cli("nash", "example-5", "--check", "--json").json
    early = {"bidder": "early", "utility": 0, "best_utility": 2.25, "regret": 2.25}
    assert answer["is_equilibrium"] is False
    assert early.items() <= answer["players"][0].items()
    assert cli("nash", "example-5", "--check", "--epsilon", "9/4", "--json").json["is_equilibrium"]


def test_grid(cli, tmp_path):
    game = ["nash", STABLE, "--grid", "0,1/2,1", "--json", "--export-nfg", tmp_path / "game.nfg"]
    answer = cli(*game).json
    assert answer["profiles"] == 9
    assert {"bids": [0.5, 0.5, 10, 1], "strict": True, "holds_over_reals": True} in answer[
        "equilibria"
    ]
    assert (tmp_path / "game.nfg").read_text().startswith("NFG 1 R")
    assert cli(*game, "--allow-underbids").json["profiles"] == 3 * 3 * 4 * 3


@pytest.mark.parametrize(
    "command",
    [
        "nash generated:bidders=8:slots=2 --most 2",
        "nash example-2",
        "nash generated:bidders=200 --allow-underbids",
        "nash generated --check",
        "nash generated:bidders=12:slots=3 --check --deviations slots,later",
        "nash generated:bidders=5:slots=2 --grid 5,10,20,40",
        "nash generated:bidders=5:slots=2 --grid 10,20 --sequential",
        "nash generated:bidders=14:slots=3 --search --restarts 1",
        "speculate example-4",
        "speculate generated --steps 10",
        "decay generated:bidders=8:slots=2 --strategies sacrificer,coalition --reps 2 --jobs 1",
        "existence --bidders 2,3 --reps 1 --jobs 1",
    ],
)
@pytest.mark.slow
def test_the_answer_fits_one_screen_and_details_add_to_it(cli, command):
    short = cli(*command.split()).out
    *answer, tail = short.partition("Settings:")[0].split("\n\n")
    _, *tables = answer
    prose = [line for text in (answer[0], *tail.splitlines()) for line in wrap(text, 80)]
    rows = [line for table in tables for line in ("", *table.splitlines())]
    assert 1 <= len(tables) <= 2
    assert max(map(len, rows)) <= 80
    assert len(prose) + len(rows) + 1 <= 22  # which leaves two lines for the settings
    assert cli(*command.split(), "--details").out.count("\n") > short.count("\n")


def test_the_increment_follows_the_unit_of_money(cli, tmp_path):
    def deviation(factor, *flags):
        market = one_slot(9, 40, boundary="reject").scaled(factor)
        write_log(market, log := tmp_path / f"{factor.denominator}-{len(flags)}.csv")
        answer = cli("nash", log, "--check", *flags, "--json", "--exact").json
        return F(answer["players"][0]["deviation_bid"])

    assert deviation(F(1)) == 20 - F(1, 10) == deviation(F(1, 100)) * 100
    assert deviation(F(1, 100), "--increment", "0.01") == F(19, 100)


def test_players_whose_names_hold_commas(cli, tmp_path):
    names = ["Acme, Inc.", "[bold]b", "c"]
    write_log(Market.of([Bid(name, 1, "s") for name in names]), tmp_path / "log.csv")
    for flag, count in ((names[0], 1), ("|".join(names[:2]), 2)):
        answer = cli("nash", tmp_path / "log.csv", "--check", "--players", flag, "--json").json
        assert [row["bidder"] for row in answer["players"]] == names[:count]


@pytest.mark.parametrize(
    "words",
    [
        [STABLE],
        ["example-2"],
        ["example-2", "--seconds", "1e-9"],
        ["example-2", "--search", "--restarts", "2"],
        ["example-6", "--check", "--deviations", "slots,later"],
        [STABLE, "--grid", "0,1/2,1,10"],
        [STABLE, "--grid", "0,1/2,1,10", "--sequential"],
    ],
)
def test_a_folder_loads_again_and_its_logs_replay(cli, tmp_path, words):
    answer = cli("nash", *words, "--json", "--exact", "--out", tmp_path / "out").json
    result = load(tmp_path / "out")
    assert result.to_json(exact=True) == answer
    assert result.logs()
    for stem, log in result.logs().items():
        assert read_log(tmp_path / "out" / f"{stem}.csv") == log
    assert len(list((tmp_path / "out").glob("*.png"))) == len(result.figures()) > 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--players s1,lo", ['"lo"', 'mean "low"']),
        ("--players ,", ["no players"]),
        ("--check --grid 1", ["--check and --grid"]),
        ("--export-nfg game.nfg", ["--export-nfg", "--grid"]),
        ("--sequential", ["--sequential", "--grid"]),
        ("--grid 1 --export-efg game.efg", ["--export-efg", "--sequential"]),
        ("--grid 1 --sequential --export-nfg game.nfg", ["--export-efg"]),
        ("--grid 1 --sequential --export-efg nowhere/game.efg", ["no folder nowhere"]),
        ("--grid 1,x", ["grid point", '"x"']),
        ("--grid 1,-2", ["grid point", "negative"]),
        ("--grid ,", ["no points"]),
        ("--grid 1 --epsilon 1", ["--epsilon", "not for --grid"]),
        ("--grid 1 --jobs 0", ["jobs is 0"]),
        ("--grid 1 --export-nfg nowhere/game.nfg", ["no folder nowhere"]),
        ("--grid 1 --export-nfg .", ["not a game"]),
        ("--deviations slots", ["--deviations is for --check"]),
        ("--check --deviations slot", ['mean "slots"']),
        ("--check --increment 0", ["increment is 0"]),
        ("--epsilon -1", ["epsilon", "negative"]),
        ("--seconds 0", ["seconds is 0"]),
        ("--seconds nan", ["seconds is nan"]),
        ("--most 0", ["most is 0"]),
        ("--search --restarts 0", ["restarts is 0"]),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    cli("nash", "example-2", *flags.split()).assert_refused(*words)
    assert not list(tmp_path.iterdir())


def test_an_export_never_replaces_the_log(cli, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("value,slots\n1,a\n")
    cli("nash", log, "--grid", "2", "--export-nfg", log).assert_refused("not a game")
    assert log.read_text() == "value,slots\n1,a\n"
