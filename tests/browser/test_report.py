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

    overflowing = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert tab.locator(".scroll").evaluate_all(overflowing) == 0
    hiding = "all => all.filter(one => one.scrollHeight > one.clientHeight + 1).length"
    assert max(box.bounding_box()["height"] for box in tab.locator(".scroll").all()) > 600
    assert tab.locator(".scroll").evaluate_all(hiding) == 0
    figure, note = (tab.locator(part).first.bounding_box() for part in ("figure", ".note"))
    assert figure["y"] < note["y"]

    assert len(answer["rounds"]) > 2
    shown = set()
    for part in tab.locator("table[data-name=rounds]").all():
        header = [name.replace(" ", "_") for name in part.locator("th").all_text_contents()]
        cells = [float(text) for text in part.locator("td").all_text_contents()]
        expected = [row[name] for row in answer["rounds"] for name in header]
        assert cells == pytest.approx(expected, 1e-3)
        shown.update(header)
    assert shown == set(answer["rounds"][0])
    assert "<b>$x^$</b>" in tab.locator("table[data-name=agents] td").all_text_contents()
