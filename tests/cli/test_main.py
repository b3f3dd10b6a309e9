import subprocess
import sys

import pytest

from sim import MarketGenerator, Rules, read_log
from strategies import Catalogue
from tests.support import ROOT


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from experiments.cli.main import main; main(['--help']); print(*sys.modules)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    words = set(printed.stdout.split())
    assert {"tournament", "typer"} <= words
    assert not words & {"numpy", "pandas", "mesa", "numba", "matplotlib", "z3"}


def test_help_lists_every_command_once_by_its_use(cli):
    text = cli("--help").out
    groups = text.partition("exit.\n\n")[2].split("\n\n")
    assert [group.split()[0] for group in groups[:3]] == ["Try", "Play", "Ask"]
    listed = [line.split()[0] for group in groups for line in group.splitlines()[1:]]
    files = (ROOT / "experiments/cli/commands").glob("[a-z]*.py")
    assert sorted(listed) == sorted(file.stem for file in files), "one group and one line each"
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("command", ["run", "dynamics", "nash", "entry"])
def test_a_study_file_is_not_read_as_a_log(cli, command):
    refused = cli(command, ROOT / "experiments/studies/choose-gamma.toml")
    assert refused.status == 2
    assert "choose-gamma.toml is a study file, not a bid log" in refused.err


def test_generate_writes_the_generators_market_and_keeps_an_existing_file(cli, tmp_path):
    file = tmp_path / "market.csv"
    flags = ["--bidders", 9, "--values", "pareto", "--choices", "random", "--gamma", 2, "--seed", 4]
    assert cli("generate", file, *flags).status == 0
    assert read_log(file) == MarketGenerator(
        9, values="pareto", choices="random", rules=Rules(gamma=2)
    ).draw(4)
    cli("generate", file).assert_refused("exists", "--force")
    assert cli("generate", *flags).out == file.read_text()


def test_strategies_lists_them_all(cli):
    assert {row["strategy"] for row in cli("strategies", "--json").json["strategies"]} == set(
        Catalogue()
    )
    assert "underbidder:factor=0.9" in cli("strategies").out


def test_rules_outside_the_region_run_with_a_warning(cli):
    ran = cli("run", "generated:bidders=3", "--alpha", 0.5, "--json")
    assert ran.err.startswith("warning: alpha 1/2 is not below")
    assert not any(bound["applies"] for bound in ran.json["guarantees"])


def test_an_unknown_command_or_flag_is_one_line(cli):
    cli("turnament").assert_refused("turnament")
    cli("run", "generated", "--alfa", 1).assert_refused("--alfa")
    cli("run", "generated", "--merge").assert_refused("--merge", "built in")


def test_an_interrupt_exits_with_130(cli, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("experiments.markets.open_source", interrupted)
    assert cli("run", "generated").status == 130


@pytest.mark.parametrize(
    ("own", "script"),
    [
        ("strategies.py", "import experiments"),
        ("sim.py", "import strategies"),
        ("sim/__init__.py", "import strategies"),
        ("sim/__init__.py", "import experiments"),
        ("experiments/__init__.py", "import sim, experiments.tournament"),
        ("experiments/__init__.py", "import _bumpsim; raise SystemExit(_bumpsim.main())"),
    ],
)
@pytest.mark.slow
def test_a_script_beside_a_package_called_like_ours_is_told_why_it_fails(tmp_path, own, script):
    (file := tmp_path / own).parent.mkdir(exist_ok=True)
    file.write_text("")
    file.with_name("py.typed").write_text("")
    (tmp_path / "study.py").write_text(script)
    hidden, safe = (
        subprocess.run(
            [sys.executable, *flags, "study.py"], cwd=tmp_path, capture_output=True, text=True
        )
        for flags in ([], ["-P"])
    )
    assert f"{file} hides" in hidden.stderr.splitlines()[-1]
    assert (hidden.returncode, safe.returncode) == (1, 0)


def test_a_plugin_is_told_that_our_package_hides_its_own(cli, tmp_path):
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments/mine.py").write_text("")
    for name, words in ("mine", f"hides {tmp_path / 'experiments'}"), ("absent", "No module named"):
        (plugin := tmp_path / "plugin.py").write_text(f"import experiments.{name}")
        cli("strategies", "--plugin", plugin).assert_refused(words)


def test_a_share_may_be_given_in_per_cent_but_money_may_not(cli):
    def run(*flags):
        return cli("run", "generated:bidders=9:slots=2", "--json", "--exact", *flags)

    assert run("--alpha", "20%", "--gamma", "50 %").json == run("--alpha=0.2", "--gamma=1/2").json
    assert run("--alpha", "25%").json["settings"]["alpha"] == "1/4"
    grid = cli("sweep", "example-1", "--gamma", "50%:150%:50%", "--reps", 1, "--json").json["cells"]
    assert {row["gamma"] for row in grid} == {0.5, 1, 1.5}
    for flag, text in ("--reserve", "25%"), ("--reserve", "loss=25%"), ("--alpha", "25%%"):
        run(flag, text).assert_refused("is not a number")
