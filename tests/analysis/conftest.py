import os
import shutil

import pytest

BROWSER = os.environ.get("TWIN_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture(scope="module")
def chromium():
    if not BROWSER and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH or in TWIN_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium):
    """Opens a page. By the end it must have had no error, and fetched nothing from elsewhere."""
    pages, errors, strays = [], [], []

    def open_page(address, width=1200):
        page = chromium.new_page(viewport={"width": width, "height": 800}, reduced_motion="reduce")
        page.on("console", lambda message: "Failed to load" in message.text or errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on(
            "request",
            lambda asked: asked.url.startswith((address, "data:", "blob:")) or strays.append(asked.url),
        )
        page.set_default_timeout(90_000)
        page.goto(address)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert (errors, strays) == ([], [])
