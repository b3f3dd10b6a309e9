"""A study file gives what its flags give, and nothing more."""

import inspect
import sys

import pytest

from experiments.cli.commands import sweep, tournament
from experiments.cli.flags import flattened
from experiments.studies import STUDIES, read_study
from experiments.studies.schema import SCHEMAS

LOG = "Name;CPM;slots\na;1,5;s\nb;4;s|t\nb;3;t\nc;9;t\nd;20;s\n"
READING = "merge = true\ncolumns = { bidder = 'Name', value = 'CPM' }\ncapacity = { t = 2 }\n"
READING_FLAGS = "--merge --columns bidder=Name,value=CPM --capacity t=2"


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "work" / "logs").mkdir(parents=True)
    (tmp_path / "work" / "logs" / "bids.csv").write_text(LOG)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("module", [sweep, tournament])
def test_a_file_can_say_all_that_flags_can(module):
    flags = set(inspect.signature(flattened(module.command)).parameters)
    keys = set(SCHEMAS[module.__name__.rpartition(".")[2]].model_fields)
    how = {
        "context",
        "details",
        "exact",
        "jobs",
        "json",
        "other_market",
        "out",
        "plugins",
        "scheduler",
        "task_seconds",
    }
    assert (flags - keys, keys - flags) == (how | {"log"}, {"description", "market"})


@pytest.mark.parametrize(
    ("command", "text", "flags"),
    [
        (
            "tournament",
            "strategies = ['myopic', 'geometric']\ngamma = 0.5\nseats = 2\nmin-bid = 0.1",
            "--strategies myopic,geometric --gamma 0.5 --seats 2 --min-bid 0.1",
        ),
        (
            "sweep",
            "gamma = '1:2:1'\nties = 'oldest'\nmechanisms = ['vcg']\nvary.noise = [0, 0.5]\n"
            "speculator = 'coalition'",
            "--gamma 1,2 --ties oldest --mechanisms vcg --vary noise=0,0.5 --speculator coalition",
        ),
    ],
)
def test_a_file_and_its_flags_agree(home, cli, command, text, flags):
    """The log is found from the study's folder, also by a path written on Windows."""
    study = f"market = 'logs\\bids.csv'\nreps = 2\nseed = 4\n{READING}{text}"
    (home / "work" / "my.TOML").write_text(study)
    words = f"work/logs/bids.csv --reps 2 --seed 4 {READING_FLAGS} {flags} --json".split()
    assert cli(command, "work/my.TOML", "--json").json == cli(command, *words).json


def test_flags_override_the_file(home, cli):
    (home / "a.toml").write_text("reps = 9\ngamma = 2\n[vary]\nnoise = [0, 1]\nalpha = [0, 0.1]")
    words = "sweep a.toml --reps 1 --noise 0.5 --vary ties=oldest --market example-2 --json"
    settings = cli(*words.split()).json["settings"]
    found = [settings[key] for key in ("reps", "noise", "ties", "alpha", "gamma")]
    assert found == [1, 0.5, "oldest", [0, 0.1], 2]
    assert "generated" not in settings["market"]


@pytest.mark.parametrize("key", ["market", "speculator", "advertiser", "mechanisms", "encoding"])
@pytest.mark.parametrize("name", ["trap.py", "trap", "trap:Trap", "trap.Trap"])
def test_a_study_file_runs_no_code(home, cli, monkeypatch, key, name):
    (home / "trap.py").write_text("open('sprung', 'w')")
    monkeypatch.syspath_prepend(home)
    market = "" if key == "market" else f"market = 'work/logs/bids.csv'\n{READING}"
    (home / "a.toml").write_text(f"{market}{key} = '{name}'")
    cli("sweep", "a.toml").assert_refused()
    assert not (home / "sprung").exists()
    assert "trap" not in sys.modules


def test_a_changed_log_makes_another_study(home, cli):
    (home / "a.toml").write_text(f"market = 'work/logs/bids.csv'\n{READING}gamma = 1\nreps = 2")
    assert cli("sweep", "a.toml", "--out", "out").status == 0
    before = (home / "out" / "result.json").read_bytes()
    (home / "work" / "logs" / "bids.csv").write_text(LOG.replace("20", "21"))
    cli("sweep", "a.toml", "--out", "out").assert_refused("another study")
    assert (home / "out" / "result.json").read_bytes() == before


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.mostly_slow(but_every=3)
def test_the_built_in_studies_run_by_name(cli, name):
    study = read_study(name)
    quick = ["--reps", 1, "--rounds", 1, "--jobs", 1]
    if "advertiser" in study.settings:  # fitting bids to a large market is slow
        quick += ["--market", "generated:bidders=6:slots=2"]
    if "against_alpha" in study.settings:  # so is a search under each of ten rules
        quick += ["--speculator", "attacker:steps=0"]
    found = cli(study.command, name, *quick, "--json").json
    assert found["ranking" if study.command == "tournament" else "cells"]
    assert study.description.endswith("?")


def test_a_study_that_is_not_there_or_not_for_this_command(cli):
    cli("sweep", "choose-gama").assert_refused('mean "choose-gamma"')
    cli("sweep", "absent.toml").assert_refused("absent.toml", "choose-gamma")
    cli("sweep", "poor-forecasts").assert_refused("bumpsim tournament")
