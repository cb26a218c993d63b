"""The report in a real browser."""

import pytest

from analysis import report, watch
from scenarios import load
from twin import parse_scenario, simulate

HOSTILE = "</script><script>document.title='run'</script><img src=x onerror=alert(1)>"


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


def fullest_gauge(page):
    return max(float(gauge.get_attribute("height")) for gauge in page.locator("#diagram .gauge").all())


def test_pages_work_offline_in_chromium(visit, tmp_path):
    changes = {"title": HOSTILE, "description": HOSTILE, "units.goods": HOSTILE, "claim": None}
    scenario = load("fresh-backlog").set(changes | {"costs": {HOSTILE: {"price": "h", "per": "held"}}})
    found = report(scenario, tmp_path / "report.html")
    watch(scenario, tmp_path / "watch.html")
    for name, width in (("watch.html", 1100), ("report.html", 1100), ("report.html", 375)):
        page = visit((tmp_path / name).as_uri(), width)
        page.locator("#slider").fill("0")
        full = fullest_gauge(page)
        page.locator("#slider").fill("100")
        # At t = 0.3, the 16.041 in stock are down by 25 t + 7.5 t^2 + 10 t^3 / 3.
        assert "t = 0.3 · stock 7.77" in page.get_attribute("#slider", "aria-valuetext")
        level = fullest_gauge(page)
        assert level / full == pytest.approx(7.77 / 16.041, rel=1e-3)
        page.click("#play")
        page.wait_for_function("() => document.getElementById('slider').value > 110")
        page.click("#play")
        paused = page.input_value("#slider")
        page.wait_for_timeout(150)
        assert page.input_value("#slider") == paused
        assert page.title() == page.inner_text("h1") == HOSTILE
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert simulate(parse_scenario(page.text_content("#scenario"))).cost_rate == found.result.cost_rate
