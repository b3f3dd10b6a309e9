"""A result on a terminal, on a page and in a notebook."""

import io
import re
from dataclasses import dataclass
from fractions import Fraction
from html import unescape
from itertools import pairwise

import matplotlib
import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure as Canvas
from nbclient import NotebookClient
from rich.cells import cell_len
from rich.console import Console

from experiments import load
from experiments.report import Figure, Result, Table
from experiments.report.html import page
from experiments.report.plots import heat_map, interval_plot
from experiments.report.style import render
from experiments.report.terminal import show
from tests.support import ROOT

MARKUP = "<script>[red]$a$:smile:{{1}}"


@dataclass(frozen=True, eq=False, repr=False)
class Shown(Result):
    title = "A result"

    frame: pd.DataFrame
    text: str = "words"

    def finding(self):
        return self.text

    def settings(self):
        return {"name": self.text, "alpha": Fraction(1, 3)}

    def data(self):
        return {}

    def notes(self):
        return [self.text]

    def tables(self):
        return [Table("table", self.text, self.frame)]

    def figures(self):
        return [Figure("figure", self.text, lambda ax: ax.plot([0, 1]), (1, 1))]


def on_terminal(result, width=80):
    screen = io.StringIO()
    show(
        result, Console(file=screen, force_terminal=True, color_system=None, width=width, height=9)
    )
    return screen.getvalue()


def test_points_line_up():
    frame = pd.DataFrame({"the_name": ["a", "北京", "c"], "amount": [1000, 0.25, -7.5]})
    assert str(Shown(frame)).splitlines()[3:8] == [
        "the name    amount",
        "──────────────────",
        "a         1,000.00",
        "北京          0.25",
        "c            -7.50",
    ]


@pytest.mark.parametrize("width", [40, 60, 80, 120])
def test_a_wide_table_fits_the_screen_with_every_number_whole(width):
    amounts = {f"a long heading {n}": [Fraction(f"{n}23456.125")] for n in range(1, 10)}
    screen = on_terminal(
        Shown(pd.DataFrame({"name": "first", **amounts, "why": "so " * 60})), width
    )
    assert max(map(cell_len, screen.splitlines())) <= width
    assert all(f"{n}23,456.125" in screen for n in range(1, 10))
    assert screen.split().count("so") == 60
    assert screen.count("first") == screen.count("\n─") > 1


def test_each_part_of_a_wide_table_names_its_rows():
    labels = {"alpha": 0.25, "rule": ["fee", "fee", "vcg"], "bidding": ["calm", "attack", "calm"]}
    amounts = {f"measure{n}": [1.5, 2.5, 3.5] for n in range(12)}
    lines = on_terminal(Shown(pd.DataFrame(labels | amounts))).splitlines()
    first, *later = [line.split() for line in lines if "measure" in line]
    assert later
    assert all(header[:2] == ["rule", "bidding"] for header in later)
    assert first + [name for header in later for name in header[2:]] == list(labels | amounts)


def test_a_page_has_the_rows_that_matter_before_its_notes():
    result = load(ROOT / "tests/promises/stored/0.2.0/dynamics")
    html = page(result, {figure.name: b"" for figure in result.figures()}, None, False)
    parts = "<img", 'data-name="short-agents"', 'class="note"', 'data-name="agents"'
    assert sorted(parts, key=html.index) == list(parts)


def test_a_long_table_says_what_it_leaves_out():
    result = Shown(pd.DataFrame({"n": range(250)}))
    assert "and 210 more rows" in str(result)
    assert "The first 20 of 250 rows" in result._repr_html_()
    assert "The first 20 of 250 rows" in page(result, {"figure": b""}, None, False)


def test_empty_tables():
    assert "amount" in str(Shown(pd.DataFrame({"amount": []})))
    assert "<table" in Shown(pd.DataFrame())._repr_html_()


def test_a_terminal_obeys_nothing_in_a_name():
    name = f"{MARKUP}\x1b[2J\r"
    screen = on_terminal(Shown(pd.DataFrame({name: [name]}), name))
    assert screen.count(f"{MARKUP}\\x1b[2J\\r") == 6
    assert "\x1b" not in screen


def test_a_page_obeys_nothing_in_a_name():
    result = Shown(pd.DataFrame({MARKUP: [MARKUP]}), MARKUP)
    for html, count in (
        (page(result, {"figure": b""}, MARKUP, False), 9),
        (result._repr_html_(), 8),
    ):
        assert "<script" not in html
        assert unescape(html).count(MARKUP) == count


def test_a_page_is_whole_in_itself_and_in_order():
    result = Shown(pd.DataFrame({"amount": [Fraction(2, 3)]}))
    html = page(result, {"figure": b"png"}, "bumpsim run x", exact=True)
    parts = ('class="finding"', "base64,cG5n", ">2/3<", ">1/3<", "bumpsim run x")
    assert sorted(parts, key=html.index) == list(parts)
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', html)} == {"data:"}
    assert not re.search(r"url\(|@import", html)


@pytest.mark.slow
def test_the_manuals_notebook_shows_results_and_plots(tmp_path):
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)
    folder = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=600, startup_timeout=600, resources=folder).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    parts = "1 survived", "<img", "<table"
    assert any(all(part in one.get("text/html", "") for part in parts) for one in shown)
    assert any("image/png" in one for one in shown)
    assert (tmp_path / "padder/report.html").is_file()


def test_shared_plots_put_each_number_in_its_place():
    frame = pd.DataFrame([[0.5, -0.25, 1], [np.nan, 0, 0.75]], ["$a$", "b"], ["x", "y", "z"])
    ax = heat_map(frame, "gain", Canvas().add_subplot(), signed=True)
    cells = {text.get_position(): float(text.get_text()) for text in ax.texts}
    assert cells == {(0, 0): 0.5, (1, 0): -0.25, (2, 0): 1, (1, 1): 0, (2, 1): 0.75}
    assert ax.images[0].get_clim() == (-1, 1)
    ax = interval_plot(frame.head(1), "gain", Canvas().add_subplot())
    assert ax.collections[0].get_segments()[0].tolist() == [[-0.25, 0], [1, 0]]
    assert ax.get_yticklabels()[0].get_text() == r"\$a\$"


def test_figures_repeat_to_the_byte_and_leave_the_users_style_alone():
    (figure,) = Shown(pd.DataFrame()).figures()
    assert render(figure, "png", "pdf") == render(figure, "png", "pdf")
    assert matplotlib.rcParams["font.size"] == matplotlib.rcParamsOrig["font.size"] != 9


@pytest.mark.parametrize("size", [1, 12_345.67, 12_345_678.9])
def test_a_heat_maps_labels_keep_apart(size):
    canvas = Canvas(figsize=(7.2, 2.4), layout="constrained")
    ax = heat_map(pd.DataFrame([[size] * 10]), "revenue", canvas.add_subplot())
    canvas.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 10
    assert all(right.x0 - left.x1 > 0.15 * left.width for left, right in pairwise(boxes))
