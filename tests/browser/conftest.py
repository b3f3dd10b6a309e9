"""Headless Chromium, cut off from everything but this machine."""

import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        launched = driver.chromium.launch(executable_path=program, args=[offline])
        playwright.expect.set_options(timeout=120_000)
        yield launched
        launched.close()


@pytest.fixture
def tab(browser, request):
    """A page that lists what it ``requested``, and must raise no script error.

    ``tab.shoot(name)`` saves a screenshot if BUMPSIM_SCREENSHOTS names a folder.
    """
    page = browser.new_page(viewport={"width": 1500, "height": 1250})
    page.set_default_timeout(120_000)
    page.requested, errors = [], []
    page.on("request", lambda sent: page.requested.append(sent.url))
    page.on("websocket", lambda opened: page.requested.append(opened.url))
    page.on("pageerror", errors.append)

    def shoot(name):
        if folder := os.environ.get("BUMPSIM_SCREENSHOTS"):
            page.wait_for_timeout(500)
            page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)

    page.shoot = shoot
    yield page
    page.close()
    assert errors == []
