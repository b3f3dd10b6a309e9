import subprocess
import sys

from sim import MarketGenerator, Rules, read_log
from strategies import Catalogue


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


def test_a_script_beside_its_own_strategies_file_is_told_why_it_fails(tmp_path):
    (tmp_path / "strategies.py").write_text("")
    (tmp_path / "study.py").write_text("import experiments")
    hidden, safe = (
        subprocess.run(
            [sys.executable, *flags, "study.py"], cwd=tmp_path, capture_output=True, text=True
        )
        for flags in ([], ["-P"])
    )
    assert "strategies.py hides bumpsim's package" in hidden.stderr
    assert safe.returncode == 0
