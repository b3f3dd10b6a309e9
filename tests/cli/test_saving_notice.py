"""Drawing the figures takes seconds, after all progress bars have ended."""

import pytest


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_is_told_that_the_folder_is_being_written(cli, tmp_path, monkeypatch, terminal):
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    ran = cli("run", "generated:bidders=5:slots=2", "--out", tmp_path / "out")
    assert ran.status == 0
    assert [line.split()[0] for line in ran.err.splitlines()] == ["Writing"] * terminal + ["Saved"]
