"""The dashboard as a user meets it: the real command, and a real browser."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import closing
from fractions import Fraction
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from experiments.report.values import shown
from sim import AuctionModel, Team, example, read_log, settle
from strategies import Geometric, Myopic
from tests.browser.sample import LOG

pytest.importorskip("solara", reason="the dashboard extra is not installed")
expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

NAME = "<i>{{ 6*7 }}.csv"
COLUMNS = {
    "Revenue": "revenue",
    "VCG revenue": "vcg_revenue",
    "Efficiency": "efficiency",
    "OPT": "opt_values",
    "Total utility": "total_utility",
    "Speculator profit": "speculator_profit",
    "Bound αOPT/γ": "speculator_bound",
    "Total regret": "total_regret",
    "Largest regret": "largest_regret",
}


@pytest.fixture(scope="module")
def outside():
    """A proxy that refuses and lists all that the server itself tries to fetch."""
    asked = []

    class Refuse(BaseHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.requestline)

    with ThreadingHTTPServer(("127.0.0.1", 0), Refuse) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        with closing(HTTPConnection("127.0.0.1", proxy.server_port)) as probe:
            probe.request("CONNECT", "127.0.0.1:1")
            assert probe.getresponse().status == 501
        assert asked.pop().startswith("CONNECT")
        yield f"http://127.0.0.1:{proxy.server_port}", asked
        proxy.shutdown()


@pytest.fixture(scope="module")
def served(browser, outside, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    (folder / NAME).write_text(LOG)
    proxy, asked = outside
    env = {key: text for key, text in os.environ.items() if not key.lower().endswith("_proxy")}
    env |= {"http_proxy": proxy, "https_proxy": proxy, "SOLARA_HOME": str(folder)}
    env.pop("PYTEST_CURRENT_TEST", None)  # Solara would hold back its checks under pytest
    command = [Path(sys.executable).with_name("bumpsim"), "dashboard", NAME, "--port", "0"]
    with (
        open(folder / "errors", "w") as errors,
        subprocess.Popen(
            command,
            cwd=folder,
            env=env,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            # A test run in the background would otherwise pass on its deafness to Ctrl+C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        ) as server,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())
            assert address, (folder / "errors").read_text()
            yield address[0], folder
            server.send_signal(signal.SIGINT)
            assert server.wait(120) == 130
        finally:
            server.kill()
    assert asked == []


@pytest.fixture
def page(tab, served):
    tab.goto(served[0])
    expect(tab.locator("#status")).to_have_text("Round 0")
    yield tab
    fetched = [urlsplit(url) for url in tab.requested if not url.startswith(("data:", "blob:"))]
    assert {url.netloc for url in fetched} == {urlsplit(served[0]).netloc}


def press(page, name):
    page.get_by_role("button", name=name).click()


def choose(page, label, option):
    page.locator(".v-select", has=page.get_by_text(label, exact=True)).click()
    page.get_by_role("option", name=option, exact=True).click()


def slide(page, label, *keys):
    slider = page.locator(".v-input__slider", has=page.get_by_text(label, exact=True))
    for key in keys:
        slider.get_by_role("slider").press(key)


def assert_shows(page, model):
    """The page is at the round of a model that was run apart from it, and has its numbers."""
    expect(page.locator("#status")).to_have_text(re.compile(rf"Round {model.rounds - 1}\b"))
    last = model.round_table(exact=True).iloc[-1]
    expect(page.locator("#board dt")).to_have_text(list(COLUMNS))
    expect(page.locator("#board dd")).to_have_text([shown(last[key]) for key in COLUMNS.values()])


def pictures(page):
    script = "images => images.filter(image => image.naturalWidth).map(image => image.src)"
    return page.locator("#figures img").evaluate_all(script)


def test_step_download_slide_and_reset(page, served):
    market = read_log(served[1] / NAME)
    model = AuctionModel(market, Myopic()).run(1)
    assert_shows(page, model)
    expect(page.locator("#settings")).to_contain_text(f"{NAME} (4 bids on 2 slots); alpha=1/3")
    page.shoot("opening")
    opening = pictures(page)

    for _ in range(2):
        press(page, "Step")
        assert_shows(page, model.run(1))
    page.shoot("stepped")
    assert len({*opening, *pictures(page)}) == 8

    with page.expect_download() as download:
        press(page, "Download as a bid log")
    assert download.value.suggested_filename == "round-2.csv"
    saved = download.value.path()
    assert read_log(saved.rename(saved.with_suffix(".csv"))) == model.played[-1]

    press(page, "Reset")
    assert_shows(page, AuctionModel(market, Myopic()).run(1))
    assert pictures(page) == opening

    slide(page, "γ", "PageUp")  # a tenth of the way from 0 to 4
    slide(page, "Speculators", "ArrowRight")
    choose(page, "Speculators play", "geometric")
    press(page, "Reset")
    moved = market.with_rules(gamma=Fraction(7, 5))
    model = AuctionModel(moved, Myopic(), [Team(Geometric())]).run(1)
    assert settle(model.played[0]).totals.speculator_profit > 0
    assert_shows(page, model)
    page.shoot("speculator")


def test_play_until_rest_and_recover_from_an_impossible_setting(page, served):
    increment = page.get_by_label("Increment")
    increment.fill("<b>none</b>")
    increment.press("Enter")
    press(page, "Reset")
    expect(page.locator("#board")).to_contain_text('the increment "<b>none</b>" is not a number')
    press(page, "Step")
    page.shoot("impossible")

    increment.fill("0.01")
    increment.press("Enter")
    choose(page, "Market", "example-5")
    slide(page, "α", "End")
    press(page, "Reset")
    expect(page.locator("#board")).to_contain_text("guarantees are not applicable")
    press(page, "▶")
    expect(page.locator("#status")).to_contain_text("at rest since round 1")
    assert_shows(page, AuctionModel(example("example-5", {"alpha": 1}), Myopic()).run(2))
    page.shoot("rest")
    assert (served[1] / "errors").read_text() == ""

    # The server must also end on Ctrl+C while a run that never rests is playing.
    choose(page, "Bidders play", "logit")
    press(page, "Reset")
    press(page, "▶")
    expect(page.locator("#status")).to_have_text(re.compile(r"Round [1-9]\d*$"))
