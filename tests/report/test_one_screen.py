"""By default a result fits a screen of 80 columns and 24 lines, and ``--details`` adds the rest."""

import io
from dataclasses import replace

import pandas as pd
import pytest
from rich.console import Console

import experiments
from experiments.dynamics import dynamics
from experiments.evolution import free_entry
from experiments.markets import open_market
from experiments.paper import Review
from experiments.report.terminal import show
from experiments.tournament import tournament
from sim import MarketGenerator
from tests.support import ROOT

STORED = ROOT / "tests/promises/stored"
LOG = "1,090 bids on 197 slots that seat 591, from hotel-2016-08.csv"


def screen(result, details=False, terminal=True):
    text = io.StringIO()
    console = Console(file=text, force_terminal=terminal, color_system=None, width=80, height=24)
    show(result, console, details=details)
    return text.getvalue().splitlines()


def assert_fits(result):
    lines = screen(result)
    assert len(lines) <= 24, "\n".join(lines)
    assert sum(line.startswith("─") for line in lines) <= 2


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*/result.json")), ids=lambda path: "-".join(path.parts[-3:-1])
)
def test_every_kind_of_result(path):
    result = experiments.load(path.parent)
    if not isinstance(result, Review):
        assert_fits(result)
    piped = screen(result, terminal=False)
    assert all(len(line) <= 80 for line in piped if line.startswith("─"))


@pytest.mark.parametrize(
    ("name", "options", "verdict"),
    [
        ("example-2:C=2", {"update": "sequential", "increment": "0.1", "graph": 20}, "cycle"),
        ("example-7", {"rounds": 5, "graph": 5}, "limit"),
        ("generated", {"rounds": 8, "team_size": 2}, "limit"),
    ],
)
def test_dynamics(name, options, verdict):
    run = dynamics(open_market(name), **options)
    assert run.verdict == verdict
    assert_fits(run)
    assert len(screen(run, details=True)) > len(screen(run))


def test_dynamics_names_the_settings_that_are_not_its_defaults():
    run = dynamics(open_market("example-2"), "logit", rounds=1, team_size=3)
    assert screen(run, terminal=False)[-1] == (
        "Settings: 4 bids on 2 slots, from example-2; α 0.25; γ 1; advertiser logit; team_size 3. "
        "--details shows more."
    )


def test_the_default_tournament_with_its_longest_finding():
    result = tournament(MarketGenerator(6, 2), reps=2, rounds=2, seats=1)
    leader, *others = result.pairwise().index
    ranking = result.ranking.assign(tied_with=[tuple(others)] * len(result.ranking))
    foresight = result.foresight.assign(fresh=-1.0 * (result.foresight["strategy"] == leader))
    result = replace(result, ranking=ranking, foresight=foresight)
    assert "ahead of 3 others, but only where the market repeats" in result.finding()
    assert_fits(result)
    assert_fits(replace(result, market=LOG, conditions=type(result.conditions)()))


@pytest.mark.parametrize("entrants", [1, 20, 30])
def test_entry_shows_where_entering_stops(entrants):
    result = free_entry(MarketGenerator(4, 1), ["geometric"], most=1, reps=2, rounds=1)
    each = {name: [1 / count for count in range(1, 31)] for name in result.profits}
    profits = pd.DataFrame(each, pd.RangeIndex(1, 31, name="speculators")).assign(last=0.0)
    result = replace(result, market=LOG, profits=profits, cost=1 / (entrants + 0.5))
    assert result.entrants == entrants
    assert {1, 2, entrants, min(30, entrants + 1)} <= set(result.summary()[0].frame.index)
    assert_fits(result)


def test_details_print_a_table_once_and_whole():
    lines = screen(experiments.load(STORED / "0.2.0/evolve"), details=True, terminal=False)
    assert sum("share of each strategy" in line for line in lines) == 1
    assert sum("with the least regret" in line for line in lines) == 1
    assert any("moran low" in line for line in lines)


@pytest.mark.parametrize("log", ["example-4:k=3", "generated:bidders=3"])
def test_a_result_names_a_built_in_market(cli, log):
    assert log in cli("run", log).out.splitlines()[-1]


@pytest.mark.parametrize("command", ["strategies", "hunt"])
def test_a_list_is_no_wider_than_the_screen(cli, command):
    assert max(map(len, cli(command).out.splitlines())) <= 80
