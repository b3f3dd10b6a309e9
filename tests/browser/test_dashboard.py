"""The dashboard as a user meets it: the real command, and a real browser."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from fractions import Fraction
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from experiments.dashboard.formulas import money
from sim import AuctionModel, Team, read_log
from strategies import Geometric, Myopic
from tests.browser.sample import LOG
from tests.support import ROOT

pytest.importorskip("solara", reason="the dashboard extra is not installed")
expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

NAME = "<i>{{ 6*7 }}.csv"
COMMAND = "from experiments.cli.main import main; raise SystemExit(main())"
PLUGIN = """
from sim import Advertiser

class Restless(Advertiser):
    def bid(self, seat, view):
        with open("asked", "a") as file:
            file.write(".")
        return view.round

class Endless(Advertiser):
    def bid(self, seat, view):
        print("spinning", flush=True)
        while True:
            pass
"""
LONG = "bidder,value,slots\n" + "".join(f"b{n},{n + 1},night {n % 40}\n" for n in range(600))
COLUMNS = {
    "Revenue": "revenue",
    "VCG revenue": "vcg_revenue",
    "Efficiency": "efficiency",
    "OPT on values": "opt_values",
    "Total utility": "total_utility",
    "Speculator profit": "speculator_profit",
    "OPT on advertisers' bids": "opt_advertisers",
    "Paper's bound αOPT/γ": "speculator_bound",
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


@contextmanager
def serving(folder, proxy, *program):
    """A server in a process of its own, and its address."""
    (folder / NAME).write_text(LOG)
    (folder / "long.csv").write_text(LONG)
    (folder / "mine.py").write_text(PLUGIN)
    env = {key: text for key, text in os.environ.items() if not key.lower().endswith("_proxy")}
    env |= {"http_proxy": proxy, "https_proxy": proxy}
    env |= {"SOLARA_HOME": str(folder), "PYTHONPATH": str(ROOT)}
    env.pop("PYTEST_CURRENT_TEST", None)  # Solara would hold back its checks under pytest
    with (
        open(folder / "errors", "w") as errors,
        subprocess.Popen(
            [sys.executable, "-c", *program],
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
            yield server, address[0]
        finally:
            server.kill()


@pytest.fixture(scope="module")
def served(browser, outside, tmp_path_factory):
    folder, (proxy, asked) = tmp_path_factory.mktemp("dashboard"), outside
    flags = ["long.csv", "--port", "0", "--plugin", "mine.py"]
    flags += ["--mechanism", "posted-price:price=2"]
    with serving(folder, proxy, COMMAND, "dashboard", NAME, *flags) as (server, address):
        yield address, folder
        assert (folder / "errors").read_text() == ""
        server.send_signal(signal.SIGINT)
        assert server.wait(120) == 130
    assert asked == []


@pytest.fixture
def page(tab, served):
    tab.goto(served[0])
    expect(tab.locator("#status")).to_have_text("Round 1: open")
    yield tab
    fetched = [urlsplit(url) for url in tab.requested if not url.startswith(("data:", "blob:"))]
    assert {url.netloc for url in fetched} == {urlsplit(served[0]).netloc}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
    expect(page.locator("#board")).to_have_attribute("aria-busy", "false")


def control(page, label):
    return page.get_by_label(label, exact=True)


def assert_totals(page, model, columns=tuple(COLUMNS)):
    """The page has the numbers of a model that was run apart from it."""
    last = model.round_table(exact=True).iloc[-1].to_dict()
    last["opt_advertisers"] = model.outcome.totals.opt_advertisers
    expect(page.locator("#totals dt")).to_have_text(list(columns))
    expect(page.locator("#totals dd")).to_have_text([money(last[COLUMNS[key]]) for key in columns])


def assert_fits(page):
    """No control, sentence or number reaches past the side of the window."""
    script = """() => [...document.querySelectorAll("#board :not(img, option)")]
        .filter(one => one.getBoundingClientRect().right > innerWidth).map(one => one.outerHTML)"""
    assert page.evaluate(script) == []


@pytest.mark.slow
def test_a_visitor_on_a_phone_bids_is_bumped_and_sees_its_regret(page):
    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator("#primer")).to_contain_text("must reach the posted price of 2")
    for idle in ("Speculators play", "The others play", "Updates", "Use Threads"):
        expect(control(page, idle)).to_have_count(0)

    control(page, "Market").select_option("newspaper")
    control(page, "Mechanism").select_option("paper")
    control(page, "α").fill("0.25")
    control(page, "Speculators").press("ArrowRight")
    expect(page.locator(".control.pending output")).to_have_text(["0.25", "1"])
    expect(page.get_by_text("awaits Reset")).to_have_count(4)
    expect(page.locator("#settings")).to_contain_text(f"on 2 slots, from {NAME}; alpha=1/3")
    press(page, "Reset")
    expect(page.get_by_text("awaits Reset")).to_have_count(0)

    page.get_by_label("Take a seat").select_option("bakery")
    press(page, "Step")
    expect(page.locator(".slot").first).to_have_text("front one-bid-1 (speculator) 20 quote 40")
    press(page, "Play")
    expect(page.locator("#question")).to_contain_text("is worth 6 to you. The quote is 0.")
    press(page, "Pause")
    page.get_by_label("Your bid").fill("<b>7</b>")
    press(page, "Bid")
    expect(page.locator("#problem")).to_contain_text('your bid "<b>7</b>" is not a number')
    assert_fits(page)
    page.get_by_label("Your bid").fill("7")
    press(page, "Bid")
    press(page, "Skip ahead")
    expect(page.locator("#latest")).to_contain_text("bakery (you) is paid 1.75")
    expect(page.locator("#question")).to_contain_text("You were bumped")
    page.shoot("bumped")
    press(page, "Stay out")
    press(page, "Skip ahead")
    # It earns (7 − 6)/4. A bid of 9 is the highest that the bank's 18 would have bumped.
    expect(page.locator("#yours")).to_contain_text("Your utility is 0.25, and your regret is 0.5.")
    assert_fits(page)
    page.shoot("closed")


@pytest.mark.slow
def test_the_flags_mechanism_the_rounds_and_a_download(page, served):
    market = read_log(served[1] / NAME)
    press(page, "Skip ahead")
    expect(page.locator("#story")).to_contain_text("<b>$x^$</b> bids 3 on sports and is accepted.")
    posted = AuctionModel(market, Myopic(), mechanism="posted-price:price=2").run(1)
    assert_totals(page, posted, list(COLUMNS)[:-2])
    expect(page.locator("#totals dd").first).to_have_text("4")

    control(page, "Mechanism").select_option("paper")
    control(page, "γ").fill("1.4")
    control(page, "Speculators").fill("1")
    control(page, "Speculators play").select_option("geometric")
    press(page, "Apply and reset")
    press(page, "Round by round")
    model = AuctionModel(market, Myopic(), [Team(Geometric())], gamma=Fraction(7, 5))
    assert_totals(page, model.run(1))
    press(page, "Step")
    expect(page.locator("#status")).to_contain_text("Round 1")
    assert_totals(page, model.run(1))
    page.wait_for_function("[...document.images].filter(one => one.naturalWidth).length == 3")
    page.shoot("rounds")

    with page.expect_download() as download:
        press(page, "Download as a bid log")
    assert download.value.suggested_filename == "round-1.csv"
    saved = download.value.path()
    assert read_log(saved.rename(saved.with_suffix(".csv"))) == model.played[-1]


@pytest.mark.slow
def test_play_stops_when_the_tab_closes(page, served):
    control(page, "Bidders play").select_option("restless")
    press(page, "Reset")
    press(page, "Round by round")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#status")).to_have_text(re.compile(r"Round ([2-9]|\d\d)"))
    with page.expect_event("close"):
        shown = int(re.search(r"\d+", page.locator("#status").inner_text())[0])
        page.close()
    threading.Event().wait(3)
    # Four bidders are asked in each round from 0. Two more rounds may have been on their way.
    assert 4 * (shown + 1) <= len((served[1] / "asked").read_text()) <= 4 * (shown + 3)


@pytest.mark.slow
def test_ctrl_c_ends_the_server_while_a_strategy_never_returns(tab, outside, tmp_path):
    program = "from experiments.dashboard import serve; serve(port=0, plugins=['mine.py'])"
    with serving(tmp_path, outside[0], program) as (server, address):
        tab.goto(address)
        expect(tab.locator("#settings")).to_contain_text("6 bids on 3 slots")
        expect(control(tab, "Speculators")).to_have_value("1")
        control(tab, "Bidders play").select_option("endless")
        tab.get_by_role("button", name="Reset", exact=True).click()
        assert server.stdout.readline() == "spinning\n"
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == -signal.SIGINT


def test_a_stay_bumps_two_on_the_page(page):
    control(page, "Market").select_option("inn")
    control(page, "Mechanism").select_option("paper")
    press(page, "Reset")
    for _ in range(4):
        press(page, "Step")
    expect(page.locator("#primer")).to_contain_text("the cheapest set of bids")
    expect(page.locator("#latest")).to_contain_text("bumps hiker and painter")
    expect(page.locator(".slot .holder")).to_have_text(["wedding 36", "wedding 36", "free"])


@pytest.mark.slow
def test_a_double_click_the_same_view_and_a_reload_lose_nothing(page):
    control(page, "Market").select_option("newspaper")
    control(page, "Mechanism").select_option("fee")
    control(page, "α").fill("0.25")
    press(page, "Reset")
    expect(page.locator("#primer")).to_contain_text("every accepted bid pays a fee of 1")
    spot = page.get_by_role("button", name="Skip ahead").bounding_box()
    for _ in range(2):  # the second click comes after the answer to the first
        page.mouse.click(spot["x"] + spot["width"] / 2, spot["y"] + spot["height"] / 2)
        expect(page.locator("#board")).to_have_attribute("aria-busy", "false")
    press(page, "Bid by bid")
    assert page.locator("#status").inner_text() == "Round 1: closed"
    expect(page.locator("#payments")).to_contain_text("bakery is paid 0.5 in all.")
    expect(page.locator("#agents tbody td").nth(1)).to_have_text("−0.5")
    expect(page.locator("#story")).to_contain_text("bakery moves to weather")
    page.get_by_text("What OPT, VCG, regret").click()
    expect(page.get_by_text("Vickrey")).to_be_visible()
    page.shoot("fee")

    page.get_by_label("Take a seat").select_option("bank")
    expect(page).to_have_url(re.compile("seat=bank"))
    settings = page.locator("#settings").inner_text()
    page.reload()
    expect(page.locator("#settings")).to_have_text(settings)
    expect(page.get_by_label("Take a seat")).to_have_value("bank")
    assert "alpha=1/4" in settings
    assert "mechanism=fee" in settings

    control(page, "Speculators").fill("2")
    control(page, "Market").select_option("example-6")
    expect(control(page, "Speculators")).to_have_value("0")
    expect(control(page, "γ")).to_have_value("3")


@pytest.mark.slow
def test_a_long_log_is_played_on_a_phone_by_keyboard_without_scrolling(tab, served):
    def key(name):
        tab.keyboard.press(name)
        expect(tab.locator("#board")).to_have_attribute("aria-busy", "false")

    tab.set_viewport_size({"width": 360, "height": 740})
    tab.goto(f"{served[0]}?market=long.csv&mechanism=paper")
    tab.get_by_label("Take a seat").select_option("b590")
    expect(tab).to_have_url(re.compile("seat=b590"))
    tab.get_by_role("button", name="Skip ahead").focus()
    key("Enter")
    expect(tab.get_by_label("Your bid")).to_be_focused()
    for part in ("#latest", "#question"):
        expect(tab.locator(part)).to_be_in_viewport(ratio=1)
    assert tab.locator("#bar").bounding_box()["y"] > 0
    tab.shoot("long")
    tab.keyboard.type("5000")
    key("Enter")
    expect(tab.locator("#latest")).to_contain_text("b590 (you) bids 5,000 on night 30 and bumps")
    expect(tab.locator(".slot").first).to_contain_text("b590 (you)")
    for name in ("Enter", "Tab", "Tab", "Enter", "Enter"):  # Step, and on to Skip ahead
        key(name)
    assert tab.locator("#status").inner_text() == "Round 1: closed"
    expect(tab.get_by_role("button", name="Skip ahead")).to_be_focused()
    expect(tab.locator("#yours")).to_be_in_viewport()

    expect(tab.locator("#payments li")).to_have_count(30)
    tab.get_by_role("button", name="More payments").click()
    expect(tab.locator("#payments li")).to_have_count(60)
    tab.get_by_label("Find a bidder").fill("b399")
    expect(tab.locator("#story li")).to_have_text([re.compile("b399 bids 400")])
    assert_fits(tab)


@pytest.mark.slow
def test_plots_keep_the_size_of_their_text_on_a_phone(tab, served):
    tab.set_viewport_size({"width": 360, "height": 740})
    tab.goto(f"{served[0]}?view=rounds&market=newspaper&mechanism=paper&speculators=1")
    tab.wait_for_function("[...document.images].filter(one => one.naturalWidth).length == 3")
    scales = tab.evaluate("[...document.images].map(one => one.width / one.naturalWidth)")
    assert min(scales) * 8 / 72 * 200 >= 10  # pixels, for 8 points drawn at 200 to the inch
    assert_fits(tab)
    tab.shoot("phone-plots")
