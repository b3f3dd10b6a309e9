"""The command on machines and with settings unlike ours."""

import csv
import errno
import io
import os
import signal
import subprocess
import sys
import time
import warnings
from fractions import Fraction

import matplotlib
import pandas as pd
import pytest
from matplotlib import font_manager

from experiments.cli.main import main
from experiments.report import Figure
from experiments.report.spreadsheet import table_csv
from experiments.report.style import render
from sim import read_log, write_log
from tests.support import one_slot


def test_a_quoted_tilde_is_the_home_folder_everywhere(cli, tmp_path, monkeypatch):
    home, here = tmp_path / "home", tmp_path / "here"
    for folder in home, here:
        folder.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(here)
    monkeypatch.setattr("experiments.replay.Replay.figures", lambda _: [])
    assert cli("generate", "~/mine.csv", "--bidders", 2).status == 0
    cli("generate", "~/mine.csv").assert_refused("exists")
    assert cli("run", "~/mine.csv", "--out", "~/out").status == 0
    assert cli("generate", "~/mine.csv", "--bidders", 3, "--force").status == 0
    cli("run", "~/mine.csv", "--out", "~/out").assert_refused("another study")
    (home / "s.toml").write_text('market = "~/mine.csv"\nreps = 2\nstrategies = ["truthful"]')
    (home / "my.py").write_text("import strategies\nclass Mine(strategies.Truthful): ...")
    assert cli("tournament", "~/s.toml", "--plugin", "~/my.py", "--jobs", 1).status == 0
    assert ((home / "out/report.html").exists(), list(here.iterdir())) == (True, [])


def test_a_full_disk_leaves_the_old_log_or_none(cli, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "old.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    for name in "old.csv", "new.csv":
        ran = cli("generate", tmp_path / name, "--force")
        assert (ran.status, ran.err) == (1, f"error: {tmp_path / name}: No space left on device\n")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("old.csv", "old")]


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_symbols_are_spelled_out_where_the_code_page_lacks_them(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["run", "example-1", "--details"]) == 0
    print("bₖ₋₁ ≥ 北", flush=True)
    text, _, last = stream.buffer.getvalue().decode(encoding).strip().rpartition("\n")
    assert ("1-alpha" in text, "\\" in text, last) == (True, False, r"bk-1 >= \u5317")


def test_a_fraction_in_a_csv_does_not_look_like_a_date_and_still_reads():
    amounts = [Fraction(1, 3), Fraction(31, 12), Fraction(7)]
    write_log(market := one_slot(*amounts), log := io.StringIO())
    table = table_csv(pd.DataFrame({"bid": amounts}), exact=True).decode()
    for text in table, log.getvalue().partition("\n")[2]:
        cells = [row["bid"] for row in csv.DictReader(io.StringIO(text))]
        assert (cells, list(map(Fraction, cells))) == ([" 1/3", " 31/12", "7"], amounts)
    assert read_log(io.StringIO(log.getvalue())) == market


def titled(text):
    drawn = []
    figure = Figure("name", "", lambda ax: drawn.append(ax.set_title(text)), (1, 1))
    return render(figure, "png", "pdf"), drawn[0]


def test_tex_in_a_users_matplotlibrc_changes_no_figure():
    with matplotlib.rc_context({"text.usetex": True, "pdf.use14corefonts": True}):
        files, _ = titled("α & γ_1")
    assert files == titled("α & γ_1")[0]


def test_a_name_gets_a_font_that_has_its_script_or_a_warning():
    script_letter = "\N{SCRIPT SMALL G}"  # matplotlib ships it in STIX, but not in DejaVu Sans
    with warnings.catch_warnings(action="error"):
        families = titled(script_letter)[1].get_fontfamily()
    fonts = [
        font_manager.get_font(font_manager.findfont(name.replace("-", r"\-"))) for name in families
    ]
    assert [bool(font.get_char_index(ord(script_letter))) for font in fonts] == [False, True]
    with pytest.warns(UserWarning, match="no installed font has the DOGRA") as caught:
        titled("\N{DOGRA LETTER A}\N{DOGRA LETTER AA}")
    assert len(caught) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_ends_a_command_that_is_within_compiled_code():
    code = """
import hashlib, sys
from experiments.cli import main
def deaf(_):
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
main.build = deaf
main.main()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (130, b"error: interrupted.\n")
        finally:
            process.kill()
