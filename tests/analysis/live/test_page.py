"""The live page in Chromium, against the real server."""

import pytest

from scenarios import load
from twin import read_scenario, simulate

MARKUP = "</script><img src=x onerror=alert(1)>"
COST = "#figures [data-name=cost_rate]"


def settled(page):
    page.wait_for_selector("#view[aria-busy=false]", state="attached")
    return float(page.get_attribute(COST, "data-value"))


@pytest.fixture
def page(server, visit):
    page = visit(server)
    settled(page)
    return page


def slider(page, name):
    return page.locator(f".control[data-name={name}] input[type=range]")


def write(page, text):
    page.fill("#text", text)
    page.locator("#text").blur()
    return settled(page)


def drop(page, name, text):
    dropped = page.evaluate_handle(
        "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }",
        [name, text],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": dropped})


def test_a_slider_gives_what_twin_simulate_gives(page, twin_json):
    before = settled(page)
    page.get_by_role("slider", name="ordering cost (A) $ per order").fill("300")
    assert settled(page) == twin_json("simulate", "fresh-backlog", "--set", "A=300")["cost_rate"]
    # There is one order a year.
    assert settled(page) == pytest.approx(before + 50)
    assert page.inner_text(f"{COST} .change") == "+50 (+10%)"
    slider(page, "t1").fill("0.8")
    settled(page)
    faint, bold = (
        page.locator(f"#charts .{kind}").first.get_attribute("points") for kind in ("earlier", "line")
    )
    assert faint != bold
    page.click("#reset")
    assert (settled(page), page.input_value(".control[data-name=A] input[type=number]")) == (before, "250")


def test_a_slow_answer_never_replaces_a_newer_one(page):
    held = []
    page.route("**/run", lambda route: route.continue_() if held else held.append(route))
    before = settled(page)
    for value in ("100", "200", "400"):
        slider(page, "A").fill(value)
    assert settled(page) == pytest.approx(before + 150)
    held[0].continue_()
    page.wait_for_timeout(300)
    assert (settled(page), slider(page, "A").input_value()) == (pytest.approx(before + 150), "400")


def test_an_error_shows_at_its_line_and_is_mended(page, tmp_path):
    page.select_option("#scenario", "eoq")
    before = settled(page)
    page.get_by_role("button", name="Text").click()
    text = page.input_value("#text")
    line = text.splitlines().index('rate = "D"') + 1
    assert write(page, text.replace('rate = "D"', 'rate = "DD"')) == before
    assert f"line {line}: demand.rate" in page.inner_text("#error")
    assert page.inner_text("#gutter .fault") == str(line)
    page.get_by_role("button", name=f"Go to line {line}").click()
    page.keyboard.press("End")
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Backspace")
    page.keyboard.type("*2")
    page.wait_for_selector("#error", state="hidden")
    assert settled(page) == pytest.approx(8 * 1300 / 304.04678 + 0.225 * 304.04678)
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "mine.toml")
    assert simulate(read_scenario(tmp_path / "mine.toml")).cost_rate == settled(page)


def test_a_value_that_cannot_run_shows_why_and_the_sliders_go_on(page):
    before = settled(page)
    box = page.locator(".control[data-name=T] input[type=number]")
    box.fill("-1")
    box.press("Enter")
    settled(page)
    assert "cycle.length" in page.inner_text("#error")
    slider(page, "T").fill("1")
    assert settled(page) == before
    assert page.is_hidden("#error")


def test_optimise_and_audit_by_keyboard_on_a_phone(server, visit):
    page = visit(server, width=360)
    page.select_option("#scenario", "eoq")
    settled(page)
    page.focus("#download")
    page.keyboard.press("Tab")
    page.keyboard.press("PageUp")
    assert settled(page) > 68.5
    page.locator("#optimize").press("Enter")
    page.get_by_role("button", name="Use it").press("Enter")
    assert settled(page) == pytest.approx((2 * 8 * 1300 * 0.225) ** 0.5)
    page.select_option("#scenario", "trade-credit")
    settled(page)
    page.locator("#audit").press("Enter")
    assert "cost-jump" in page.inner_text("#job .finding")
    assert page.evaluate(
        "[document.documentElement, document.getElementById('view')].every(e => e.scrollWidth <= 360)"
    )
    page.keyboard.press("Escape")
    assert page.is_hidden("#job")
    assert page.evaluate("document.activeElement.id") == "audit"


def test_a_search_can_be_cancelled(page):
    page.select_option("#scenario", "two-echelon")
    settled(page)
    with page.expect_event("requestfailed"):
        page.click("#optimize")
        page.get_by_role("button", name="Cancel").click()
    slider(page, "n").fill("1")
    assert settled(page) == simulate(load("two-echelon").set(n=1)).cost_rate
    assert page.is_hidden("#job")


def test_a_dropped_sales_file_gives_the_orders_of_twin_plan(page, twin_json, folder):
    days = [f"2025-03-{day:02},{40 + day % 7},{'' if day > 1 else 0}" for day in range(1, 32)]
    sales = "\n".join([f"date,{MARKUP},Nothing", *days])
    drop(page, "notes.csv", "no sales here")
    assert page.inner_text("#planned .error").startswith("notes.csv")
    page.fill("[name=lead_time]", "2")
    page.fill("[name=flags]", "--date-order ymd")
    drop(page, "sales.csv", sales)
    product, order = (page.inner_text(f"#planned td:nth-child({at})") for at in (1, 2))
    (folder / "sales.csv").write_text(sales)
    wanted = twin_json("plan", "sales.csv", "--lead-time", 2)["rows"][0]
    assert (product, float(order)) == (MARKUP, wanted["order"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download orders").click()
    assert download.value.path().read_text().splitlines()[1].startswith(f"{MARKUP},{order}")
    page.fill("[name=flags]", "--products private.toml")
    page.press("[name=flags]", "Enter")
    assert "takes no flag '--products'" in page.inner_text("#planned .error")


def test_a_scenario_saved_on_windows_opens(page):
    for encoding in ("utf-16", "cp1252"):
        text = load("eoq").set(title=f"Crème {encoding}").to_toml().replace("\n", "\r\n")
        page.set_input_files("#file", {"name": "a.toml", "mimeType": "", "buffer": text.encode(encoding)})
        page.wait_for_selector(f"#title:text-is('Crème {encoding}')")
        assert settled(page) == pytest.approx(68.410526)


def test_users_text_stays_text(page):
    changes = {"title": MARKUP, "description": MARKUP, "units.money": MARKUP, "units.time": MARKUP}
    scenario = load("eoq").set(
        changes | {"costs": {MARKUP: {"price": "h", "per": "held"}}, "claim.lines": {MARKUP: "h*Q"}}
    )
    drop(page, "mine.toml", scenario.to_toml())
    page.wait_for_selector("#title:has-text('script')")
    settled(page)
    page.click("#audit")
    assert MARKUP in page.inner_text("#job table")
    assert page.title() == page.inner_text("#title") == MARKUP
    assert page.locator("img").count() == 0
