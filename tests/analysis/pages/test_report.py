"""The report in a real browser."""

import os
import shutil

import pytest

from analysis import report, watch
from scenarios import load
from twin import parse_scenario, simulate

BROWSER = os.environ.get("TWIN_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = "</script><script>document.title='run'</script><img src=x onerror=alert(1)>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def test_parts_that_do_not_apply_are_left_out():
    sections = ("The audit", "The cost landscape", "Sensitivity", "Learning", "The spread of random runs")
    pages = {
        "screening": report(load("screening")),
        "random": report(load("shelf-life").set({"run.replications": 50, "run.periods": 40})),
        "bare": report(load("eoq").set(claim=None, decisions=None)),
    }
    shown = {
        name: [f"<h2>{section}</h2>" in page.html for section in sections] for name, page in pages.items()
    }
    assert shown == {
        "screening": [True, True, True, True, False],
        "random": [False, True, True, False, True],
        "bare": [False] * 5,
    }
    assert "stock goes below zero" in pages["screening"].verdict[0]


@pytest.mark.skipif(not BROWSER and not os.environ.get("CI"), reason="no Chromium on PATH or in TWIN_BROWSER")
def test_pages_work_offline_in_chromium(tmp_path):
    from playwright.sync_api import sync_playwright

    changes = {"title": HOSTILE, "description": HOSTILE, "units.goods": HOSTILE, "claim": None}
    scenario = load("fresh-backlog").set(changes | {"costs": {HOSTILE: {"price": "h", "per": "held"}}})
    found = report(scenario, tmp_path / "report.html")
    watch(scenario, tmp_path / "watch.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        for name, width in (("watch.html", 1100), ("report.html", 1100), ("report.html", 375)):
            page, errors, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
            page.on("console", lambda message, errors=errors: errors.append(message.text))
            page.on("pageerror", lambda error, errors=errors: errors.append(error))
            page.on("request", lambda request, requests=requests: requests.append(request.url))
            page.goto((tmp_path / name).as_uri())
            whole = page.locator("#levels").screenshot()
            page.locator("#slider").fill("100")
            assert page.locator("#levels").screenshot() != whole
            # At t = 0.3, the 16.041 in stock are down by 25 t + 7.5 t^2 + 10 t^3 / 3.
            assert "t = 0.3 · stock 7.77" in page.inner_text("#clock")
            page.click("#play")
            page.wait_for_function("() => document.getElementById('slider').value > 110")
            page.click("#play")
            paused = page.input_value("#slider")
            page.wait_for_timeout(150)
            assert page.input_value("#slider") == paused
            assert page.title() == page.inner_text("h1") == HOSTILE
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert (errors, [url for url in requests if not url.startswith("data:")]) == ([], [page.url])
        again = parse_scenario(page.text_content("#scenario"))
        browser.close()
    assert simulate(again).cost_rate == found.result.cost_rate
