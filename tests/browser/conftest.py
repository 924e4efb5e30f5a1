import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.workbench import Workbench

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
expect.set_options(timeout=60_000)


# Playwright keeps an event loop running, which must not outlast these tests.
@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "These tests need chromium on PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture
def home(browser, server):
    """The page as it opens. A test fails if it logs an error or asks anything of another host."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(60_000)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        opened = Workbench(context.new_page(), server.url)
        yield opened
        assert opened.errors == []
        urls = [request.url.removeprefix("blob:") for request in opened.requests]
        assert [url for url in urls if not url.startswith((f"{server.url}/", "data:"))] == []


@pytest.fixture
def bench(home):
    """The page, with Lee's example ready to solve."""
    home.go("Explore a model")
    home.start_from("optimize/lee")
    return home
