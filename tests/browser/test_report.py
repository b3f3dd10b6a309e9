"""A report.html, alone in a folder and without a network."""

import shutil

import pytest

from tests.browser.sample import LOG


def test_a_report_shows_the_commands_own_answer_and_needs_nothing_else(tab, cli, tmp_path):
    (tmp_path / "bids.csv").write_text(LOG)
    words = [
        "dynamics",
        tmp_path / "bids.csv",
        "--increment",
        "1",
        "--json",
        "--out",
        tmp_path / "out",
    ]
    answer = cli(*words).json
    (tmp_path / "alone").mkdir()
    shutil.copy(tmp_path / "out/report.html", tmp_path / "alone")
    address = (tmp_path / "alone/report.html").as_uri()
    tab.goto(address)
    tab.shoot("report")

    assert [url for url in tab.requested if not url.startswith("data:")] == [address]
    assert tab.locator(".finding").inner_text() == answer["finding"]
    assert tab.locator("#command").inner_text() == " ".join(["bumpsim", *map(str, words)])
    widths = tab.locator("figure img").evaluate_all("all => all.map(one => one.naturalWidth)")
    assert len(widths) == len(list((tmp_path / "out").glob("*.png"))) >= 5
    assert min(widths) > 1000
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")

    rounds = tab.locator("table[data-name=rounds]")
    header = [name.replace(" ", "_") for name in rounds.locator("th").all_text_contents()]
    cells = [float(text) for text in rounds.locator("td").all_text_contents()]
    assert len(answer["rounds"]) > 2
    assert cells == pytest.approx([row[name] for row in answer["rounds"] for name in header], 1e-3)
    assert "<b>$x^$</b>" in tab.locator("table[data-name=agents] td").all_text_contents()
