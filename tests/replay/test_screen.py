"""By default ``run``, ``hunt`` and ``sweep`` fit a terminal of 80 columns and 24 lines."""

import io

import pytest
from rich.console import Console

from experiments.cli.output import OutputFlags
from experiments.report.terminal import show


@pytest.mark.parametrize(
    "command",
    [
        "run example-2",
        "run example-4",
        "run generated:bidders=10:slots=3",
        "run generated --thresholds",
        "run generated:bidders=300 --mechanism vesting",
        "run example-2 --bidder s1",
        "hunt conjecture --jobs 1",
        "hunt lemma-4 --tries 50 --jobs 1",
        "hunt shill-gain --mechanism fee --jobs 1",
        "hunt underbidding --mechanism protection --jobs 1",
        "sweep generated:bidders=8:slots=2 --reps 4 --rounds 1 --speculator attacker:steps=0",
        "sweep generated:bidders=8:slots=2 --gamma 0.5,1 --reps 4 --speculator coalition",
        "sweep limit-speculators --market generated:bidders=8:slots=2 --speculator attacker:steps=0"
        " --reps 4 --rounds 1 --jobs 1",
    ],
)
@pytest.mark.mostly_slow(but_every=7)
def test_the_answer_fits_one_screen_and_details_add_to_it(cli, monkeypatch, command):
    results = []
    monkeypatch.setattr(OutputFlags, "show", lambda self, result: results.append(result))
    assert cli(*command.split()).status == 0

    def lines(details):
        screen = io.StringIO()
        console = Console(file=screen, force_terminal=True, color_system=None, width=80, height=24)
        show(results[0], console, details=details)
        return screen.getvalue().splitlines()

    short = lines(details=False)
    assert 1 <= sum(line.startswith("─") for line in short) <= 2
    assert len(short) <= 24, "\n".join(short)
    assert len(lines(details=True)) > len(short)
