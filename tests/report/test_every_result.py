"""What holds for the tables of every kind of result, on a page, on a terminal and in LaTeX."""

import html
import json
import re
import shutil
import subprocess
from collections import defaultdict
from functools import cache

import pandas as pd
import pytest

import experiments
from experiments.report import Table
from experiments.report.html import page
from experiments.report.latex import table_tex
from experiments.report.layout import columns, detailed_tables
from sim import InputError
from tests.support import ROOT

STORED = ROOT / "tests/promises/stored"
FOLDERS = [path.parent for path in sorted(STORED.glob(f"{experiments.__version__}/*/result.json"))]
each_result = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
loaded = cache(experiments.load)
NAMES = ["50% & $5 #1_a", r"\input{x} ~^", "[b] <c> |", "*d -- e---f", "Zoë Čapek ß", "北京 α≥ε"]
NAMES += ["10³ m² x₁ ™"]
COUNTS = r"survivors|bumped|rejected|withdrawn|given bids that survive"


@each_result
def test_no_two_tables_share_a_title(folder):
    result = loaded(folder)
    shown = page(result, defaultdict(bytes), None, False)
    on_page = list(map(html.unescape, re.findall(r'class="caption"><b>.*?</b> (.*)</p>', shown)))
    assert {table.title for table in result.tables()} <= set(on_page)
    for titles in (on_page, [table.title for table in detailed_tables(result, 3)]):
        assert len(set(titles)) == len(titles)


def test_counts_have_no_decimals():
    counts = []
    for table in (table for folder in FOLDERS for table in loaded(folder).tables()):
        names, *others = columns(table, 40, exact=False)
        for row, name in enumerate(names.cells):
            if re.fullmatch(COUNTS, name.text):
                counts += [column.cells[row].text for column in others]
        for column in others:
            means_or_names = table.name in ("outcomes", "lost-seats")
            if re.fullmatch(COUNTS, column.header) and not means_or_names:
                counts += [cell.text for cell in column.cells]
    assert len(counts) > 20
    assert all(re.fullmatch("-?[0-9,]+", count) for count in counts)


def has_booktabs():
    words = ["kpsewhich", "booktabs.sty"]
    return shutil.which("pdflatex") and subprocess.call(words, stdout=subprocess.DEVNULL) == 0


@pytest.mark.skipif(not has_booktabs(), reason="needs pdflatex with booktabs")
def test_pdflatex_takes_every_table_and_prints_names_as_text(tmp_path):
    named = Table("100%_{a}", NAMES[0], pd.DataFrame({"name": NAMES, "[x]_%": -1.5}))
    foreign = Table("far", "far", pd.DataFrame({"name": ["Гостиница Метрополь"], "why": "x " * 20}))
    tables = [
        named,
        foreign,
        *(t for folder in FOLDERS for t in detailed_tables(loaded(folder), 40)),
    ]
    body = b"\\clearpage\n".join(table_tex(table, 40, exact=False) for table in tables)
    opening = rb"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "all.tex").write_bytes(opening + body + rb"\end{document}")
    words = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "all.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    log = (tmp_path / "all.log").read_text(errors="replace")
    assert not re.findall(r"Missing character.*|Float too large.*|Overfull \\hbox.*", log)


def test_latex_escapes_names():
    lines = table_tex(Table("t", "t", pd.DataFrame({"name": NAMES})), 40, False).decode()
    assert lines.partition("\\midrule\n")[2].split(" \\\\\n")[:-1] == [
        r"50\% \& \$5 \#1\_a",
        r"$\backslash$input\{x\} \textasciitilde{}\textasciicircum{}",
        r"{[}b] $<$c$>$ $\vert$",
        r"{*}d -{}- e-{}-{}-f",
        r"Zo\"{e} \v{C}apek \ss{}",
        r"{[}U+5317]\allowbreak{[}U+4EAC] $\alpha$$\geq$$\varepsilon$",
        r"10$^3$ m$^2$ x$_1$ {[}U+2122]",
    ]


def test_a_folder_without_latex_gains_it_but_keeps_the_users_own(tmp_path):
    result, folder = loaded(STORED / "0.3.0/paper"), tmp_path
    result.save(folder)
    manifest, own = json.loads((folder / "manifest.json").read_text()), folder / "lemma-6.tex"
    for file in folder.glob("*.tex"):
        file.unlink()
        del manifest["files"][file.name]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    own.write_text("mine")
    with pytest.raises(InputError, match=r"lemma-6\.tex is not as this study wrote it"):
        result.save(folder)
    assert own.read_text() == "mine"
    own.unlink()
    result.save(folder)
    assert r"\toprule" in own.read_text()
    assert experiments.load(folder).to_json() == result.to_json()
